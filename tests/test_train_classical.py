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
from vocalgate.base.reading import Reading
from vocalgate.cli import main
from vocalgate.train.methods.forest import recipe as forest
from vocalgate.train.methods.gmm import recipe as gmm
from vocalgate.train.methods.gmm.mixtures import as_matrix, discriminate
from vocalgate.train.methods.shared.classical import _as_recorded, _model
from vocalgate.train.methods.svm import recipe as svm

RATE = 16_000
VOCAL = np.arange(300) % 3 == 0
ROWS = (np.random.default_rng(0).normal(size=(300, 4)) + np.outer(VOCAL, [1, 0, 2, 0])).astype(np.float32) * 9


def logits(recipe, rows=ROWS):
    model = _model(recipe.fit(rows, VOCAL, 0), 4).SerializeToString()
    return onnxruntime.InferenceSession(model).run(None, {"features": ROWS[None]})[0][0]


@pytest.mark.parametrize("motion", [0, 2])
def test_the_forests_probability_is_the_mean_of_its_trees(motion):
    recipe = replace(forest.RECIPE, coefficients=2, motion=motion, trees=9, leaves=12)
    rows = recipe.prepare(ROWS)
    fitted = RandomForestClassifier(9, max_features=4, max_leaf_nodes=12, random_state=0).fit(rows, VOCAL)
    probability = 1 / (1 + np.exp(-logits(recipe, rows)))
    assert_allclose(probability, fitted.predict_proba(rows)[:, 1], atol=1.1e-3)


def test_the_svms_logit_is_its_decision_function():
    scaled = (ROWS - ROWS.mean(axis=0)) / ROWS.std(axis=0)
    expected = SVC(C=256, gamma=1 / 32).fit(scaled, VOCAL).decision_function(scaled)
    assert_allclose(logits(svm.RECIPE), expected, atol=0.02)


@pytest.mark.parametrize("level_deltas", [False, True])
def test_the_gmms_logit_is_the_log_likelihood_ratio(monkeypatch, level_deltas):
    fitted = []

    def remembered(*args, **keywords):
        fitted.append(GaussianMixture(*args, **keywords))
        return fitted[-1]

    monkeypatch.setattr(gmm, "GaussianMixture", remembered)
    actual = logits(replace(gmm.RECIPE, gaussians=5, refinements=0, level_deltas=level_deltas))
    scaled = ((ROWS - ROWS.mean(axis=0)) / ROWS.std(axis=0))[:, int(level_deltas) :]
    music, voice = (m.score_samples(scaled) for m in fitted)
    assert_allclose(actual, voice - music, atol=1e-3)
    assert actual[VOCAL].mean() > 0 > actual[~VOCAL].mean()


def test_discriminative_training_separates_what_likelihood_alone_does_not():
    random = np.random.default_rng(0)
    vocal = np.arange(4000) // 200 % 2 == 1
    rows = (random.normal(size=(4000, 2)) + np.outer(vocal, [1, 0])).astype(np.float32)
    same = np.stack([as_matrix(GaussianMixture(2, covariance_type="diag", random_state=0).fit(rows))] * 2)
    pair = discriminate(same, rows, vocal, 200, random)
    music, voice = np.logaddexp.reduce(np.column_stack([rows, rows**2, np.ones(4000)]) @ pair, axis=2)
    assert (((voice - music).reshape(-1, 50).mean(axis=1) > 0) == vocal[::50]).all()
    assert (pair[:, 2:4] < 0).all()


def test_songs_keep_their_level(tmp_path):
    song(tmp_path / "a.wav", 2, 9)
    clip = _as_recorded(tmp_path / "a.wav", Reading())
    assert_allclose(clip.audio * 4, soundfile.read(tmp_path / "a.wav")[0], atol=1e-4)
    assert np.flatnonzero(clip.target)[[0, -1]].tolist() == [200, 899]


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
