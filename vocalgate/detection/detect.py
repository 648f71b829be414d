"""Detection on a whole file or array: push its blocks, and flush."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Set
from contextlib import suppress
from pathlib import Path
from typing import IO, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vocalgate.audio import AudioReader, as_frames, open_audio
from vocalgate.base.checks import check_flag, check_keywords
from vocalgate.base.reading import DEFAULT_READING, Reading
from vocalgate.base.stage import Stage
from vocalgate.base.team import open_team
from vocalgate.base.timeline import Timeline, with_details
from vocalgate.detection.activity import Activity, build_activity
from vocalgate.detection.feeding import Feeder
from vocalgate.detection.model import DEFAULT_MODEL, Model, graph_of
from vocalgate.detection.pipeline import Pipeline, needs_sound
from vocalgate.errors import VocalgateWarning
from vocalgate.stages.smoothing import SMOOTHING_KEYWORDS, Smoothing, SmoothingOptions, with_preset

_ARRAY_BLOCK = 1 << 16


def detect(
    source: str | os.PathLike[str] | IO[bytes] | ArrayLike,
    sample_rate: float | None = None,
    *,
    model: str | os.PathLike[str] | Model = DEFAULT_MODEL,
    preset: str | None = None,
    audio_track: int | None = None,
    video_clock: bool = False,
    cache: bool = False,
    **smoothing: Unpack[SmoothingOptions],
) -> Activity:
    """Find where the voice is in a recording.

    A long one is shared between the idle cores, which changes no result. ``OMP_NUM_THREADS`` limits them.

    Parameters
    ----------
    source : path, open binary file or array_like
        An audio or video file, which is read in blocks, so that its length costs no memory. An open file is
        read from its position to its end, by way of a temporary file, and is left open. An array is
        ``(channels, samples)``, ``(samples, channels)`` or, for mono, ``(samples,)``, with at most 64
        channels. Its values are int16, int32, or floats with a full scale of 1.
    sample_rate : float, optional
        An array's rate in Hz, a whole number from 1,000 to 768,000. A file states its own.
    model : str, path or Model, default "fast"
        A shipped model's name, such as ``"fast"``, ``"accurate"`` or ``"live"``, or a model file. Only
        ``"open"`` learnt from nothing but sources whose licences allow commercial use.
    preset : {"clean-stem", "sample-phrases", "duck-backing"}, optional
        Start from the detection settings of the command's ``--preset``. Its fades and depth are not
        detection settings: give those to ``render``.
    audio_track : int, optional
        Which of a file's audio tracks to read, counted from 1. By default, the file's own choice.
    video_clock : bool, default False
        Count time from the start of a video, and not from the first sample of its sound.
    cache : bool, default False
        For a path: use and fill the command's cache, so that the network runs only once on each sound.
    **smoothing
        Fields of ``Smoothing``, such as ``threshold=0.6``. They override the preset and the model's defaults.

    Returns
    -------
    Activity
        The vocal segments, and the probability of a voice in each frame.

    Raises
    ------
    AudioError
        If the file cannot be read. One that is only partly readable gives a ``VocalgateWarning``.
    ModelError
        If the model cannot be loaded or run.
    TypeError, ValueError
        If an argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> activity = vocalgate.detect("song.flac")
    >>> len(activity.segments())
    2
    >>> import soundfile
    >>> audio, sample_rate = soundfile.read("song.flac")
    >>> activity = vocalgate.detect(audio, sample_rate, threshold=0.6, min_gap_ms=500)
    """
    check_keywords(detect, smoothing, SMOOTHING_KEYWORDS)
    check_flag("cache", cache)
    _check_is_one_recording(source)
    reading = Reading(audio_track, video_clock)
    loaded = model if isinstance(model, Model) else Model.load(model)
    settings = with_preset(loaded.smoothing, preset, smoothing)
    is_path = isinstance(source, str | os.PathLike)
    if (is_path or hasattr(source, "read")) and sample_rate is not None:
        raise ValueError("sample_rate is for arrays: a file states its own")
    if isinstance(source, str | os.PathLike):
        return detect_file(Path(source), reading, loaded, settings, cache)
    if cache:
        raise ValueError("cache is for paths, not for arrays or open files")
    if hasattr(source, "read"):
        return _detect_open_file(cast(IO[bytes], source), reading, loaded, settings)
    if sample_rate is None:
        raise ValueError("an array needs its sample_rate")
    if reading != DEFAULT_READING:
        raise ValueError("audio_track and video_clock are for files, not arrays")
    samples = as_frames(source)
    return _detect_blocks(_array_blocks(samples), sample_rate, samples.shape[1], loaded, settings)


def detect_file(
    path: Path, reading: Reading, model: Model, smoothing: Smoothing, cache: bool = False
) -> Activity:
    """Detect the voice in a file, with a loaded model and complete settings."""
    if cache:
        activity = _detect_with_cache(path, reading, model, smoothing)
    else:
        with open_audio(path, reading) as audio:
            activity = _detect_audio(audio, model, smoothing)
    return with_details(activity, audio=path.absolute(), reading=reading)


def _detect_with_cache(
    path: Path, reading: Reading, model: Model, smoothing: Smoothing, *, may_wait: bool = True
) -> Activity:
    from vocalgate.base.cache import Cache
    from vocalgate.detection.recall import (
        ExpectedLogits,
        KnownLogits,
        Memory,
        NotRecalled,
        RecallingNetwork,
        Shortcut,
    )

    memory = Memory(Cache(), model)
    shortcut, network = Shortcut(path, reading, memory), RecallingNetwork(memory, may_wait=may_wait)
    with suppress(NotRecalled), open_audio(path, reading) as audio:
        layout, known = (audio.sample_rate, audio.channels), shortcut.follow(audio)
        if known and may_wait:
            logits, sound, samples = known
            if needs_sound(smoothing):
                expected = ExpectedLogits(logits, sound)
                return _detect_audio(audio, model, smoothing, lambda _: expected)
            return _detect_blocks([], *layout, model, smoothing, lambda _: KnownLogits(logits), samples)
        activity = _detect_audio(audio, model, smoothing, network.around)
        shortcut.record(audio, network.sound, round(activity.duration * audio.sample_rate))
        return activity
    return _detect_with_cache(path, reading, model, smoothing, may_wait=False)


def _detect_open_file(file: IO[bytes], reading: Reading, model: Model, smoothing: Smoothing) -> Activity:
    from vocalgate.audio.spooling import open_spooled

    with open_spooled(file, reading) as audio:
        activity = _detect_audio(audio, model, smoothing)
    return with_details(activity, reading=reading)


def _check_is_one_recording(source: object) -> None:
    """Name the mistakes that would otherwise be reported as a malformed array."""
    if isinstance(source, bytes):
        raise TypeError("detect takes a path, an open file or an array, not bytes: wrap them in io.BytesIO")
    if hasattr(source, "read"):
        return
    first = source[0] if isinstance(source, list | tuple) and source else None
    if isinstance(source, Iterator | Set) or isinstance(first, str | os.PathLike) or hasattr(first, "read"):
        raise TypeError(
            f"detect takes one recording, not a {type(source).__name__} of them: use vocalgate.detect_many"
        )


def _array_blocks(samples: NDArray[np.float32]) -> Iterator[NDArray[np.float32]]:
    finite = True
    for start in range(0, len(samples), _ARRAY_BLOCK):
        block = samples[start : start + _ARRAY_BLOCK]
        finite = finite and bool(np.isfinite(block).all())
        yield block
    if not finite:
        warnings.warn("some samples are NaN or infinite, and count as zero", VocalgateWarning, stacklevel=4)


def _detect_audio(
    audio: AudioReader,
    model: Model,
    smoothing: Smoothing,
    wrap: Callable[[Stage], Stage] = lambda stage: stage,
) -> Activity:
    blocks = audio.blocks(any_order=True)
    return _detect_blocks(blocks, audio.sample_rate, audio.channels, model, smoothing, wrap)


def _detect_blocks(
    blocks: Iterable[NDArray[np.float32]],
    sample_rate: float,
    channels: int,
    model: Model,
    smoothing: Smoothing,
    wrap: Callable[[Stage], Stage] = lambda stage: stage,
    samples: int = 0,
) -> Activity:
    """``wrap`` is the Pipeline's. ``samples`` counts those that it knows of without being given them."""
    with open_team() as team:
        graph = graph_of(model)
        pipeline = Pipeline(graph, smoothing, sample_rate, channels, eager=False, wrap=wrap, team=team)
        feeder = Feeder(pipeline, team)
        for block in blocks:
            samples += len(block)
            feeder.push(block)
        probability, mask, onsets, rulings = feeder.finish()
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
