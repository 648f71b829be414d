"""Turns an ONNX graph into a vocalgate model."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vocalgate.base.atomic import atomic_path
from vocalgate.base.paths import same_file
from vocalgate.detection.graph import try_out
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
    """Copy an ONNX file trained elsewhere, with the metadata that vocalgate needs to run it.

    ``Network`` states what the graph must take and give; it is tried once before anything is written. Needs
    the ``onnx`` package.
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
    try_out(data, str(source))
    with atomic_path(Path(destination), overwrite=overwrite) as temporary:
        temporary.write_bytes(data)


def with_spec(proto: Any, spec: ModelSpec) -> bytes:
    """The bytes of a ModelProto, after putting ``spec`` in its metadata."""
    import onnx

    metadata = {entry.key: entry.value for entry in proto.metadata_props}
    onnx.helper.set_model_props(proto, {**metadata, METADATA_KEY: spec.to_json()})
    return bytes(proto.SerializeToString())
