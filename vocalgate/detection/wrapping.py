"""Turns an ONNX graph into a vocalgate model."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vocalgate.base.atomic import atomic_path
from vocalgate.base.paths import same_file
from vocalgate.detection.graph import trial_run
from vocalgate.detection.spec import METADATA_KEY, ModelSpec
from vocalgate.errors import ModelError, OutputError
from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.network import Network
from vocalgate.stages.smoothing import Smoothing


def wrap_onnx(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    *,
    front_end: FrontEnd,
    network: Network,
    smoothing: Smoothing | None = None,
    name: str | None = None,
    provenance: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> None:
    """Make a vocalgate model of an ONNX network that was trained elsewhere.

    The file is copied with the metadata that vocalgate needs, after a trial run. Needs the ``onnx`` package.

    Parameters
    ----------
    source : path
        The ONNX file. ``Network`` says what it must take and give.
    destination : path
        The model file to write.
    front_end : FrontEnd
        The features that the network was trained on.
    network : Network
        How it is run.
    smoothing : Smoothing, optional
        The model's default smoothing. By default, ``Smoothing()``.
    name : str, optional
        The model's name. By default, the destination's stem.
    provenance : mapping, optional
        Facts about its making, as values that JSON can store. ``Model.provenance`` returns them.
    overwrite : bool, default False
        Replace the destination if it exists. The source is never replaced.

    Raises
    ------
    ModelError
        If the source cannot be read, or does not run on this front end.
    OutputError
        If the destination exists or cannot be written.

    Examples
    --------
    >>> front_end, network = vocalgate.FrontEnd(n_mels=96), vocalgate.Network(context=50)
    >>> vocalgate.wrap_onnx("network.onnx", "mine.onnx", front_end=front_end, network=network)
    >>> vocalgate.detect("song.flac", model="mine.onnx").model
    'mine'
    """
    if same_file(Path(source), Path(destination)):
        raise OutputError(f"{destination}: is the source, which vocalgate never replaces")
    try:
        import onnx
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "wrap_onnx needs the onnx package: pip install onnx", name="onnx"
        ) from error

    spec = ModelSpec(
        name=name or Path(destination).stem,
        front_end=front_end,
        network=network,
        smoothing=smoothing or Smoothing(),
        provenance=dict(provenance or {}),
    )
    try:
        proto = onnx.load(os.fspath(source), format="protobuf")
    except OSError as error:
        raise ModelError(f"{source}: {error.strerror}") from None
    except Exception:  # protobuf's and onnx's errors share no narrower base.
        raise ModelError(f"{source}: not an ONNX model") from None
    data = with_spec(proto, spec)
    trial_run(data, str(source))
    with atomic_path(Path(destination), overwrite=overwrite) as temporary:
        temporary.write_bytes(data)


def with_spec(proto: Any, spec: ModelSpec) -> bytes:
    """Put ``spec`` in an ONNX ModelProto's metadata, and return the model file's bytes."""
    import onnx

    metadata = {entry.key: entry.value for entry in proto.metadata_props}
    onnx.helper.set_model_props(proto, {**metadata, METADATA_KEY: spec.to_json()})
    return bytes(proto.SerializeToString())
