"""A batch's log-mel, plain or bent as in ``vocalgate.train.augment``."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from vocalgate.stages.banks import hann, mel_bank
from vocalgate.train.augment import TEMPO_OCTAVES, WARPS, equaliser
from vocalgate.train.clips import GRID
from vocalgate.train.neural import NeuralRecipe

_EQUALISERS = 4096
# Room before the first frame, for half a window and for the outputs by which a causal network is late.
_MARGIN_CELLS = 20


class Features:
    """For one recipe's front end and network. ``cells`` is how much audio an example needs."""

    def __init__(self, recipe: NeuralRecipe, frames: int, device: torch.device) -> None:
        front, network, random = recipe.front_end, recipe.network, np.random.default_rng(0)
        self._front, self._stride = front, network.stride
        self.cells = int(frames * front.hop * 2**TEMPO_OCTAVES / GRID) + 2 * _MARGIN_CELLS
        self._frames = torch.arange(frames, device=device)
        late = network.lookahead + 1 - network.stride if network.mode == "stateful" else 0
        self._outputs = self._frames[:: network.stride] - late
        self._window = torch.tensor(hann(front.win_length, front.n_fft), device=device)
        self._banks = torch.tensor(np.stack([mel_bank(front, float(w)).T for w in WARPS]), device=device)
        self._equalisers = torch.tensor(
            np.stack([equaliser(front.n_mels, random) for _ in range(_EQUALISERS)]), device=device
        )

    def plain(self, audio: Tensor, semitones: float = 0) -> tuple[Tensor, Tensor]:
        """The features of audio from its ``_MARGIN_CELLS`` on, and each output's place in samples."""
        start = _MARGIN_CELLS * GRID
        centres = (start + self._frames * self._front.hop).expand(len(audio), -1)
        bank = self._banks[int(np.abs(np.log2(WARPS) * 12 - semitones).argmin())]
        return self._log_mel(audio, centres, bank), start + self._outputs * self._front.hop

    def bent(self, audio: Tensor, targets: Tensor, twins: int = 0, lag: float = 0) -> tuple[Tensor, Tensor]:
        """Features and each output's target. The first ``twins`` recur at the end, ``lag`` outputs on."""
        count, device = len(audio), audio.device
        tempo, warp, curve = torch.rand(3, count, device=device)
        rows = torch.arange(count + twins, device=device)
        again, rows = rows >= count, rows % count
        hops = (self._front.hop * 2 ** (TEMPO_OCTAVES * (2 * tempo - 1))).round().long()[rows, None]
        starts = _MARGIN_CELLS * GRID + (again[:, None] * hops * (lag * self._stride)).round().long()
        banks = self._banks[(warp * len(WARPS)).long()] * self._equalisers[(curve * _EQUALISERS).long(), None]
        features = self._log_mel(_mastered(audio)[rows], starts + self._frames * hops, banks[rows])
        cells = (starts + self._outputs * hops) / GRID - 0.5
        before, targets = cells.long(), targets[rows]
        return features, torch.lerp(targets.gather(1, before), targets.gather(1, before + 1), cells - before)

    def _log_mel(self, audio: Tensor, centres: Tensor, banks: Tensor) -> Tensor:
        size, rows = self._front.n_fft, torch.arange(len(audio), device=audio.device)[:, None]
        spectra = torch.fft.rfft(audio.unfold(1, size, 1)[rows, centres - size // 2].mul_(self._window))
        return torch.log(spectra.abs().square_() @ banks + self._front.floor)


def _mastered(audio: Tensor) -> Tensor:
    """At a random level; some are compressed, and some softly clipped."""
    level, squeeze, clipped, ceiling = torch.rand(4, len(audio), 1, device=audio.device)
    power = audio.reshape(len(audio), -1, GRID).square().mean(2, keepdim=True).transpose(1, 2)
    power = functional.avg_pool1d(power, 15, 1, 7, count_include_pad=False)[:, 0]
    mean = power.mean(1, keepdim=True) + 1e-12
    gain = (power / mean + 0.2) ** (squeeze - 0.7).clamp(min=0).neg()
    audio = audio * functional.interpolate(gain[:, None], audio.shape[1], mode="linear")[:, 0]
    ceiling = mean.sqrt() * torch.where(clipped < 0.1, 1.5 + 1.5 * ceiling, 100)
    return torch.tanh(audio / ceiling) * (ceiling * torch.pow(10, (37 * level - 45) / 20))
