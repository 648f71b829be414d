"""Trains one network on WORK's material, and saves it as WORK/NAME.pt. Several runs can share a GPU."""

from __future__ import annotations

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from sklearn.metrics import roc_auc_score
from torch import Tensor
from torch.nn import functional

from training.features import Features
from training.labelling import autocast, probabilities
from training.material import TO_LABEL, Material
from training.mixing import BatchMixer
from training.teachers import TEACHERS
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.neural import NeuralRecipe
from vocalgate.train.recipes import accurate, fast, live

RECIPES: dict[str, Any] = {"fast": fast.RECIPE, "live": live.RECIPE, "accurate": accurate.RECIPE, **TEACHERS}
# Eight seconds, so that most outputs have all the context that they will have in use.
_STUDENT_FRAMES = 400
_WARM_UP_STEPS = 100
_REPORTS = 5


def features_of(recipe: NeuralRecipe, device: torch.device) -> Features:
    return Features(recipe, max(recipe.frames, _STUDENT_FRAMES), device)


def batch_loss(
    network: TorchNetwork, recipe: NeuralRecipe, mixer: BatchMixer, features: Features, lag: float
) -> Tensor:
    steadiness = recipe.settings().get("steadiness", 0)
    twins = -(-recipe.batch // 6) if steadiness else 0
    heard, targets = features.bent(*mixer.draw(recipe.batch - twins), twins, lag)
    with autocast(heard.device):
        logits = network.run(heard, [])[0].float()
    loss = functional.binary_cross_entropy_with_logits(logits, targets)
    return loss + steadiness * fast.unsteadiness(logits[:twins], logits[-twins:], lag) if twins else loss


def train(
    network: TorchNetwork,
    recipe: NeuralRecipe,
    mixer: BatchMixer,
    features: Features,
    given: argparse.Namespace,
) -> int:
    """The rate warms up, and falls to zero over the last four fifths. Gives the number of steps made."""
    optimisers, random = recipe.optimisers(network), np.random.default_rng(given.seed)
    peaks = [(group, group["lr"] * given.lr_scale) for each in optimisers for group in each.param_groups]
    began, step, progress, losses = time.monotonic(), 0, 0.0, []
    network.train()
    while progress < 1:
        step += 1
        for group, peak in peaks:
            group["lr"] = peak * min(step / _WARM_UP_STEPS, 1, (1 - progress) / 0.8)
        loss = batch_loss(network, recipe, mixer, features, random.uniform(0.2, 0.8))
        network.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser in optimisers:
            optimiser.step()
        losses.append(loss.detach())
        before, progress = progress, max(step / given.steps, (time.monotonic() - began) / given.seconds)
        if int(progress * _REPORTS) > int(before * _REPORTS):
            print(f"{given.name}: step {step}, loss {torch.stack(losses).mean():.4f}", flush=True)
            losses.clear()
    return step


def evaluate(
    network: TorchNetwork, features: Features, material: Material, given: argparse.Namespace
) -> None:
    """Score the validation songs, and keep a teacher's opinions as WORK/NAME.npz."""
    roles = [role for role in material.roles if role.startswith("valid") and role not in TO_LABEL]
    said = {role: probabilities(network, features, material.roles[role]) for role in roles}
    for role, heard in said.items():
        truth = np.concatenate([np.zeros(0), *(clip.target for clip in material.roles[role])]) > 0.5
        area = f", AUC {roc_auc_score(truth, heard):.4f}" if 0 < truth.sum() < len(truth) else ""
        print(f"{given.name}: {role}: accuracy {np.mean((heard > 0.5) == truth):.4f}{area}", flush=True)
    if given.label:
        said |= {role: probabilities(network, features, material.roles[role]) for role in TO_LABEL}
        np.savez(material.work / f"{given.name}.npz", allow_pickle=False, **said)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("recipe", choices=RECIPES)
    parser.add_argument("name")
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument(
        "--seconds", type=float, default=np.inf, help="fit the run into this time, if that is shorter"
    )
    parser.add_argument("--batch", type=int, required=True)
    parser.add_argument("--lr-scale", type=float, default=1.0)
    parser.add_argument("--frozen", type=int, default=0, help="how many of the lowest layers do not learn")
    parser.add_argument("--share", nargs=2, action="append", default=[], metavar=("KIND", "WEIGHT"))
    parser.add_argument("--init", metavar="NAME", help="an earlier run to go on from")
    parser.add_argument("--teachers", nargs="*", default=[], metavar="NAME", help="earlier runs with --label")
    parser.add_argument("--label", action="store_true", help="label the material, to serve as a teacher")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args(arguments)

    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    torch.backends.cudnn.benchmark = torch.backends.cuda.matmul.allow_tf32 = True
    torch.manual_seed(given.seed)
    recipe = RECIPES[given.recipe]
    shares = recipe.shares | {kind: float(weight) for kind, weight in given.share}
    recipe = replace(recipe, batch=given.batch, frozen=given.frozen, shares=shares)
    material = Material(given.work)
    earlier = torch.load(given.work / f"{given.init}.pt", "cpu") if given.init else None
    network = recipe.build() if earlier else recipe.pretrained()
    if earlier:
        network.load_state_dict(earlier["weights"])
    pools, features = material.pools(given.teachers), features_of(recipe, device)
    steps = train(
        network.to(device), recipe, BatchMixer(pools, shares, features.cells, device), features, given
    )
    facts = {
        key: getattr(given, key) for key in ("recipe", "seed", "batch", "lr_scale", "frozen", "teachers")
    }
    facts |= {"steps": steps, "shares": shares, "hours": pools.hours(), "init": earlier and earlier["facts"]}
    torch.save({"weights": network.state_dict(), "facts": facts}, given.work / f"{given.name}.pt")
    torch.backends.cudnn.benchmark = False  # The batches' sizes now vary.
    evaluate(network, features, material, given)


if __name__ == "__main__":
    main()
