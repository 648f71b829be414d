"""One training run, from files to a model file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from vocalgate._version import VERSION
from vocalgate.detection import detect
from vocalgate.model import Model, locate
from vocalgate.spec import ModelSpec
from vocalgate.train.augment import Mixer, example
from vocalgate.train.clips import GRID, RATE, Cache, fingerprint
from vocalgate.train.corpus import Sources
from vocalgate.train.export import export, load_weights
from vocalgate.train.loop import fit
from vocalgate.train.pools import Pools, prepare
from vocalgate.train.recipes import load_recipe
from vocalgate.train.tuning import best_smoothing, calibrate, recalibrated


@dataclass(frozen=True, kw_only=True)
class Run:
    recipe: str
    name: str
    sources: Sources
    work: Path
    steps: int | None = None
    seed: int = 0
    lr_scale: float | None = None
    init: str | None = None
    teacher: str | None = None
    synthesise: bool = False


def train_model(run: Run, report: Callable[[str], None]) -> bytes:
    """The finished model file. The same run again resumes from its checkpoint in ``run.work``."""
    recipe = load_recipe(run.recipe)
    steps = run.steps or recipe.steps // (20 if run.init else 1)
    lr_scale = run.lr_scale or (0.1 if run.init else 1.0)
    init, teacher = (Model.load(name) if name else None for name in (run.init, run.teacher))
    torch.manual_seed(run.seed)
    network = (recipe.pretrained if recipe.pretrained and not init else recipe.build)()
    if run.init:
        load_weights(network, locate(run.init))
    pools = prepare(run.sources, Cache(run.work), teacher, synthesise=run.synthesise)
    hours = _hours(pools)
    report("hours of audio: " + ", ".join(f"{kind} {value:.2f}" for kind, value in hours.items()))
    provenance: dict[str, Any] = {
        "vocalgate": VERSION,
        "recipe": run.recipe,
        "description": recipe.description,
        "steps": steps,
        "seed": run.seed,
        "lr_scale": lr_scale,
        "hours": hours,
        "parameters": sum(p.numel() for p in network.parameters()),
        "init": init and {"sha256": init.digest, **init.provenance},
        "teacher": teacher and {"sha256": teacher.digest, "name": teacher.name},
    }
    mixer = Mixer(pools, recipe.shares)
    checkpoint = run.work / f"{run.recipe}-{fingerprint(pools.key, provenance)}.pt"
    fit(
        network,
        recipe,
        mixer,
        steps=steps,
        seed=run.seed,
        lr_scale=lr_scale,
        checkpoint=checkpoint,
        report=report,
    )

    sample, _ = example(mixer, recipe.front_end, recipe.network, recipe.frames, np.random.default_rng(0))
    spec = ModelSpec(
        name=run.name,
        front_end=recipe.front_end,
        network=recipe.network,
        smoothing=init.smoothing
        if init and init.provenance.get("recipe") == run.recipe
        else recipe.smoothings[0],
        provenance=provenance,
    )
    data = export(network, spec, sample, quantise=recipe.quantise)
    if not pools.valid:
        report("no validation songs, so the probabilities are not calibrated and the smoothing is not tuned")
        return data
    draft = Model(data, run.name)
    results = [detect(clip.samples, RATE, model=draft) for clip in pools.valid]
    line = calibrate(results, pools.valid)
    network.calibration.copy_(torch.tensor(line))
    smoothing, score = best_smoothing(
        [recalibrated(r, *line) for r in results], pools.valid, recipe.smoothings
    )
    report(f"frame accuracy on {len(results)} validation files: {score:.4f}")
    return export(network, replace(spec, smoothing=smoothing), sample, quantise=recipe.quantise)


def _hours(pools: Pools) -> dict[str, float]:
    kinds = {kind: clips for kind, clips in vars(pools).items() if isinstance(clips, list) and clips}
    return {
        kind: round(sum(len(c.target) for c in clips) * GRID / RATE / 3600, 3)
        for kind, clips in kinds.items()
    }
