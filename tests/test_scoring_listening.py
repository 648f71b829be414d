"""The gate's scores, against a real render and against cases worked out by hand."""

import numpy as np
import pytest
from scipy import ndimage

from vocalgate import Activity, render
from vocalgate.base.envelope import Gating
from vocalgate.base.grid import on_grid
from vocalgate.scoring.listening import score_gate, tally_gate

BARE = Gating(pre_roll_ms=0, hold_ms=0, attack_ms=0, release_ms=0)


def labels(*segments):
    return Activity.from_segments(segments, 20)


def scores(reference, estimate, **options):
    return score_gate([tally_gate(reference, estimate, BARE, **options)])


@pytest.mark.parametrize("seed", range(5))
def test_the_shares_are_those_of_a_real_render(seed):
    random = np.random.default_rng(seed)
    reference = labels(*np.sort(random.uniform(0, 20, 6)).reshape(-1, 2))
    probability = ndimage.gaussian_filter1d(random.normal(0.3, 1.5, 501), 6).clip(0, 1).astype(np.float32)
    estimate = Activity(duration=20, frame_period=0.04, probability=probability, model="noisy").smooth()
    heard = render(np.ones(160_000, np.float32), 8000, estimate)[40::80] >= 0.5
    sung = on_grid(reference)
    rest = ~ndimage.binary_dilation(sung, iterations=100)
    found = score_gate([tally_gate(reference, estimate)])
    assert found["singing_muted"] == pytest.approx(1 - heard[sung].mean(), abs=0.01)
    assert found["rest_open"] == pytest.approx(heard[rest].mean(), abs=0.01)


@pytest.mark.parametrize(("gaps", "hole"), [([(3, 3.5)], 1), ([(3, 3.49)], 0), ([(3, 3.4), (3.5, 3.9)], 0)])
def test_a_hole_is_half_a_second_without_a_break(gaps, hole):
    estimate = labels(*np.reshape([2, *np.ravel(gaps), 6], (-1, 2)))
    assert scores(labels((2, 6)), estimate)["songs_with_hole"] == hole


def test_an_instrumental_is_not_counted_among_the_songs_without_a_hole():
    songs = [tally_gate(labels((2, 6)), labels()), tally_gate(labels(), labels())]
    assert score_gate(songs)["songs_with_hole"] == 1


def test_a_phrase_starts_after_a_pause_and_the_gate_opens_early_or_late():
    reference = labels((0.5, 1), (3, 4), (4.5, 5), (8, 9), (12, 13))
    found = scores(reference, labels((2.7, 4), (7.9, 9), (12.2, 13)))
    assert (found["late_starts"], found["median_start_ms"]) == pytest.approx((1 / 3, -100))
    assert scores(reference, labels())["median_start_ms"] == 1000
    assert scores(reference, labels((0, 20)))["median_start_ms"] == -1000


def test_unscored_cells_count_neither_way():
    backing = on_grid(labels((10, 14)))
    for estimate in labels((2, 6)), labels((2, 6), (9, 15)):
        found = scores(labels((2, 6)), estimate, unscored=backing)
        assert (found["singing_muted"], found["rest_open"], found["late_starts"]) == (0, 0, 0)
