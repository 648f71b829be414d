"""Offline pages on which to see, hear and correct a result. Their HTML, CSS and scripts are in ``page/``."""

from vocalgate.report.index import describe_outline, write_index
from vocalgate.report.track import TrackPage

__all__ = ["TrackPage", "describe_outline", "write_index"]
