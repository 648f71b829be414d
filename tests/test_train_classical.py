"""The forest, gmm and svm recipes: their graphs against scikit-learn, and training from the command line."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
import soundfile
from click.testing import CliRunner
from numpy.testing import assert_allclose

pytest.importorskip("skl2onnx")

import onnxruntime
from sklearn.ensemble import RandomForestClassifier
from sklearn.mixture import GaussianMixture
from sklearn.svm import SVC

import vocalgate
from vocalgate.cli import main
from vocalgate.train.classical import _model
from vocalgate.train.recipes import forest, gmm, svm

RATE = 16_000
VOCAL = np.arange(300) % 3 == 0
ROWS = (np.random.default_rng(0).normal(size=(300, 4)) + np.outer(VOCAL, [1, 0, 2, 0])).astype(np.float32) * 9


def logits(recipe):
    model = _model(recipe.fit(ROWS, VOCAL, 0), 4).SerializeToString()
    return onnxruntime.InferenceSession(model).run(None, {"features": ROWS[None]})[0][0]


def test_the_forests_probability_is_the_mean_of_its_trees():
    fitted = RandomForestClassifier(9, max_features=4, max_leaf_nodes=12, random_state=0).fit(ROWS, VOCAL)
    probability = 1 / (1 + np.exp(-logits(replace(forest.RECIPE, trees=9, leaves=12))))
    assert_allclose(probability, fitted.predict_proba(ROWS)[:, 1], atol=1.1e-3)


def test_the_svms_logit_is_its_decision_function():
    scaled = (ROWS - ROWS.mean(axis=0)) / ROWS.std(axis=0)
    expected = SVC(C=256, gamma=1 / 32).fit(scaled, VOCAL).decision_function(scaled)
    assert_allclose(logits(svm.RECIPE), expected, atol=0.02)


def test_the_gmms_logit_is_the_log_likelihood_ratio(monkeypatch):
    fitted = []

    def remembered(*args, **keywords):
        fitted.append(GaussianMixture(*args, **keywords))
        return fitted[-1]

    monkeypatch.setattr(gmm, "GaussianMixture", remembered)
    actual = logits(replace(gmm.RECIPE, gaussians=5))
    music, voice = (m.score_samples((ROWS - ROWS.mean(axis=0)) / ROWS.std(axis=0)) for m in fitted)
    assert_allclose(actual, voice - music, atol=1e-3)
    assert actual[VOCAL].mean() > 0 > actual[~VOCAL].mean()


def song(path, start, end):
    """A buzz over noise, from ``start`` to ``end``, with a click each half second."""
    time = np.arange(16 * RATE) / RATE
    noise = np.random.default_rng(start).normal(0, 0.01, len(time)) * (1 + 30 * (time % 0.5 < 0.004))
    buzz = 0.2 * scipy.signal.sawtooth(2 * np.pi * 220 * time) * ((time >= start) & (time < end))
    path.parent.mkdir(exist_ok=True)
    soundfile.write(path, noise + buzz, RATE)
    path.with_suffix(".lab").write_text(f"{start} {end} sing\n")


def train(folder, recipe, *options):
    arguments = [
        "train",
        recipe,
        folder / "songs",
        "-o",
        folder / "m.onnx",
        "--work-dir",
        folder / "work",
        *options,
    ]
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize(
    ("recipe", "setting"), [("forest", "trees=8"), ("gmm", "gaussians=4"), ("svm", "c=10")]
)
def test_a_recipe_learns_to_find_the_voice_in_a_new_song(tmp_path, recipe, setting):
    song(tmp_path / "songs/a.wav", 2, 9)
    song(tmp_path / "valid/b.wav", 6, 14)
    song(tmp_path / "new.wav", 4, 11)
    result = train(tmp_path, recipe, "--set", setting, "--valid", tmp_path / "valid")
    assert result.exit_code == 0, result.output
    (segment,) = vocalgate.detect(tmp_path / "new.wav", model=tmp_path / "m.onnx").segments()
    assert (segment.start, segment.end) == pytest.approx((4, 11), abs=0.55)


@pytest.mark.parametrize(
    ("recipe", "end", "message"), [("forest", 16, "both vocal and non-vocal"), ("gmm", 2, "gaussians=N")]
)
def test_too_little_of_a_class_is_explained(tmp_path, recipe, end, message):
    song(tmp_path / "songs/a.wav", 0, end)
    result = train(tmp_path, recipe)
    assert result.exit_code == 1
    assert message in result.output
    assert not (tmp_path / "m.onnx").exists()
