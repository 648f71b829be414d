import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, special
from streaming import run

from vocalgate import Smoothing, _core

PERIOD = 0.04
seeds = st.integers(0, 2**32 - 1)
masks = st.lists(st.booleans(), max_size=60).map(lambda values: np.array(values, bool))


def wander(seed, length=400):
    """Logits that hold their sign for a while, as a network's do."""
    noise = np.random.default_rng(seed).normal(size=(2, length))
    return (4 * ndimage.gaussian_filter1d(noise[0], 3) + noise[1] / 2).astype(np.float32)


def invert_short_runs(mask, value, shortest):
    runs = [(kind, len(list(group))) for kind, group in itertools.groupby(mask)]
    result = []
    for i, (kind, length) in enumerate(runs):
        no_gap = not kind and i in (0, len(runs) - 1)
        result += [kind ^ (kind == value and length < shortest and not no_gap)] * length
    return np.array(result, bool)


def widen(mask, before, after):
    return np.array([mask[max(0, i - after) : i + before + 1].any() for i in range(len(mask))], bool)


def offline_viterbi(textbook, logits, cost):
    return textbook.viterbi(np.stack([0 * logits, logits], axis=1), [[0, -cost], [-cost, 0]]) == 1


@given(seed=seeds, half=st.integers(0, 40), length=st.integers(0, 200), ties=st.booleans())
def test_median_equals_the_textbooks(textbook, seed, half, length, ties):
    values = wander(seed, length).round(0 if ties else 6)
    assert np.array_equal(
        run(_core.Median(2 * half + 1), values, seed), textbook.median(values, 2 * half + 1)
    )


@pytest.mark.parametrize("width", [1, 5, 19, 101, 301])
def test_median_equals_scipys(isa, width):
    values = wander(0, 5000)
    values[::97], values[::89] = np.inf, -np.inf
    assert np.array_equal(
        run(_core.Median(width), values), ndimage.median_filter(values, width, mode="nearest")
    )


@given(seed=seeds, cost=st.floats(0, 30), length=st.integers(0, 400))
def test_streaming_viterbi_equals_offline_decoding(textbook, seed, cost, length):
    logits = wander(seed, length)
    assert np.array_equal(
        run(_core.Viterbi(cost, length), logits, seed), offline_viterbi(textbook, logits, cost)
    )


def test_viterbi_gives_up_waiting_at_its_longest_lag():
    viterbi = _core.Viterbi(100, 5)
    assert viterbi.push(np.full(20, 0.1, np.float32)).tolist() == [True] * 15
    assert len(viterbi.flush()) == 5


def test_nan_is_no_evidence():
    values = np.float32([3, 3, np.nan, 3, -3, -3, -3])
    assert run(_core.Median(3), values).tolist() == [3, 3, 3, 0, -3, -3, -3]
    assert run(_core.Viterbi(1, 9), values).tolist() == [True] * 4 + [False] * 3


def test_hysteresis_keeps_its_state_inside_the_margin():
    values = np.float32([0.9, 1, 1.1, 0, -0.9, -1, 0.9, 2])
    assert run(_core.Hysteresis(1), values, 0).tolist() == [0, 0, 1, 1, 1, 0, 0, 1]


@given(mask=masks, value=st.booleans(), shortest=st.integers(0, 6), seed=seeds)
def test_short_runs_are_inverted(mask, value, shortest, seed):
    result = run(_core.ShortRuns(value, shortest), mask, seed)
    assert np.array_equal(result, invert_short_runs(mask, value, shortest))


@given(mask=masks, before=st.integers(0, 5), after=st.integers(0, 5), seed=seeds)
def test_runs_are_widened(mask, before, after, seed):
    assert np.array_equal(run(_core.Widen(before, after), mask, seed), widen(mask, before, after))


@given(
    seed=seeds,
    method=st.sampled_from(["median", "viterbi"]),
    threshold=st.floats(0.1, 0.9),
    frames=st.tuples(*[st.integers(0, 8)] * 5),
)
def test_the_steps_follow_in_the_stated_order(textbook, seed, method, threshold, frames):
    half, gap, segment, pad, hangover = frames
    smoothing = Smoothing(
        method=method,
        threshold=threshold,
        median_ms=40 * (2 * half + 1),
        switch_cost=half / 4,
        min_gap_ms=40 * gap,
        min_segment_ms=40 * segment,
        pad_ms=40 * pad,
        hangover_ms=40 * hangover,
    )
    logits = wander(seed, 240)
    if method == "median":
        mask = special.expit(ndimage.median_filter(logits, 2 * half + 1, mode="nearest")) > threshold
    else:
        mask = offline_viterbi(textbook, logits - special.logit(threshold), half / 4 * 0.1 / PERIOD)
    mask = invert_short_runs(invert_short_runs(mask, False, gap), True, segment)
    assert np.array_equal(run(smoothing.open(PERIOD), logits, seed), widen(mask, pad, pad + hangover))


@pytest.mark.parametrize("method", ["median", "viterbi", "hysteresis"])
@pytest.mark.parametrize("rules", [{}, {"min_gap_ms": 300, "min_segment_ms": 130, "pad_ms": 50}])
def test_no_decision_waits_longer_than_the_stated_lookahead(method, rules):
    smoother = Smoothing(method=method, **rules).open(PERIOD)
    decided = np.cumsum([len(smoother.push(logit)) for logit in wander(0, 600)[:, None]])
    assert (np.arange(1, 601) - decided).max() * PERIOD <= smoother.lookahead + 1e-9


def test_hysteresis_and_hangover_add_no_latency():
    assert Smoothing(method="hysteresis", hangover_ms=500).open(PERIOD).lookahead == 0


@pytest.mark.parametrize("method", ["median", "viterbi", "hysteresis"])
@pytest.mark.parametrize("threshold", [0, 1])
def test_the_extreme_thresholds_decide_everything(method, threshold):
    mask = run(Smoothing(method=method, threshold=threshold).open(PERIOD), wander(0))
    assert mask.tolist() == [threshold == 0] * 400


@pytest.mark.parametrize(
    "wrong",
    [{"method": "mean"}, {"threshold": 1.5}, {"pad_ms": -1}, {"median_ms": np.nan}, {"min_gap_ms": "3"}],
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Smoothing(**wrong)
