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
    return Activity(duration=duration, frame_period=0.02, probability=probability, model="any").smooth()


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
    "an unsure singer in an excerpt": (30, [(5, 11, 0.85)], "vocal"),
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


@given(st.floats(0.3, 300), st.floats(1 / 3, 1), st.floats(0.06, 1), st.integers(1, 5))
def test_a_track_that_is_a_third_vocal_by_its_own_segments_is_vocal(duration, share, level, count):
    spans = [(i * duration / count, (i + share) * duration / count, level) for i in range(count)]
    for activity in (
        heard(duration, spans).smooth(threshold=0.055, pad_ms=20),
        Activity.from_segments([Segment(*span) for span in spans], duration),
    ):
        assert activity.summary().verdict == "vocal"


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


VERSES = [(30, 60), (100, 130)]
STRAYS = {  # Beside those verses: the first vocal, the last, and the longest gap.
    "a blip in the intro, the break and the outro": ([(5, 5.3), (80, 80.3), (150, 150.3)], (30, 130, 40)),
    "a short first word and a short last one": ([(27, 27.3), (133, 133.3)], (27, 133.3, 40)),
    "a shout in the intro and in the break": ([(5, 5.8), (70, 70.8)], (5, 130, 30)),
    "chopped syllables": ([(5, 5.3), (7, 7.3)], (5, 130, 40)),
}


@pytest.mark.parametrize(("extras", "times"), STRAYS.values(), ids=list(STRAYS))
def test_the_times_pass_over_strays_alone(tmp_path, extras, times):
    activity = heard(160, [(*span, 0.98) for span in VERSES + extras])
    summary = activity.summary()
    assert (summary.first_vocal, summary.last_vocal, summary.longest_gap) == pytest.approx(times, abs=0.02)
    assert summary.vocal_share == pytest.approx(sum(end - start for start, end in VERSES + extras) / 160)
    activity.save(tmp_path / "a.json")
    assert Activity.load(tmp_path / "a.json").summary() == summary


def test_a_blip_counts_in_labels_and_where_it_makes_the_verdict():
    assert Activity.from_segments([(5, 5.3), *VERSES], 160).summary().first_vocal == 5
    word, song = (heard(duration, [(0.2, 0.6, 0.999)]).summary() for duration in (1, 160))
    assert (word.verdict, word.first_vocal) == ("vocal", pytest.approx(0.2, abs=0.02))
    assert (song.verdict, song.first_vocal, song.last_vocal, song.longest_gap) == (
        "instrumental",
        None,
        None,
        160,
    )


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
