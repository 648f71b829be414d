"""What the verbs that write audio share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from vocalgate.cli.options import NonEmptyPath, Setting, together
from vocalgate.envelope import Gating


def _ramp(flag: str, default: float, text: str) -> Callable[[Any], Any]:
    return click.option(
        flag, type=Setting(Gating), metavar="MS", default=default, help=f"{text}  [default: {default:g}]"
    )


render_options = together(
    click.option(
        "--labels",
        type=NonEmptyPath(exists=True, path_type=Path),
        metavar="FILE|DIR",
        help="Follow these labels and load no model: a file for one input, or a folder of .lab files.",
    ),
    _ramp("--pre-roll-ms", Gating.pre_roll_ms, "Be fully open this long before a vocal."),
    _ramp("--hold-ms", Gating.hold_ms, "Stay fully open this long after it."),
    _ramp("--attack-ms", Gating.attack_ms, "The fade in, before the pre-roll."),
    _ramp("--release-ms", Gating.release_ms, "The fade out, after the hold."),
)


def run_render(suffix: str, **options: Any) -> None:
    """Like ``run_batch`` for one render, with ``render_options`` too."""
    from vocalgate.batch.renders import Render
    from vocalgate.cli.batches import run_batch

    settings = {field.name: options.pop(field.name) for field in fields(Gating) if field.name in options}
    run_batch([Render(suffix, Gating(**settings))], **options)
