"""The shipped models of Gui et al. (2022) and Romero-Arenas et al. (2022)."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

import vocalgate
from vocalgate.base.grid import on_grid
from vocalgate.formats import read_timeline

pytestmark = pytest.mark.parametrize("name", ["se-resnet", "sdp-resnet", "lrcn"])


def test_neither_the_block_size_nor_the_level_matters(name):
    audio, rate = soundfile.read(Path(__file__).parents[1] / "examples" / "synthetic.ogg", dtype="float32")
    audio = np.atleast_2d(audio[: 7 * rate].T)
    whole = vocalgate.detect(audio, rate, model=name).probability
    stream = vocalgate.Model.load(name).stream(rate, len(audio))
    parts = [*map(stream.push, np.array_split(audio, 37, axis=1)), stream.flush()]
    np.testing.assert_allclose(np.concatenate([part.probability for part in parts]), whole, atol=1e-3)
    np.testing.assert_allclose(vocalgate.detect(audio / 10, rate, model=name).probability, whole, atol=0.05)


def test_silence_is_not_a_voice(name):
    assert not vocalgate.detect(np.zeros(48_000, np.float32), 16_000, model=name).mask.any()


def test_the_voice_is_found_in_real_songs(name, corpus):
    right = []
    for path in sorted((corpus / "jamendo" / "valid").glob("*.opus"))[:3]:
        audio, rate = soundfile.read(path, 40 * 16_000)
        found = on_grid(vocalgate.detect(audio, rate, model=name))
        right.append(found == on_grid(read_timeline(path.with_suffix(".lab")))[: len(found)])
    assert np.mean(right) > 0.8
