"""The scripts for long runs on a GPU, here on the CPU, against the front end and the mixer of `train`."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from test_train import RATE, warble

import vocalgate

torch = pytest.importorskip("torch", reason="needs the train extra")
CPU = torch.device("cpu")


@pytest.fixture(autouse=True)
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1])


def pools_of(**kinds):
    from vocalgate.train.pools import Pools

    empty = ("songs", "taught", "karaoke", "vocals", "speech", "backings", "breaks", "leads", "valid")
    return Pools(**{name: [] for name in empty} | kinds, key="")


@pytest.mark.parametrize("name", ["fast", "accurate", "wide"])
def test_a_batchs_features_are_the_front_ends(name):
    from training.features import Features
    from training.fit import RECIPES

    front, audio = RECIPES[name].front_end, warble(3, 1, 2, 0).astype(np.float32)
    ours, places = Features(RECIPES[name], 100, CPU).plain(torch.from_numpy(audio)[None])
    np.testing.assert_allclose(ours[0], front.extract(audio, RATE)[places[0] // front.hop :][:100], atol=0.01)


@pytest.mark.parametrize(("name", "late"), [("fast", 0), ("live", 5), ("accurate", 0)])
def test_targets_stay_aligned_and_twins_are_the_same_mix_moved(name, late, monkeypatch):
    from training import mixing
    from training.features import Features
    from training.fit import RECIPES
    from vocalgate.train.clips import Clip

    monkeypatch.setattr(mixing, "_ROOMS", 1)  # Only the flat one.
    torch.manual_seed(0)
    target, stride = np.arange(2000) // 100 % 2, RECIPES[name].network.stride
    clip = Clip.of(np.random.default_rng(0).normal(size=320_000) * np.repeat(target, 160), target)
    features = Features(RECIPES[name], 400, CPU)
    mixer = mixing.BatchMixer(pools_of(songs=[clip]), {"songs": 1}, features.cells, CPU)
    heard, wanted = features.bent(*mixer.draw(4), twins=1, lag=1)
    level = heard.mean(2).roll(late, 1)[:, ::stride]
    assert ((level > level.amax(1, keepdim=True) - 2.5) == (wanted > 0.5))[:, 3:].float().mean() > 0.975
    assert torch.equal(wanted[0, 1:], wanted[4, :-1])
    assert torch.allclose(heard[0, stride:].exp(), heard[4, :-stride].exp(), atol=1e-6)


def test_both_mixers_draw_the_same_mixes(monkeypatch):
    from training import mixing
    from vocalgate.train.augment import Mixer
    from vocalgate.train.clips import Clip

    def tone(hertz, voiced):
        return [Clip.of(np.sin(np.arange(60 * RATE) * 2 * np.pi * hertz / RATE), np.full(6000, voiced))]

    def profile(audio):
        """How often each tone is heard, and its mean level in dB."""
        spectra = np.abs(np.fft.rfft(np.asarray(audio)[:, :160]))[:, [5, 10, 15, 20]] / 80 / 2**0.5
        return (spectra > 0.01).mean(0), [np.log10(s[s > 0.01]).mean() * 20 for s in spectra.T]

    monkeypatch.setattr(mixing, "_ROOMS", 1)
    torch.manual_seed(0)
    pools = pools_of(songs=tone(500, 1), vocals=tone(1000, 1), backings=tone(1500, 0), leads=tone(2000, 0))
    shares, random = {"songs": 1, "remix": 2, "instrumental": 1}, np.random.default_rng(0)
    audio, targets = mixing.BatchMixer(pools, shares, 2, CPU).draw(600)
    single = Mixer(pools, shares)
    chances, levels = profile([single.draw(2, random)[0] for _ in range(2000)])
    assert profile(audio)[0] == pytest.approx(chances, abs=0.06)
    assert profile(audio)[1] == pytest.approx(levels, abs=1.5)
    assert targets.mean().item() == pytest.approx(0.75, abs=0.05)


def test_a_teacher_labels_and_its_student_becomes_a_model(tmp_path, monkeypatch):
    from training import export, fit, mixing, prepare
    from training.material import Material

    monkeypatch.setattr(mixing, "_ROOMS", 4)
    monkeypatch.setattr(fit, "_WARM_UP_STEPS", 5)
    monkeypatch.setattr(fit, "_STUDENT_FRAMES", 0)
    torch.set_num_threads(1)
    for seed in range(7):
        start = 1 + seed % 3
        soundfile.write(tmp_path / f"{seed}.wav", warble(8, start, start + 4, seed), RATE)
        if seed:
            (tmp_path / f"{seed}.lab").write_text(f"{start} {start + 4} sing\n")
    work, brief = str(tmp_path / "work"), ["--steps", "40", "--batch", "3"]
    prepare.main([work, str(tmp_path)])
    fit.main([work, "fast", "teacher", *brief, "--label"])
    [taught] = Material(tmp_path / "work").pools(["teacher"]).taught
    assert np.mean((taught.target > 0.5) == (abs(np.arange(800) - 300) < 200)) > 0.94
    fit.main([work, "live", "student", *brief, "--teachers", "teacher"])
    export.main([work, "student", str(tmp_path / "mine.onnx")])
    activity = vocalgate.detect(warble(8, 2.5, 5.5, 7), RATE, model=tmp_path / "mine.onnx")
    assert np.mean(activity.mask == (abs(activity.times - 4) < 1.5)) > 0.9
    assert vocalgate.Model.load(tmp_path / "mine.onnx").provenance["sources"] == ["other audio", "whisper"]
