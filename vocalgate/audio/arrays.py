"""Audio as callers hold it in memory, brought to one layout."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vocalgate.audio.pcm import convert
from vocalgate.base.limits import MAX_CHANNELS


def as_frames(array: ArrayLike, channels: int | None = None) -> NDArray[np.float32]:
    """Give ``(samples, channels)`` float32, as a view where possible. Integers are scaled to full scale.

    Takes mono, ``(channels, samples)`` or ``(samples, channels)``. Where ``channels`` is known and both axes
    match it, the channels come first, as in pedalboard.
    """
    audio = np.asarray(array)
    if audio.dtype.kind != "f" and (audio.dtype.kind, audio.dtype.itemsize) not in (("i", 2), ("i", 4)):
        raise ValueError(f"audio must be float32, float64, int16 or int32, not {audio.dtype}")
    if audio.ndim == 1:
        if channels not in (None, 1):
            raise ValueError(f"expected {channels} channels, but the audio is mono, of shape {audio.shape}")
        audio = audio[:, np.newaxis]
    elif audio.ndim != 2:
        raise ValueError(f"audio must be mono or (channels, samples), not of shape {audio.shape}")
    elif _channel_axis(audio.shape, channels) == 0:
        audio = audio.T
    frames = convert(audio, "float32")
    return frames if frames.flags.aligned else frames.copy()


def _channel_axis(shape: tuple[int, ...], channels: int | None) -> int:
    if channels is not None:
        if channels not in shape:
            raise ValueError(f"expected {channels} channels, but the audio has shape {shape}")
        return shape.index(channels)
    axes = [axis for axis, size in enumerate(shape) if 1 <= size <= MAX_CHANNELS]
    if not axes:
        raise ValueError(f"audio must have 1 to {MAX_CHANNELS} channels, but has shape {shape}")
    if len(axes) == 2 and shape != (1, 1):
        raise ValueError(f"cannot tell channels from samples in audio as short as shape {shape}")
    return axes[0]
