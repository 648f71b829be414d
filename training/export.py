"""Turns a run in WORK into a model file, calibrated and tuned on WORK's validation songs. Needs no GPU."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import torch

from training.fit import RECIPES
from training.material import Material
from vocalgate._version import VERSION
from vocalgate.base.atomic import atomic_path
from vocalgate.detection.model import Model
from vocalgate.detection.spec import ModelSpec
from vocalgate.train.export import writer
from vocalgate.train.lineage import sources_of
from vocalgate.train.recipes.accurate import partner_of
from vocalgate.train.tuning import tune, with_defaults


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("name", help="the run")
    parser.add_argument("output", type=Path, help="its stem names the model")
    parser.add_argument("--partner", help="for accurate: a model made from the same material")
    parser.add_argument("--description", help="in place of the recipe's")
    given = parser.parse_args(arguments)

    material, saved = Material(given.work), torch.load(given.work / f"{given.name}.pt", "cpu")
    if given.partner and sources_of(Model.load(given.partner)) != material.lineage["sources"]:
        parser.error(f"{given.partner}: did not learn from this material")
    facts = saved["facts"]
    recipe = replace(RECIPES[facts["recipe"]], frozen=facts["frozen"])
    network = recipe.build()
    network.load_state_dict(saved["weights"])
    provenance = {
        "vocalgate": VERSION,
        "description": given.description or recipe.description,
        "parameters": sum(p.numel() for p in network.parameters()),
        **material.lineage,
        **facts,
    }
    spec = ModelSpec(
        name=given.output.stem,
        front_end=recipe.front_end,
        network=recipe.network,
        smoothing=recipe.smoothings[0],
        provenance=provenance,
    )
    pools = material.pools(facts["teachers"])
    write = writer(network, spec, recipe.sample(pools), quantise=recipe.quantise)
    data = tune(write, recipe.smoothings, pools.valid, print, always_growth=material.free)
    with atomic_path(given.output, overwrite=True) as path:
        path.write_bytes(with_defaults(data, partner=partner_of(given.partner)) if given.partner else data)


if __name__ == "__main__":
    main()
