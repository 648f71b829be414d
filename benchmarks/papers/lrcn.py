"""The experiments of Romero-Arenas et al. (2022): with and without separation, by features, by block length.

Each LRCN learns from jamendo/train and is scored on jamendo/valid, as the authors' code scores it: accuracy /
F-measure of its unsmoothed decisions. The U-Net is the model's own. Its SDR on mir1k/test comes first.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from block_scores import accuracy_and_f1, arguments, heading, jamendo, row, stems

from vocalgate import Model
from vocalgate.detection.graph import separate
from vocalgate.detection.model import graph_of
from vocalgate.train.export import load_weights
from vocalgate.train.methods.lrcn.recipe import GROUPS, RECIPE, LRCNRecipe
from vocalgate.train.methods.lrcn.separator import CONTEXT, as_separator
from vocalgate.train.methods.lrcn.unet import Levelled, UNet
from vocalgate.train.methods.shared.blocks import Blocks

EVERYTHING = replace(RECIPE, features=",".join(GROUPS))
SCORED_EVERY = 4


def report_sdr(model: Model, corpus: Path) -> None:
    """The voice's energy over the error's, for each whole song mixed at 0 dB: the mix itself scores 0 dB."""
    levelled = Levelled(UNet(model.provenance["settings"]["unet_width"]), CONTEXT)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "unet.onnx")
        path.write_bytes(graph_of(model).spec.separator.graph)
        load_weights(levelled, path)
    separator, ratios = as_separator(levelled.unet), []
    for voice, music in map(stems, sorted((corpus / "mir1k" / "test").iterdir())):
        ratios.append(20 * np.log10(voice.std() / (separate(separator, voice + music) - voice).std()))
    print(f"SDR on {len(ratios)} songs: mean {np.mean(ratios):.2f} dB, median {np.median(ratios):.2f} dB\n")


def trial(recipe: LRCNRecipe, data: list[Blocks], args: argparse.Namespace) -> str:
    spans = dict(zip(GROUPS, EVERYTHING.front_end.columns, strict=True))
    columns = np.r_[tuple(spans[name] for name in recipe.features.split(","))]
    train, valid = (replace(blocks, features=blocks.features.take(columns, axis=1)) for blocks in data)
    torch.manual_seed(args.seed)
    network = recipe.build()
    network.standardise(train.sample())
    with tempfile.TemporaryDirectory() as folder:
        recipe.fit(network, train, Path(folder, "lrcn.pt"), lambda _: None, steps=args.steps, seed=args.seed)
    return "{:.3f} / {:.3f}".format(*accuracy_and_f1(network.classify, valid, recipe.block, SCORED_EVERY))


def main() -> None:
    parser = arguments(__doc__, steps=500)
    parser.add_argument("--model", default="lrcn", help="whose U-Net to use")
    args = parser.parse_args()
    model = Model.load(args.model)
    if not graph_of(model).spec.separator:
        parser.error(f"{args.model} has no U-Net")
    report_sdr(model, args.corpus)
    splits = [jamendo(args, split) for split in ("train", "valid")]
    mixed, separated = (
        [EVERYTHING.blocks(c, s) for c in splits] for s in (None, graph_of(model).spec.separator)
    )
    paper = replace(RECIPE, features="mfcc,lpcc,plp,spectral", block=20, recurrent=False)
    variants = {
        "the paper's settings": paper,
        "a real recurrence": replace(paper, recurrent=True),
        **{
            f"features {f}": replace(paper, features=f)
            for f in [*GROUPS, "plp,spectral", EVERYTHING.features]
        },
        **{f"{block} frames a block": replace(paper, block=block) for block in (5, 10, 29)},
    }
    heading("LRCN", "separated", "not separated")
    for name, recipe in variants.items():
        row(name, trial(recipe, separated, args), trial(recipe, mixed, args) if recipe is paper else "")


if __name__ == "__main__":
    main()
