"""Finding and loading models."""

from __future__ import annotations

import copy
import hashlib
import os
import threading
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Unpack

from vocalgate.base.checks import check_keywords
from vocalgate.detection.graph import OnnxGraph, trial_run
from vocalgate.detection.pipeline import Pipeline
from vocalgate.detection.stream import Stream
from vocalgate.errors import ModelError
from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.smoothing import SMOOTHING_KEYWORDS, Smoothing, SmoothingOptions

DEFAULT_MODEL = "fast"
MAX_MODEL_BYTES = 1 << 30

_LOADING = threading.Lock()


class Model:
    """A trained network, with the features that it takes and its default smoothing.

    Get one from ``Model.load``. It never changes, so threads can share it.

    Examples
    --------
    >>> model = vocalgate.Model.load("fast")
    >>> vocalgate.detect("song.flac", model=model).model
    'fast'
    """

    def __init__(self, data: bytes, source: str) -> None:
        self._graph = OnnxGraph(data, source)
        self._digest = hashlib.sha256(data).hexdigest()

    @staticmethod
    def load(model: str | os.PathLike[str] = DEFAULT_MODEL) -> Model:
        """Load a model. Each file is loaded once in a process, unless it changes.

        Parameters
        ----------
        model : str or path, default "fast"
            A shipped model's name, or an ``.onnx`` file from ``vocalgate train`` or ``wrap_onnx``. The
            command ``vocalgate models`` lists the names.

        Returns
        -------
        Model
            Ready to use.

        Raises
        ------
        ModelError
            If there is no such model, or it cannot be run.
        """
        path = locate(model)
        try:
            status = path.stat()
            if status.st_size > MAX_MODEL_BYTES:
                raise ModelError(f"{path}: a model file may hold at most {MAX_MODEL_BYTES >> 20} MB")
            with _LOADING:
                return _load(path, status.st_ino, status.st_size, status.st_mtime_ns)
        except OSError as error:
            raise ModelError(f"{path}: {error.strerror}") from None

    @property
    def name(self) -> str:
        """A shipped model's name, or the one that a file states. Results carry it as ``Activity.model``."""
        return self._graph.spec.name

    @property
    def digest(self) -> str:
        """The file's SHA-256, in hexadecimal."""
        return self._digest

    @property
    def front_end(self) -> FrontEnd:
        """The ``FrontEnd`` that computes the network's input."""
        return self._graph.spec.front_end

    @property
    def smoothing(self) -> Smoothing:
        """The ``Smoothing`` that the model was tuned with, which is the default in ``detect``."""
        return self._graph.spec.smoothing

    @property
    def frame_period(self) -> float:
        """Seconds between two decisions."""
        return self._graph.spec.frame_period

    @property
    def provenance(self) -> dict[str, Any]:
        """What the file says about how it was made."""
        return copy.deepcopy(dict(self._graph.spec.provenance))

    def stream(self, sample_rate: float, channels: int = 1, **smoothing: Unpack[SmoothingOptions]) -> Stream:
        """Start a detection that takes audio block by block.

        Parameters
        ----------
        sample_rate : float
            The audio's rate in Hz, a whole number from 1,000 to 768,000.
        channels : int, default 1
            The number of channels, up to 64.
        **smoothing
            Fields of ``Smoothing``, which override the model's defaults. Some add to ``Stream.latency``.

        Returns
        -------
        Stream
            Ready for its first block.

        Raises
        ------
        ValueError
            If an argument is out of range.

        Examples
        --------
        >>> vocalgate.Model.load("live").stream(48_000, channels=2).latency < 0.25
        True
        """
        check_keywords(Model.stream, smoothing, SMOOTHING_KEYWORDS)
        settings = replace(self.smoothing, **smoothing)
        return Stream(Pipeline(self._graph, settings, sample_rate, channels, eager=True))

    def __repr__(self) -> str:
        return f"<Model {self.name!r}>"


def graph_of(model: Model) -> OnnxGraph:
    """Return a model's network and spec. This is a function because Model's attributes are all public."""
    return model._graph


def shipped_models() -> dict[str, Path]:
    # A source checkout keeps the models beside the package, and a wheel inside it.
    """Return the path of each model that comes with vocalgate, by name."""
    package = Path(__file__).parents[1]
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("*.onnx"))}


def locate(model: str | os.PathLike[str]) -> Path:
    """Return the file of a model that is given by name or by path, or raise ModelError."""
    shipped = shipped_models()
    if isinstance(model, str) and model in shipped:
        return shipped[model]
    if not os.path.isfile(model):  # noqa: PTH113 - unlike Path.is_file, it never raises
        raise ModelError(f"{model}: neither a model file nor one of {', '.join(shipped)}")
    return Path(model).absolute()


@lru_cache(maxsize=16)
def _load(path: Path, *_identity: int) -> Model:
    data = path.read_bytes()
    if path not in shipped_models().values():
        trial_run(data, str(path))
        return Model(data, str(path))
    # A file states the name that it was trained under, which need not be the one that it is shipped under.
    graph = graph_of(model := Model(data, str(path)))
    graph.spec = replace(graph.spec, name=path.stem)
    return model
