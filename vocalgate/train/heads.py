"""Batches for a head on a frozen encoder: whole recordings, and mixes that are drawn and encoded once."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from vocalgate.base.stage import Floats
from vocalgate.train.clips import Clip, Random
from vocalgate.train.encoding import Encoded, Encoder
from vocalgate.train.networks.whisper import FRAMES, STRIDE

Example = tuple[Encoded, Floats]
"""The encoder's output, and a target for every second row of it."""

_OUTPUTS = FRAMES // STRIDE - 8  # A little under ten seconds, the length of many excerpts.


def recordings(encoder: Encoder, clips: Sequence[Clip]) -> list[Example]:
    """Those that are long enough, as they are."""
    examples = []
    for clip in tqdm(clips, "encoding", unit=" clips", leave=False, disable=None):
        if len(clip.target) >= _OUTPUTS * STRIDE:
            encoded = encoder.of_clip(clip)
            centres = np.arange(len(encoded) // 2) * STRIDE - 0.5
            target = np.interp(centres, np.arange(len(clip.target)), clip.target)
            examples.append((encoded, target.astype(np.float32)))
    return examples


def mixes(encoder: Encoder, draw: Callable[[Random], tuple[Floats, Floats]], count: int) -> list[Example]:
    """``count`` of what ``draw`` gives: a window's features and its targets."""
    numbers = tqdm(range(count), "encoding", unit=" mixes", leave=False, disable=None)
    drawn = (draw(np.random.default_rng(number)) for number in numbers)
    return [(encoder.of_window(features), target) for features, target in drawn]


class Batches:
    """Draws excerpts from kinds of examples, each kind with its share."""

    def __init__(self, kinds: Sequence[tuple[float, list[Example]]]) -> None:
        self._examples = [example for _, examples in kinds for example in examples]
        lengths = [(share, np.array([len(target) for _, target in kind])) for share, kind in kinds if kind]
        odds = np.concatenate([share * length / length.sum() for share, length in lengths])
        self._odds = odds / odds.sum()

    def draw(self, size: int, random: Random) -> tuple[Tensor, Tensor]:
        rows, targets = [], []
        for index in random.choice(len(self._examples), size, p=self._odds):
            encoded, target = self._examples[index]
            first = int(random.integers(len(target) - _OUTPUTS + 1))
            rows.append(encoded[2 * first : 2 * (first + _OUTPUTS)])
            targets.append(target[first : first + _OUTPUTS])
        return torch.from_numpy(np.stack(rows)).float(), torch.from_numpy(np.stack(targets))
