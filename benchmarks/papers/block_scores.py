"""What the experiments of Gui et al. and Romero-Arenas et al. share: data, and scoring bare networks."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
import torch

from vocalgate.audio import find_audio
from vocalgate.train.clips import Cache, Clip, default_folder
from vocalgate.train.corpus import Sources, load
from vocalgate.train.loop import autocast
from vocalgate.train.methods.shared.blocks import Blocks


def arguments(description: str, steps: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--steps", type=int, default=steps, help="of each training")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--work-dir", type=Path, default=default_folder(), help="for decoded audio")
    return parser


def jamendo(args: argparse.Namespace, split: str) -> list[Clip]:
    role = "songs" if split == "train" else "valid"
    files, _ = find_audio([args.corpus / "jamendo" / split])
    if not files:
        raise SystemExit(f"{args.corpus}: no audio in jamendo/{split}")
    return load(Cache(args.work_dir), Sources(**{role: files}), role).clips


def stems(song: Path) -> tuple[np.ndarray, np.ndarray]:
    """A MIR-1K song's voice and accompaniment, equally loud."""
    voice, music = (
        soundfile.read(song / f"{n}.opus", dtype="float32")[0] for n in ("vocals", "accompaniment")
    )
    return voice, music * (voice.std() / music.std())


def accuracy_and_f1(
    classify: Callable[[torch.Tensor], torch.Tensor], blocks: Blocks, length: int, every: int
) -> tuple[float, float]:
    """Of the unsmoothed decisions on one frame in ``every``, at a threshold of 0.5."""
    centres = np.arange(0, len(blocks.targets), every)
    with torch.inference_mode(), autocast():
        batches = np.split(centres, range(128, len(centres), 128))
        found = torch.cat([classify(blocks.around(batch, length)[0]) > 0 for batch in batches]).numpy()
    truth = blocks.targets[centres] > 0.5
    return float((found == truth).mean()), float(2 * (found & truth).sum() / (found.sum() + truth.sum()))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))
