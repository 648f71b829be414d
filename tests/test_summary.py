"""A track's verdict and times."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vocalgate import Activity, Segment


def heard(duration, vocals):
    """As a model would give it: (start, end, probability) over a low background."""
    probability = np.full(round(duration * 50) + 1, 0.05, np.float32)
    for start, end, level in vocals:
        probability[round(start * 50) : round(end * 50)] = level
    return Activity(duration=duration, frame_period=0.02, probability=probability).smooth()


CASES = {
    "nothing": (240, [], "instrumental"),
    "a stray second": (240, [(100, 101, 0.999)], "instrumental"),
    "a stray second each minute of a long mix": (
        7200,
        [(time, time + 1, 0.999) for time in range(30, 7200, 60)],
        "instrumental",
    ),
    "a solo that might be a voice": (240, [(100, 130, 0.75)], "instrumental"),
    "one short verse": (240, [(100, 103, 0.98), (104, 107, 0.98)], "vocal"),
    "one short verse in a long mix": (7200, [(7000, 7008, 0.98)], "vocal"),
    "a voice throughout, never sure": (240, [(10, 220, 0.88)], "vocal"),
    "a sample of one word": (1.5, [(0.2, 1, 0.98)], "vocal"),
}


@pytest.mark.parametrize(("duration", "vocals", "verdict"), CASES.values(), ids=list(CASES))
def test_the_verdict_from_frames_or_from_segments_alone(duration, vocals, verdict):
    for activity in (
        heard(duration, vocals),
        Activity.from_segments([Segment(*v) for v in vocals], duration),
    ):
        summary = activity.summary()
        assert summary.verdict == verdict and 0.5 < summary.confidence <= 1


def test_joining_phrases_keeps_the_verdict_and_a_high_threshold_changes_it():
    activity = heard(240, [(time, time + 2, 0.98) for time in range(20, 60, 5)])
    joined = activity.smooth(min_gap_ms=8000, pad_ms=1000)
    assert len(joined.segments()) == 1 and joined.summary().verdict == "vocal"
    assert joined.summary().confidence == activity.summary().confidence
    assert activity.smooth(threshold=0.99).summary().verdict == "instrumental"


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_a_saved_result_keeps_its_summary_until_it_is_cut(tmp_path, suffix):
    activity = heard(240, [(100, 140, 0.6), (110, 115, 0.99)])
    activity.save(path := tmp_path / f"a{suffix}")
    assert Activity.load(path).summary() == activity.summary() and activity.summary().verdict == "vocal"
    assert Activity.load(path, duration=105).summary().verdict == "instrumental"


def test_no_audio_at_all():
    assert Activity.from_segments([], 0).summary().verdict == "instrumental"


@given(st.lists(st.booleans(), min_size=1, max_size=30))
def test_the_times_equal_a_count_by_the_second(seconds):
    vocals = [(time, time + 1) for time, vocal in enumerate(seconds) if vocal]
    summary = Activity.from_segments(vocals, len(seconds)).summary()
    gaps = "".join("x" if vocal else "." for vocal in seconds).split("x")
    assert summary.longest_gap == max(map(len, gaps)) and summary.vocal_share == np.mean(seconds)
    assert (summary.first_vocal, summary.last_vocal) == (
        (vocals[0][0], vocals[-1][1]) if vocals else (None, None)
    )
