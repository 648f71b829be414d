"""Production: speed changes, studio effects and lossy codecs."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pedalboard as pb
import soundfile
import soxr

from vocalgate.base.stage import Floats
from vocalgate.train.clips import GRID, RATE, Clip, Random

_PIECE_CELLS = 2000

# In the order of a mixing desk, each with its chance. Distortion comes with a filter, as in a megaphone,
# and the band-pass after it is a telephone.
_RACK: list[tuple[float, Callable[[Random], list[pb.Plugin]]]] = [
    (0.35, lambda r: [pb.HighpassFilter(r.uniform(80, 500))]),
    (0.4, lambda r: [pb.PeakFilter(2 ** r.uniform(8, 12.3), r.uniform(-9, 9), r.uniform(0.5, 2))]),
    (0.6, lambda r: [pb.Compressor(r.uniform(-35, -15), r.uniform(2, 10), r.uniform(1, 15), 120)]),
    (0.15, lambda r: [pb.Gain(6), pb.Distortion(r.uniform(8, 32)), pb.LowpassFilter(r.uniform(2000, 7000))]),
    (
        0.1,
        lambda r: (
            [pb.HighpassFilter(r.uniform(300, 900)) for _ in range(3)] + _low_pass(r.uniform(2000, 4000))
        ),
    ),
    (0.03, lambda r: [pb.Bitcrush(r.uniform(5, 8))]),
    (0.15, lambda r: [pb.Chorus(r.uniform(0.3, 2), r.uniform(0.05, 0.3), r.uniform(7, 25), 0, 0.5)]),
    (0.05, lambda r: [pb.Phaser(r.uniform(0.2, 2))]),
    (0.25, lambda r: [pb.Delay(r.uniform(0.06, 0.4), r.uniform(0, 0.35), r.uniform(0.08, 0.25))]),
    (0.65, lambda r: [pb.Reverb(r.uniform(0.1, 0.9), r.uniform(0.2, 0.8), r.uniform(0.03, 0.3), 0.4)]),
    (0.15, lambda r: [pb.Gain(r.uniform(0, 12)), pb.Limiter(r.uniform(-15, -3))]),
]


def _low_pass(hertz: float) -> list[pb.Plugin]:
    return [pb.LadderFilter(pb.LadderFilter.Mode.LPF24, hertz, 0.2)]


def pieces(clips: Sequence[Clip], count: int, random: Random) -> Iterator[Clip]:
    """``count`` random stretches of up to 20 seconds."""
    # The root keeps a few long recordings from crowding out the many short ones.
    weights = np.sqrt([len(clip.target) for clip in clips])
    for index in random.choice(len(clips), count, p=weights / weights.sum()) if clips else ():
        first = int(random.integers(max(1, len(clips[index].target) - _PIECE_CELLS)))
        yield clips[index].cut(first, first + _PIECE_CELLS)


def piece_count(clips: Sequence[Clip], times: float) -> int:
    """How many pieces make ``times`` the clips' length."""
    return round(times * sum(len(clip.target) for clip in clips) / _PIECE_CELLS)


def produce(clip: Clip, random: Random, *, strength: float = 1.0) -> Clip:
    """The clip at another speed, through random effects and perhaps a codec. ``strength`` scales chances."""
    speed = 2 ** random.uniform(-0.2, 0.2)
    audio = soxr.resample(clip.audio, RATE * speed, RATE)
    cells = np.arange(len(audio) // GRID) + 0.5
    target = np.interp(cells * speed - 0.5, np.arange(len(clip.target)), clip.target)
    rack = [
        plugin for chance, make in _RACK if random.random() < chance * strength for plugin in make(random)
    ]
    board = pb.Pedalboard(rack)  # type: ignore[attr-defined]
    audio = board(audio * np.float32(0.1 * 32_768 / clip.level), RATE)
    return Clip.of(_through_codec(audio, random), target)


def _through_codec(audio: Floats, random: Random) -> Floats:
    codecs = [None, ("MP3", "MPEG_LAYER_III"), ("OGG", "VORBIS"), ("OGG", "OPUS")]
    codec = codecs[random.choice(len(codecs), p=[0.7, 0.15, 0.1, 0.05])]
    if codec is None or len(audio) < RATE:
        return audio
    file = io.BytesIO()
    scaled = audio * (0.7 / max(float(np.abs(audio).max()), 1e-9))
    level = random.uniform(0.4, 0.9)
    with soundfile.SoundFile(file, "w", RATE, 1, codec[1], format=codec[0], compression_level=level) as sound:
        for start in range(0, len(scaled), 1 << 16):  # One long write to Ogg crashes libsndfile.
            sound.write(scaled[start : start + (1 << 16)])
    file.seek(0)
    return np.asarray(soundfile.read(file, dtype="float32")[0])
