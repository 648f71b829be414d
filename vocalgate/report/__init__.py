"""Offline pages on which to see, hear and correct a result. Their HTML, CSS and scripts are in ``page/``."""

from vocalgate.report.index import Index, describe_outline
from vocalgate.report.track import TrackPage

__all__ = ["Index", "TrackPage", "describe_outline"]
