"""Sample formats, and conversions that are exact wherever the target has the bits.

Full scale is a power of two at every depth, as in soundfile: the int16 sample -32768 is -1.0.
"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Block = NDArray[Any]

BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 32, "DOUBLE": 64}
EXACT_DTYPE = {
    "PCM_U8": "int16",
    "PCM_S8": "int16",
    "PCM_16": "int16",
    "PCM_24": "int32",
    "PCM_32": "int32",
    "FLOAT": "float32",
    "DOUBLE": "float64",
}
DTYPES = ("float32", "float64", "int16", "int32")


def convert(block: Block, dtype: str) -> Block:
    """The same sound in another dtype; ``block`` itself if it has that dtype already."""
    target = np.dtype(dtype)
    if block.dtype == target:
        return block
    if target.kind == "i":
        return quantize(block, 8 * target.itemsize)
    if block.dtype.kind == "i":
        scaled: Block = block.astype(target)
        scaled *= 2.0 ** (1 - 8 * block.itemsize)
        return scaled
    with np.errstate(over="ignore", invalid="ignore"):
        return block.astype(target, copy=False)


def quantize(block: Block, bits: int) -> Block:
    """Round and clip to ``bits``, held in the top of an int16 or an int32. NaN becomes zero."""
    target = np.dtype(np.int16 if bits <= 16 else np.int32)
    spare = 8 * target.itemsize - bits
    if block.dtype.kind == "i":
        excess = 8 * block.itemsize - bits
        if excess <= 0 or not (block & ((1 << excess) - 1)).any():
            shift = 8 * (target.itemsize - block.itemsize)
            if shift > 0:
                return block.astype(target) << shift
            return (block >> -shift if shift else block).astype(target, copy=False)
        block = convert(block, "float64")
    scale = 2.0 ** (bits - 1)
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = np.multiply(block, scale, dtype=np.float64 if bits > 24 else block.dtype)
        np.clip(np.rint(scaled, out=scaled), -scale, scale - 1, out=scaled)
    scaled[np.isnan(scaled)] = 0
    whole: Block = scaled.astype(target)
    whole <<= spare
    return whole


def count_clipped(block: Block, ceiling: float = 1.0) -> int:
    """How many float samples no integer format can hold: those past full scale, and NaN."""
    if not block.size or -ceiling <= block.min() <= block.max() <= ceiling:
        return 0
    return block.size - int(np.count_nonzero(np.abs(block) <= ceiling))


def pack(block: Block, subtype: str, order: Literal["<", ">"]) -> bytes:
    """A block as the interleaved bytes of a file with this subtype and byte order."""
    if not subtype.startswith("PCM"):
        samples = convert(block, EXACT_DTYPE[subtype])
    elif BITS[subtype] == 8:
        samples = (quantize(block, 8) >> 8).astype(np.uint8) ^ np.uint8(128 if subtype == "PCM_U8" else 0)
    else:
        samples = quantize(block, BITS[subtype])
    samples = np.ascontiguousarray(samples, samples.dtype.newbyteorder(order))
    if subtype != "PCM_24":
        return samples.tobytes()
    wide = samples.reshape(-1).view(np.uint8).reshape(-1, 4)
    narrow = np.empty((len(wide), 3), np.uint8)
    first = int(order == "<")  # Two long strided copies are several times as fast as many copies of three.
    narrow[:, :2].view(np.uint16)[:] = wide[:, first : first + 2].view(np.uint16)
    narrow[:, 2] = wide[:, first + 2]
    return narrow.tobytes()


def unpack(data: bytes, subtype: str, channels: int) -> Block:
    """The whole frames in little-endian WAV data, as a writable block of the subtype's exact dtype."""
    width = BITS[subtype] // 8
    count = len(data) // (width * channels) * channels
    if subtype == "PCM_24":  # Read four bytes every three, and shift the spare one out.
        samples: Block = np.ndarray(count, "<i4", data + b"\0", strides=(3,)).astype(np.int32)
        samples <<= 8
        return samples.reshape(-1, channels)
    if BITS[subtype] > 8:
        exact = np.dtype(EXACT_DTYPE[subtype])
        return np.frombuffer(data, exact.newbyteorder("<"), count).astype(exact).reshape(-1, channels)
    narrow = np.frombuffer(data, np.uint8, count) ^ np.uint8(128 if subtype == "PCM_U8" else 0)
    return (narrow.view(np.int8).astype(np.int16) << 8).reshape(-1, channels)
