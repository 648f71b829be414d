"""``vocalgate evaluate``, and its scores against scikit-learn, scipy and mir_eval."""

import json

import mir_eval
import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as sk

from vocalgate import Activity
from vocalgate.cli import main
from vocalgate.scoring.metrics import intervals, pool, score, tally

CELLS = 2000


def song(seed):
    """A reference, a noisy model's estimate of it, and each one's value in every 10 ms cell."""
    random = np.random.default_rng(seed)
    truth = np.repeat(random.random(CELLS // 50) < random.uniform(0.3, 0.7), 50)
    edges = np.flatnonzero(np.diff(truth, prepend=False, append=False)).reshape(-1, 2) / 100
    # Frames of 5 ms, so that every second one is centred on a cell.
    logits = np.repeat(np.where(truth, 1.0, -0.5) + np.repeat(random.normal(0, 1.5, CELLS // 10), 10), 2)
    probability = (1 / (1 + np.exp(-logits))).astype(np.float32)
    estimate = Activity(duration=CELLS / 100, frame_period=0.005, probability=probability, model="noisy")
    return Activity.from_segments(edges.tolist(), CELLS / 100), estimate.smooth(), truth, probability[1::2]


@pytest.mark.parametrize("count", [1, 6])
def test_pooled_scores_equal_scikit_learn_and_scipy(count):
    references, estimates, truths, probabilities = zip(*map(song, range(count)), strict=True)
    scores = pool([tally(*pair) for pair in zip(references, estimates, strict=True)])
    truth, probability = np.concatenate(truths), np.concatenate(probabilities)
    guess = probability > 0.5
    assert scores["accuracy"] == pytest.approx(sk.accuracy_score(truth, guess))
    assert scores["precision"] == pytest.approx(sk.precision_score(truth, guess))
    assert scores["recall"] == pytest.approx(sk.recall_score(truth, guess))
    assert scores["f1"] == pytest.approx(sk.f1_score(truth, guess))
    assert scores["auc"] == pytest.approx(sk.roc_auc_score(truth, probability), abs=5e-4)
    false, true, _ = sk.roc_curve(truth, probability)
    best = (true * truth.mean() + (1 - false) * (1 - truth.mean())).max()
    assert scores["best_threshold_accuracy"] == pytest.approx(best, abs=2e-3)
    shares = [t.mean() for t in truths], [(p > 0.5).mean() for p in probabilities]
    assert scores["spearman"] == (pytest.approx(stats.spearmanr(*shares)[0]) if count > 1 else None)


edges = st.sets(st.integers(1, 150), min_size=2, max_size=20).map(
    lambda s: np.array(sorted(s)[: len(s) // 2 * 2]) * 0.13
)


@given(edges, edges)
def test_boundary_f_equals_mir_eval(wanted, found):
    reference, estimate = (Activity.from_segments(e.reshape(-1, 2).tolist(), 20) for e in (wanted, found))
    tiles = (mir_eval.util.boundaries_to_intervals([0, *e, 20]) for e in (wanted, found))
    expected = mir_eval.segment.detection(*tiles, window=0.5, trim=True)[2]
    assert score(tally(reference, estimate))["boundary_f"] == pytest.approx(expected)


def test_the_interval_agrees_with_scipys_bootstrap():
    songs = [tally(*song(seed)[:2]) for seed in range(12)]
    accuracies = [score(one)["accuracy"] for one in songs]
    expected = stats.bootstrap([accuracies], np.mean, method="percentile", random_state=1).confidence_interval
    assert intervals(songs)["accuracy"] == pytest.approx(expected, abs=0.1 * (expected.high - expected.low))


def test_scores_that_a_song_without_vocals_leaves_undefined_are_none():
    nothing = Activity.from_segments([], 5)
    assert {k: v for k, v in score(tally(nothing, nothing)).items() if v is not None} == {
        "accuracy": 1,
        "best_threshold_accuracy": 1,
        "rest_open": 0,
    }


def run(*args):
    return CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)


def test_another_tools_labels_are_scored_and_a_missing_one_fails_alone(tmp_path):
    for folder in "truth", "tool":
        (tmp_path / folder).mkdir()
    for name in "a.lab", "b.lab":
        (tmp_path / "truth" / name).write_text("0 2 nosing\n2 6 sing\n6 10 nosing\n")
    (tmp_path / "tool" / "a.lab").write_text("3 6 sing\n")
    result = run("evaluate", tmp_path / "truth", "--estimates", tmp_path / "tool", "--json")
    assert result.exit_code == 1
    assert result.stderr.count("\n") == 1 and "b.lab: no estimate" in result.stderr
    pooled = json.loads(result.stdout)["pooled"]
    assert [pooled[name] for name in ("accuracy", "precision", "recall", "boundary_f")] == [0.9, 1, 0.75, 0.5]
    # The gate is half open 175 ms before the estimate starts.
    assert pooled["singing_muted"] == pytest.approx(0.825 / 4, abs=0.003)
    assert [pooled[name] for name in ("songs_with_hole", "rest_open", "late_starts")] == [1, 0, 1]
    assert pooled["median_start_ms"] == pytest.approx(825, abs=10)


def test_a_model_is_scored_against_the_labels_beside_the_audio(tmp_path, level_model):
    audio = np.zeros(160_000)
    audio[32_000:96_000] = np.random.default_rng(0).normal(0, 0.2, 64_000)
    soundfile.write(tmp_path / "song.wav", audio, 16_000)
    (tmp_path / "song.lab").write_text("2 8 sing\n")
    result = run("evaluate", tmp_path, "--model", level_model)
    heading, row, _ = result.stdout.splitlines()
    assert result.exit_code == 0 and heading.startswith("accuracy")
    assert float(row.split()[0]) == pytest.approx(0.8, abs=0.01)


def test_a_reference_that_a_model_made_is_named_until_it_is_corrected(tmp_path, level_model):
    soundfile.write(tmp_path / "song.wav", np.random.default_rng(0).normal(0, 0.2, 64_000), 16_000)
    labels = tmp_path / "song.lab"
    assert run("detect", tmp_path, "--model", level_model).exit_code == 0
    ways = [(tmp_path, "--model", level_model), (labels, "--estimates", labels)]
    for way in ways:
        assert f"warning: {labels}: a model made this reference" in run("evaluate", *way).stderr
    labels.write_text("1 3 sing\n")
    assert [run("evaluate", *way).stderr for way in ways] == ["", ""]


def test_labels_are_paired_in_any_letter_case_and_the_estimates_may_lie_inside(tmp_path):
    (tmp_path / "tool").mkdir()
    for name in "a.lab", "b.LAB", "tool/a.LAB", "tool/b.Lab":
        (tmp_path / name).write_text("1 2 sing\n")
    report = json.loads(run("evaluate", tmp_path, "--estimates", tmp_path / "tool", "--json").stdout)
    assert (len(report["songs"]), report["failed"]) == (2, 0)
    assert run("evaluate", tmp_path / "a.lab", "--estimates", tmp_path / "a.lab").exit_code == 0


def test_odd_names_and_surprises_fail_alone(tmp_path, monkeypatch):
    (tmp_path / "tool").mkdir()
    (tmp_path / "loop.lab").symlink_to("loop.lab")
    for name in "a.lab", "tool/a.lab":
        (tmp_path / name).write_text("1 2 sing\n")
    inputs = [tmp_path / name for name in ("a.lab", "loop.lab", "x" * 300)]
    result = run("evaluate", *inputs, "--estimates", tmp_path / "tool")
    assert result.exit_code == 1 and result.stderr.count("error: ") == 2 and "over 1 song" in result.stdout
    monkeypatch.setattr("vocalgate.scoring.pairing.tally", lambda *_: bytearray(2**62))
    assert "a.lab: out of memory" in run("evaluate", inputs[0], "--estimates", tmp_path / "tool").stderr
