"""Detection on a whole file or array: push its blocks, and flush."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vocalgate.audio import as_frames, open_audio
from vocalgate.base.reading import DEFAULT_READING, Reading
from vocalgate.base.timeline import Timeline, with_details
from vocalgate.detection.activity import Activity, build_activity
from vocalgate.detection.model import DEFAULT_MODEL, Model, graph_of
from vocalgate.detection.pipeline import Pipeline
from vocalgate.errors import VocalgateWarning
from vocalgate.stages.smoothing import Smoothing, SmoothingOptions

_ARRAY_BLOCK = 1 << 16


def detect(
    source: str | os.PathLike[str] | ArrayLike,
    sample_rate: float | None = None,
    *,
    model: str | os.PathLike[str] | Model = DEFAULT_MODEL,
    audio_track: int | None = None,
    video_clock: bool = False,
    **smoothing: Unpack[SmoothingOptions],
) -> Activity:
    """Find the voice in an audio file, or in an array at ``sample_rate``.

    ``audio_track`` chooses among a file's tracks, counted from 1. With ``video_clock``, times count from the
    start of a video and not of its sound. Further keywords are the fields of ``Smoothing``, and override the
    model's defaults.
    """
    reading = Reading(audio_track, video_clock)
    loaded = model if isinstance(model, Model) else Model.load(model)
    settings = replace(loaded.smoothing, **smoothing)
    if isinstance(source, str | os.PathLike):
        if sample_rate is not None:
            raise ValueError("sample_rate is for arrays: a file states its own")
        return detect_file(Path(source), reading, loaded, settings)
    if hasattr(source, "read") or isinstance(source, bytes):
        raise TypeError("source must be a path or an array, not an open file or bytes")
    if sample_rate is None:
        raise ValueError("an array needs its sample_rate")
    if reading != DEFAULT_READING:
        raise ValueError("audio_track and video_clock are for files, not arrays")
    samples = as_frames(source)
    return _detect_blocks(_array_blocks(samples), sample_rate, samples.shape[1], loaded, settings)


def detect_file(path: Path, reading: Reading, model: Model, smoothing: Smoothing) -> Activity:
    """``detect`` for a file, with its arguments already settled."""
    with open_audio(path, reading) as audio:
        activity = _detect_blocks(audio.blocks(), audio.sample_rate, audio.channels, model, smoothing)
    return with_details(activity, audio=path.absolute(), reading=reading)


def _array_blocks(samples: NDArray[np.float32]) -> Iterator[NDArray[np.float32]]:
    finite = True
    for start in range(0, len(samples), _ARRAY_BLOCK):
        block = samples[start : start + _ARRAY_BLOCK]
        finite = finite and bool(np.isfinite(block).all())
        yield block
    if not finite:
        warnings.warn("some samples are NaN or infinite, and count as zero", VocalgateWarning, stacklevel=4)


def _detect_blocks(
    blocks: Iterable[NDArray[np.float32]],
    sample_rate: float,
    channels: int,
    model: Model,
    smoothing: Smoothing,
) -> Activity:
    pipeline = Pipeline(graph_of(model), smoothing, sample_rate, channels, eager=False)
    parts, samples = [], 0
    for block in blocks:
        samples += len(block)
        parts.append(pipeline.push(block))
    parts.append(pipeline.flush())
    probability, mask, onsets, rulings = map(np.concatenate, zip(*parts, strict=True))
    frames = Timeline(
        duration=samples / pipeline.sample_rate,
        frame_period=pipeline.frame_period,
        probability=probability,
        model=model.name,
    )
    frames = with_details(
        frames,
        growth=pipeline.growth,
        onsets=onsets if smoothing.method == "onsets" else None,
        rulings=rulings if smoothing.edges == "sound" else None,
    )
    return build_activity(frames, mask, smoothing)
