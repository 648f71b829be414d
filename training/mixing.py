"""Draws the mixes of ``vocalgate.train.mixes`` a batch at a time, from audio that stays on the GPU."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from vocalgate.train.clips import GRID, RATE, Clip
from vocalgate.train.mixes import KINDS, Layer, groups, kind_chances
from vocalgate.train.pools import Pools

_LAYERS = max(map(len, KINDS.values()))
_ROOMS = 512
# A room's echo ends within this many cells. As many are drawn before each mix, and dropped after filtering.
_ROOM_CELLS = 80


class Store:
    """Clips end to end on one device, after one cell of silence."""

    def __init__(self, clips: Sequence[Clip], device: torch.device) -> None:
        lengths = [len(clip.target) for clip in clips]
        starts = np.cumsum([1, *lengths])
        self.lengths, self.starts = torch.tensor(lengths, device=device), torch.tensor(starts, device=device)
        self.levels = torch.tensor([clip.level for clip in clips], device=device)
        self._targets = torch.from_numpy(
            np.concatenate([np.zeros(1, np.float32), *(c.target for c in clips)])
        ).to(device)
        self._samples = torch.zeros(int(starts[-1]), GRID, dtype=torch.int16, device=device)
        for clip, start in zip(clips, starts.tolist(), strict=False):
            self._samples[start : start + len(clip.target)] = torch.tensor(clip.samples).view(-1, GRID)

    def places(self, clips: Tensor, first: Tensor, cells: int) -> Tensor:
        """Where each cell of these excerpts is kept. What lies outside its clip gets the silent cell."""
        within = first.unsqueeze(-1) + torch.arange(cells, device=first.device)
        inside = (within >= 0) & (within < self.lengths[clips].unsqueeze(-1))
        return (within + self.starts[clips].unsqueeze(-1)) * inside

    def read(self, places: Tensor) -> tuple[Tensor, Tensor]:
        """The 16-bit samples and the targets."""
        return self._samples[places].flatten(-2), self._targets[places]


class BatchMixer:
    """Mixes of at least ``cells`` cells. Each layer may also get a room and an equaliser of its own."""

    def __init__(self, pools: Pools, shares: Mapping[str, float], cells: int, device: torch.device) -> None:
        kinds, named = kind_chances(pools, shares), {n: g for n, g in groups(pools).items() if g.clips}
        distinct = {id(clip): clip for group in named.values() for clip in group.clips}
        numbers = {identity: number for number, identity in enumerate(distinct)}
        self._store = Store(list(distinct.values()), device)
        self._cells = -(-(cells + _ROOM_CELLS) // 128) * 128  # A length for which the FFT is quick.
        self._rooms = _rooms(self._cells * GRID).to(device)
        # Group g's running totals go from g to g + 1, so that one search serves all groups.
        totals = [number + group.totals for number, group in enumerate(named.values())]
        self._totals = torch.tensor(np.concatenate(totals), device=device)
        self._clips = torch.tensor([numbers[id(c)] for g in named.values() for c in g.clips], device=device)
        self._kinds = torch.tensor(list(kinds.values()), device=device).cumsum(0)[:-1]

        def rows(layers: Sequence[Layer]) -> list[tuple[float, ...]]:
            used = [(list(named).index(layer.group), *layer[1:]) for layer in layers if layer.group in named]
            return [*used, *[(0, 0, 0, 0)] * (_LAYERS - len(used))]

        self._layers = torch.tensor([rows(KINDS[kind]) for kind in kinds], dtype=torch.float32, device=device)

    def draw(self, count: int) -> tuple[Tensor, Tensor]:
        """``(count, samples)`` of audio with an RMS of about 1, and ``(count, cells)`` of targets."""
        kind, pick, place, level, present, room = torch.rand(6, count, _LAYERS, device=self._kinds.device)
        group, low, high, chance = self._layers[
            torch.searchsorted(self._kinds, kind[:, 0].contiguous())
        ].unbind(-1)
        clips = self._clips[torch.searchsorted(self._totals, group.double() + (1 - pick.double()))]
        # An excerpt may hang over the clip's ends, so that starts out of silence are seen too.
        spare, overhang = self._store.lengths[clips] - self._cells, self._cells // 8
        first = spare.clamp(max=0) - overhang + (place * (spare.abs() + 2 * overhang)).long()
        samples, targets = self._store.read(
            self._store.places(clips, first, self._cells) * (present < chance).unsqueeze(-1)
        )
        gains = 10 ** (torch.lerp(low, high, level) / 20) / self._store.levels[clips]
        spectra = torch.fft.rfft(samples * gains.unsqueeze(-1)).mul_(self._rooms[(room * _ROOMS).long()])
        return torch.fft.irfft(spectra.sum(1))[:, _ROOM_CELLS * GRID :], targets.amax(1)[:, _ROOM_CELLS:]


def _rooms(length: int) -> Tensor:
    """Frequency responses: half are flat, and the rest an equaliser, with or without an echo."""
    random, seconds = np.random.default_rng(0), np.arange(_ROOM_CELLS * GRID) / RATE
    hertz = np.fft.rfftfreq(length, 1 / RATE)
    octaves = np.log2(hertz + 60)
    responses = np.ones((_ROOMS, len(hertz)), np.complex64)
    for response in responses[: _ROOMS // 2]:
        decibels = np.interp(octaves, np.linspace(octaves[0], octaves[-1], 8), random.normal(0, 4, 8))
        response *= 10 ** (decibels / 20)
        if random.random() < 0.5:
            echo = random.standard_normal(len(seconds)) * 1e-3 ** (seconds / random.uniform(0.2, 1.8))
            echo[: int(random.integers(100, 900))] = 0
            wet = 10 ** (random.uniform(-18, -2) / 20) / np.hypot(1, hertz / random.uniform(1500, 8000))
            response *= 1 + wet * np.fft.rfft(echo / np.linalg.norm(echo), length)
        response /= np.sqrt(np.mean(np.abs(response[(hertz > 100) & (hertz < 2000)]) ** 2))
    return torch.from_numpy(responses)
