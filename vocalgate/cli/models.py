"""``vocalgate models``."""

from __future__ import annotations

import json
from typing import Any

import click

from vocalgate.cli import console
from vocalgate.detection.model import graph_of
from vocalgate.errors import ModelError

SCHEMA_VERSION = 1
_NO_TERMS = (
    "A file that states no terms is not thereby cleared for commercial use. "
    "For that, choose the model open; the model card, models/README.md, has its credits."
)


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME|PATH]...")
@click.option("--json", "as_json", is_flag=True, help="Print all that each model's file says, as JSON.")
def models(names: tuple[str, ...], as_json: bool) -> None:
    """List the built-in models, or describe the given ones.

    The latency is that of a 48 kHz stream with the model's default smoothing.

    \b
    Examples:
      vocalgate models
      vocalgate models mine.onnx --json
    """
    from vocalgate.detection.model import shipped_models

    rows = []
    for name in names or shipped_models():
        try:
            rows.append(_describe(name))
        except ModelError as error:
            console.error(str(error))
    if as_json:
        console.result(json.dumps({"schema_version": SCHEMA_VERSION, "models": rows}))
    elif rows:
        _print_table(rows)
    if len(rows) < len(names or shipped_models()):
        click.get_current_context().exit(1)


def _print_table(rows: list[dict[str, Any]]) -> None:
    cells = [
        [
            row["name"],
            f"{row['bytes'] / 1e6:.2f} MB",
            f"{row['latency']:.2f} s",
            row["terms"] or "none stated",
            str(row["provenance"].get("description", "")),
        ]
        for row in rows
    ]
    for line in console.table([["name", "size", "latency", "terms", "description"], *cells]):
        console.result(line)
    if not all(row["terms"] for row in rows):
        console.note(_NO_TERMS)


def _describe(name: str) -> dict[str, Any]:
    from vocalgate.detection.model import Model, locate

    model, path = Model.load(name), locate(name)
    spec = json.loads(graph_of(model).spec.to_json())
    for part, weights in ("separator", "graph"), ("partner", "model"):
        if spec.get(part):
            del spec[part][weights]  # Megabytes.
    terms = model.provenance.get("terms")
    return {
        **spec,
        "terms": terms if terms and isinstance(terms, str) else None,
        "path": str(path),
        "bytes": path.stat().st_size,
        "sha256": model.digest,
        "latency": model.stream(48_000).latency,
    }
