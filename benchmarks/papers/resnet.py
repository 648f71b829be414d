"""The experiment of Gui et al. (2022): plain, SE and SDP ResNets at two depths against two baselines.

Each network learns from Jamendo, from MIR-1K and from both, without augmentation, and is scored on the test
songs of the same: accuracy / F-measure of its unsmoothed decisions, one each half second.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import torch
from block_scores import accuracy_and_f1, arguments, heading, jamendo, row, stems
from torch.nn import functional

from vocalgate.base.grid import on_grid
from vocalgate.formats import read_timeline
from vocalgate.train.clips import RATE, Cache, Clip
from vocalgate.train.loop import fit
from vocalgate.train.methods.resnet.baseline_networks import BiLSTM
from vocalgate.train.methods.resnet.training import CLIP_FRONT_END, LogMelRecipe
from vocalgate.train.methods.shared.blocks import Blocks
from vocalgate.train.methods.shared.windows import WINDOW
from vocalgate.train.recipes import load_recipe

BATCH = 32
SCORED_EVERY = 35


def mir1k(args: argparse.Namespace, split: str) -> list[Clip]:
    def mix(song: Path) -> Clip:
        audio = np.add(*stems(song))
        return Clip.of(audio, on_grid(read_timeline(song / "vocals.lab", len(audio) / RATE)))

    songs = sorted((args.corpus / "mir1k" / split).iterdir())
    return Cache(args.work_dir).pool("mir1k-mixes", songs, lambda: map(mix, songs)).clips


def data_sets(args: argparse.Namespace, split: str) -> dict[str, Blocks]:
    extract = partial(CLIP_FRONT_END.extract, sample_rate=RATE)
    a, b = (Blocks.of(read(args, split), extract, CLIP_FRONT_END.hop / RATE) for read in (jamendo, mir1k))
    both = Blocks(np.concatenate([a.features, b.features]), np.concatenate([a.targets, b.targets]))
    return {"Jamendo": a, "MIR-1K": b, "together": both}


def trial(recipe: LogMelRecipe, train: Blocks, test: Blocks, args: argparse.Namespace) -> tuple[float, float]:
    torch.manual_seed(args.seed)
    network = recipe.build()
    # The Bi-LSTM decides all through an image, and learns from all of those decisions.
    recurrent, first = isinstance(network, BiLSTM), WINDOW // 2 % recipe.network.stride
    decided = range(first, WINDOW, recipe.network.stride) if recurrent else [WINDOW // 2]

    def logits(images: torch.Tensor) -> torch.Tensor:
        return network.run(images[:, first:], [])[0] if recurrent else network.classify(images)[:, None]

    def loss(random: np.random.Generator) -> torch.Tensor:
        images, targets = train.draw(BATCH, WINDOW, random)
        return functional.binary_cross_entropy_with_logits(logits(images).float(), targets[:, decided])

    with tempfile.TemporaryDirectory() as folder:
        options = {"steps": args.steps, "seed": args.seed, "checkpoint": Path(folder, "network.pt")}
        fit(network, recipe.optimisers(network), loss, report=lambda _: None, **options)
    middle = decided.index(WINDOW // 2)
    return accuracy_and_f1(lambda images: logits(images)[:, middle], test, WINDOW, SCORED_EVERY)


def main() -> None:
    parser = arguments(__doc__, steps=240)
    parser.add_argument("--width", type=int, default=8, help="of the convolutional networks; 64 in the paper")
    parser.add_argument("--depths", nargs="+", default=["18", "34"])
    parser.add_argument("--only", default="", metavar="TEXT", help="the rows whose name holds this")
    args = parser.parse_args()
    width = {"width": str(args.width)}
    recipes = {"shallow-cnn": load_recipe("shallow-cnn").changed(width), "bi-lstm": load_recipe("bi-lstm")}
    for depth in args.depths:
        for name in "resnet", "se-resnet", "sdp-resnet":
            recipes[f"{name} {depth}"] = load_recipe(name).changed({**width, "depth": depth})
    unskipped = {**width, "depth": args.depths[0], "skip": "false"}
    recipes[f"sdp-resnet {args.depths[0]}, skip=false"] = load_recipe("sdp-resnet").changed(unskipped)
    train, test = data_sets(args, "train"), data_sets(args, "test")
    heading("network", "parameters", *train)
    shares = [float(blocks.targets.mean()) for blocks in test.values()]
    row("always vocal", 0, *(f"{share:.3f} / {2 * share / (1 + share):.3f}" for share in shares))
    for name, recipe in recipes.items():
        if args.only not in name:
            continue
        scores = [trial(recipe, train[data], test[data], args) for data in train]
        parameters = sum(p.numel() for p in recipe.build().parameters())
        row(name, f"{parameters:,}", *(f"{accuracy:.3f} / {f1:.3f}" for accuracy, f1 in scores))


if __name__ == "__main__":
    main()
