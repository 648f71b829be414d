"""Audio in and out: finding files, decoding them in blocks, and writing renders."""

from vocalgate.audio.arrays import as_frames
from vocalgate.audio.marker import is_render
from vocalgate.audio.reader import AudioReader, open_audio
from vocalgate.audio.search import find_audio
from vocalgate.audio.writer import AudioWriter

__all__ = ["AudioReader", "AudioWriter", "as_frames", "find_audio", "is_render", "open_audio"]
