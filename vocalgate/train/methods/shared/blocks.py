"""Features computed once, for networks that learn from blocks of frames with no augmentation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from tqdm import tqdm

from vocalgate.base.stage import Floats
from vocalgate.train.clips import GRID, RATE, Clip, Random


@dataclass(frozen=True)
class Blocks:
    """The frames of many clips, end to end, and the target of each."""

    features: NDArray[np.float16]
    targets: Floats

    @staticmethod
    def of(clips: Sequence[Clip], extract: Callable[[Floats], Floats], frame_seconds: float) -> Blocks:
        """``extract`` turns audio into frames that lie ``frame_seconds`` apart."""
        features, targets = [], []
        for clip in tqdm(clips, desc="computing features", unit=" clips", leave=False, disable=None):
            features.append(extract(clip.audio).astype(np.float16))
            cells = np.arange(len(features[-1])) * (frame_seconds * RATE / GRID)
            targets.append(clip.target[np.minimum(cells.astype(int), len(clip.target) - 1)])
        return Blocks(np.concatenate(features), np.concatenate(targets))

    def around(self, centres: NDArray[np.int64], length: int) -> tuple[Tensor, Tensor]:
        """Features ``(centres, length, width)`` and targets; a centre is at ``length // 2`` in its block."""
        frames = (centres[:, None] + np.arange(length) - length // 2) % len(self.targets)
        return torch.from_numpy(self.features[frames]).float(), torch.from_numpy(self.targets[frames])

    def draw(self, count: int, length: int, random: Random) -> tuple[Tensor, Tensor]:
        return self.around(random.integers(len(self.targets), size=count), length)

    def sample(self) -> Tensor:
        """Some thousands of frames, evenly spaced."""
        return torch.from_numpy(self.features[:: len(self.features) // 8192 + 1]).float()
