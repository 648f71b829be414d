"""Labels from a model, for music that has none or only rough ones."""

from __future__ import annotations

import numpy as np
import torch
from scipy.special import expit

from vocalgate.base.grid import probability_on_grid
from vocalgate.base.stage import Floats
from vocalgate.detection.detect import detect
from vocalgate.detection.model import Model, locate
from vocalgate.errors import ModelError
from vocalgate.stages.smoothing import to_logits
from vocalgate.train.clips import RATE, Cache, Clip, Pool
from vocalgate.train.encoding import Encoder
from vocalgate.train.export import load_weights
from vocalgate.train.networks.whisper import FRAMES, FRONT_END, STRIDE, WhisperNetwork

# The teacher's share in a labelled song's target. It softens the labels' own slips and loose boundaries.
_TEACHER_SHARE = 0.4
# Of the time in which a sung excerpt may hold a voice, at least this share does.
_SUNG_SHARE = 0.7


class Teacher:
    """Any model. One of the ``accurate`` recipe is run through the cache of its encoder's output."""

    def __init__(self, name: str, cache: Cache) -> None:
        self.model, self._cache = Model.load(name), cache
        self._whisper: tuple[WhisperNetwork, Encoder] | None = None
        if self.model.front_end == FRONT_END and self.model.provenance.get("recipe") == "accurate":
            network = WhisperNetwork(FRAMES).eval()
            try:
                load_weights(network, locate(name))
            except ModelError:  # Another release's layers: it can still be run whole.
                return
            self._whisper = network, Encoder(network, cache.folder)

    def label(self, pool: Pool) -> Pool:
        """The same audio, with the teacher's probabilities as its targets."""
        return self._cache.relabelled(pool, self.model.digest, self._probability)

    def _probability(self, clip: Clip) -> Floats:
        if not self._whisper:
            return probability_on_grid(detect(clip.samples, RATE, model=self.model))
        network, encoder = self._whisper
        with torch.no_grad():
            logits = network.decide(torch.from_numpy(encoder.of_clip(clip)).float()[None])[0]
        probability = torch.sigmoid(logits * network.calibration[0] + network.calibration[1]).numpy()
        centres = np.arange(len(probability)) * STRIDE - 0.5
        return np.asarray(np.interp(np.arange(len(clip.target)), centres, probability), np.float32)


def blended(song: Clip, opinion: Clip) -> Clip:
    return Clip(song.samples, song.target + _TEACHER_SHARE * (opinion.target - song.target), song.level)


def known_as_sung(excerpt: Clip, opinion: Clip) -> Clip:
    """The teacher's timing, with its odds raised until most of what the rough labels allow counts as sung.

    That keeps the pauses, and does not pass on the teacher's deafness to a kind of voice.
    """
    allowed, logits = excerpt.target > 0.5, to_logits(opinion.target)
    if not allowed.any():
        return opinion
    lift = max(1.0, 1.5 - float(np.quantile(logits[allowed], 1 - _SUNG_SHARE)))
    return Clip(excerpt.samples, expit(logits + lift * allowed).astype(np.float32), excerpt.level)
