"""A page's spectrogram, as grey pictures with a level for each decibel. The page gives them their colours."""

from __future__ import annotations

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.stage import finish
from vocalgate.report.markup import as_base64
from vocalgate.report.preview import MARGIN, RATE, Samples
from vocalgate.stages.banks import mel_bank
from vocalgate.stages.frontend import FrontEnd

_SPEC = FrontEnd(sample_rate=RATE, n_fft=2048, win_length=2048, hop=640, n_mels=160, fmin=40, fmax=11_000)
_TICKS_HZ = (250, 500, 1000, 2000, 4000, 8000)
_ZERO_DB = 100
_TILT_DB = 22  # From the lowest band to the highest, which levels the spectrum of most music.
_OVERVIEW_COLUMNS = 8192


class Spectrogram:
    """Draws each piece in turn, and keeps a picture of them all whose size is bounded."""

    def __init__(self, channels: int) -> None:
        self._front_end = _SPEC.open(RATE, channels)
        self._counts = np.zeros(256, np.int64)
        self._overview = self._waiting = np.empty((0, _SPEC.n_mels), np.float32)
        self._pooled = 1  # Frames to a column of the overview.

    def add(self, piece: Samples) -> str:
        """The picture of the next piece."""
        margin = MARGIN // _SPEC.hop
        count = -(-len(piece) // _SPEC.hop) - 2 * margin
        decibels = finish(self._front_end, piece)[margin : margin + count] * (10 / np.log(10))
        levels = (decibels + _ZERO_DB + np.linspace(0, _TILT_DB, _SPEC.n_mels)).clip(0, 255)
        self._counts += np.bincount(levels.astype(np.uint8).ravel(), minlength=256)
        columns, self._waiting = _pool(np.concatenate([self._waiting, levels]), self._pooled)
        self._overview = np.concatenate([self._overview, columns])
        if len(self._overview) > _OVERVIEW_COLUMNS:
            self._overview, odd = _pool(self._overview, 2)
            self._waiting = np.concatenate([odd.repeat(self._pooled, axis=0), self._waiting])
            self._pooled *= 2
        return _png(levels)

    def describe(self) -> dict[str, Any]:
        """What the page needs, once every piece is added."""
        bank = mel_bank(_SPEC)
        bands = {hertz: int(bank[:, hertz * _SPEC.n_fft // RATE].argmax()) for hertz in _TICKS_HZ}
        brightest = np.searchsorted(self._counts.cumsum(), 0.998 * self._counts.sum())
        return {
            "period": _SPEC.hop / RATE,
            "overview": _png(self._overview) if len(self._overview) else None,
            "pooled": self._pooled,
            "brightest": max(int(brightest), _ZERO_DB - 30),  # Silence stays black.
            "ticks": [[hertz, (band + 0.5) / _SPEC.n_mels] for hertz, band in bands.items()],
        }


def _pool(columns: NDArray[Any], size: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The mean of each ``size`` columns, and those left over."""
    whole = len(columns) // size * size
    return columns[:whole].reshape(-1, size, columns.shape[1]).mean(axis=1, dtype=np.float32), columns[whole:]


def _png(columns: NDArray[Any]) -> str:
    """Eight-bit grey with the lowest band at the bottom, each pixel stored as the step from its left."""
    pixels = columns.T[::-1].astype(np.uint8)
    rows = np.insert(np.diff(pixels, prepend=np.uint8(0)), 0, 1, axis=1)  # Each row starts with its filter.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    chunks = [
        b"IHDR" + struct.pack(">IIB4x", *columns.shape, 8),
        b"IDAT" + packer.compress(rows.tobytes()) + packer.flush(),
        b"IEND",
    ]
    body = b"".join((len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks)
    return as_base64(b"\x89PNG\r\n\x1a\n" + body)
