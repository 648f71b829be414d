"""Renders: the source, untouched where the voice is, and muted or lowered elsewhere."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from vocalgate.atomic import atomic_path
from vocalgate.audio import AudioWriter, as_frames, open_audio
from vocalgate.audio.pcm import BITS, DTYPES
from vocalgate.envelope import Gating
from vocalgate.errors import OutputError, VocalgateWarning
from vocalgate.limits import check_layout
from vocalgate.timeline import Timeline

_Sample = TypeVar("_Sample", bound=np.generic)
_OVERRUN_S = 0.25
"""Labels may outlast the audio by this much unremarked: decoders differ on a lossy file's padding."""


@overload
def render(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    activity: Timeline,
    /,
    *,
    depth_db: float = ...,
    pre_roll_ms: float = ...,
    hold_ms: float = ...,
    attack_ms: float = ...,
    release_ms: float = ...,
    overwrite: bool = ...,
) -> None: ...


@overload
def render(
    source: NDArray[_Sample],
    sample_rate: float,
    activity: Timeline,
    /,
    *,
    depth_db: float = ...,
    pre_roll_ms: float = ...,
    hold_ms: float = ...,
    attack_ms: float = ...,
    release_ms: float = ...,
) -> NDArray[_Sample]: ...


def render(
    source: str | os.PathLike[str] | NDArray[Any],
    target: str | os.PathLike[str] | float,
    activity: Timeline,
    /,
    *,
    depth_db: float = Gating.depth_db,
    pre_roll_ms: float = Gating.pre_roll_ms,
    hold_ms: float = Gating.hold_ms,
    attack_ms: float = Gating.attack_ms,
    release_ms: float = Gating.release_ms,
    overwrite: bool = False,
) -> NDArray[Any] | None:
    """Lower all but the vocal segments by ``depth_db``; by default, mute it.

    ``render(source, destination, activity)`` writes WAV, FLAC or AIFF with the source's rate, channels,
    length and bit depth. An existing file is replaced only with ``overwrite``, and the source never.
    ``render(array, sample_rate, activity)`` returns a new array of the same shape and type.

    From ``pre_roll_ms`` before a segment to ``hold_ms`` after it, the result is the source bit for bit.
    The fades, ``attack_ms`` and ``release_ms`` long, lie outside that.
    """
    gating = Gating(
        depth_db=depth_db,
        pre_roll_ms=pre_roll_ms,
        hold_ms=hold_ms,
        attack_ms=attack_ms,
        release_ms=release_ms,
    )
    if not isinstance(activity, Timeline):
        raise TypeError(f"activity must be an Activity, not {type(activity).__name__}")
    if isinstance(source, np.ndarray) and isinstance(target, Real):
        return _render_array(source, float(target), activity, gating)
    if not isinstance(source, str | os.PathLike) or not isinstance(target, str | os.PathLike):
        raise TypeError("render takes (source path, destination path) or (array, sample rate)")
    source, destination = Path(source), Path(target)
    if _same_file(source, destination):
        raise OutputError(f"{destination}: is the source, which a render never replaces")
    with atomic_path(destination, overwrite=overwrite) as temporary:
        write_render(source, temporary, activity, gating)
    return None


def write_render(
    source: Path, path: Path, timeline: Timeline, gating: Gating, check: Callable[[], None] = lambda: None
) -> None:
    """Stream a render straight to ``path``. ``check`` runs between blocks, and raises to give up."""
    frames = 0
    with (
        open_audio(source) as audio,
        AudioWriter(path, audio.sample_rate, audio.channels, audio.subtype) as writer,
    ):
        envelope = gating.open(timeline, audio.sample_rate)
        for block in audio.blocks(audio.exact_dtype):
            check()
            envelope.apply(block, bits=BITS[audio.subtype])
            writer.write(block)
            frames += len(block)
    _warn_of_overrun(str(source), timeline, frames / audio.sample_rate)


def _render_array(
    array: NDArray[Any], sample_rate: float, timeline: Timeline, gating: Gating
) -> NDArray[Any]:
    if array.dtype.name not in DTYPES:
        raise ValueError(f"audio must be one of {', '.join(DTYPES)}, not {array.dtype}")
    # Only the layout is wanted, so a stand-in of the same shape spares converting the samples.
    shape = as_frames(np.broadcast_to(np.float32(0), array.shape)).shape
    check_layout(sample_rate, shape[1])
    flip = array.ndim == 2 and array.shape != shape
    frames = np.array(array.T if flip else array.reshape(shape), array.dtype.name, order="C")
    gating.open(timeline, sample_rate).apply(frames)
    _warn_of_overrun("the array", timeline, len(frames) / sample_rate)
    return np.ascontiguousarray(frames.T if flip else frames.reshape(array.shape), array.dtype)


def _warn_of_overrun(name: str, timeline: Timeline, duration: float) -> None:
    # Only this direction is suspect: labels that list just the vocals end with the last one.
    if timeline.duration > duration + _OVERRUN_S:
        warnings.warn(
            f"{name}: the labels run to {timeline.duration:.2f} s, but the audio ends at {duration:.2f} s",
            VocalgateWarning,
            stacklevel=4,
        )


def _same_file(a: Path, b: Path) -> bool:
    try:
        return a.samefile(b)
    except OSError:
        return False
