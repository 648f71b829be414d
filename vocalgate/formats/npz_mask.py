"""``.npz``: the frames as numpy arrays, with all that is needed to read the result back."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.growth import Growth, read_growth
from vocalgate.base.limits import MAX_LABEL_BYTES, MAX_MASK_BYTES
from vocalgate.base.timeline import Timeline, details_of, with_details
from vocalgate.formats import document
from vocalgate.formats.sources import with_duration
from vocalgate.formats.text import check_size

if TYPE_CHECKING:
    from zipfile import ZipFile


def write(timeline: Timeline, path: Path) -> None:
    description = document.describe(timeline) | {"frame_period": float(timeline.frame_period)}
    details = details_of(timeline)
    description["growth"] = details.growth and asdict(details.growth)
    cues: dict[str, Any] = {"onsets": details.onsets, "rulings": details.rulings}
    with path.open("wb") as file:  # Given a name, numpy would add a suffix of its own.
        np.savez(
            file,
            schema_version=np.int64(document.VERSION),
            time=timeline.times,
            probability=timeline.probability,
            vocal=timeline.mask,
            description=np.array(document.dumps(description)),
            **{name: values for name, values in cues.items() if values is not None},
        )


def read(path: Path, duration: float | None) -> Timeline:
    import zipfile

    check_size(path, MAX_MASK_BYTES)
    with path.open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
        except (zipfile.BadZipFile, NotImplementedError):
            raise ValueError("not an .npz file, or a damaged one") from None
        document.check_version(_load(archive, "schema_version", "iu", 0, 8).item())
        description = document.loads(_load(archive, "description", "U", 0, 4 * MAX_LABEL_BYTES).item())
        probability = _load(archive, "probability", "f", 1, MAX_MASK_BYTES)
        onsets, rulings = (
            _load(archive, name, kind, 1, MAX_MASK_BYTES) if f"{name}.npy" in archive.namelist() else None
            for name, kind in (("onsets", "f"), ("rulings", "i"))
        )
    timeline = document.restore(description, None)
    period = document.number(description.get("frame_period"), "frame_period", 60)
    if period < 1e-4 or not ((probability >= 0) & (probability <= 1)).all():
        raise ValueError("its frame period or its probabilities are out of range")
    for name, values in ("onsets", onsets), ("rulings", rulings):
        if values is not None and len(values) != len(probability):
            raise ValueError(f"its {name} and its probabilities differ in length")
    timeline = with_details(
        replace(timeline, frame_period=period, probability=probability.astype(np.float32)),
        onsets=None if onsets is None else onsets.astype(np.float32),
        rulings=None if rulings is None else np.sign(rulings).astype(np.int8),
        growth=_growth(description, probability),
    )
    return timeline if duration is None else with_duration(timeline, duration)


def _growth(description: dict[str, Any], probability: NDArray[Any]) -> Growth | None:
    if "growth" in description:
        return None if description["growth"] is None else read_growth(description["growth"])
    # The first release stated none. Frames that were made from segments are only 0 or 1.
    return Growth() if description.get("model") and (probability % 1).any() else None


def _load(archive: ZipFile, name: str, kinds: str, ndim: int, limit: int) -> NDArray[Any]:
    """One array, checked before it is read: ``np.load`` allocates whatever a header asks for."""
    if f"{name}.npy" not in archive.namelist():
        raise ValueError(f'not a vocalgate result: it has no array "{name}"')
    try:
        with archive.open(f"{name}.npy") as file:
            np.lib.format.read_magic(file)
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
            size = math.prod(shape) * dtype.itemsize
            if dtype.kind in kinds and len(shape) == ndim and 0 <= size <= limit:
                return np.frombuffer(file.read(size + 1), dtype).reshape(shape)
    except Exception as error:  # zipfile, its decompressors and numpy's header parser each have their own.
        raise ValueError(f'its array "{name}" is damaged') from error
    raise ValueError(f'its array "{name}" has the wrong type or is too large: {dtype} of shape {shape}')
