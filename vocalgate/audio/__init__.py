"""Audio in and out: finding files, decoding them in blocks, and writing renders.

The writer is not imported here, so that a run which only detects does not load it.
"""

from vocalgate.audio.arrays import as_frames
from vocalgate.audio.marker import is_render
from vocalgate.audio.reader import AudioReader, open_audio
from vocalgate.audio.search import find_audio

__all__ = ["AudioReader", "as_frames", "find_audio", "is_render", "open_audio"]
