"""The json, csv and npz files."""

import csv
import json
import zipfile
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vocalgate import Activity
from vocalgate.base.summary import summarise
from vocalgate.base.timeline import Details, Segment, Timeline, details_of, with_details
from vocalgate.errors import LabelError
from vocalgate.formats import FORMATS, format_for, read_timeline

QUICK = settings(max_examples=150, derandomize=True, deadline=None, database=None)
RESULT = Timeline(
    duration=1.1,
    frame_period=0.25,
    probability=np.array([0.1, 0.9, 0.7, 0.2, 0.3], np.float32),
    model="fast",
    _segments=(Segment(0.125, 0.625, 0.8),),
    _details=Details(smoothing={"method": "median", "threshold": 0.5}),
)


@pytest.fixture
def save(tmp_path):
    def save(name, timeline=RESULT):
        path = tmp_path / f"song.{name}"
        FORMATS[name].write(timeline, path)
        return path

    return save


def test_a_result_with_a_setting_from_a_later_release_can_be_smoothed_again(save):
    path = save("npz", with_details(RESULT, smoothing={"median_ms": 0, "colour": "red"}))
    assert Activity.load(path).smooth(threshold=0.8).mask.tolist() == [False, True, False, False, False]


def test_the_suffix_names_the_format():
    assert format_for("a.b.LAB") is FORMATS["lab"]
    with pytest.raises(ValueError, match=r"a\.doc: .*\.lab, \.json"):
        format_for("a.doc")


def test_json_fields(save):
    assert json.loads(save("json").read_text()) == {
        "schema_version": 1,
        "model": "fast",
        "duration": 1.1,
        "smoothing": {"method": "median", "threshold": 0.5},
        "summary": asdict(summarise(RESULT)),
        "segments": [{"start": 0.125, "end": 0.625, "confidence": 0.8}],
    }


def test_csv_and_npz_hold_the_same_frames(save):
    expected = {
        "time": [0, 0.25, 0.5, 0.75, 1],
        "probability": [0.1, 0.9, 0.7, 0.2, 0.3],
        "vocal": [0, 1, 1, 0, 0],
    }
    rows = list(csv.DictReader(save("csv").read_text().splitlines()))
    assert {name: [float(row[name]) for row in rows] for name in rows[0]} == expected
    with np.load(save("npz"), allow_pickle=False) as arrays:
        for name, values in expected.items():
            np.testing.assert_allclose(arrays[name], values, atol=1e-7)


@pytest.mark.parametrize("name", ["json", "npz"])
def test_results_read_back(save, name):
    back = read_timeline(save(name))
    assert (back.segments(), back.model, back.duration) == (RESULT.segments(), "fast", 1.1)
    assert details_of(back).smoothing == details_of(RESULT).smoothing
    cut = read_timeline(save(name), 0.5)
    assert cut.segments() == [Segment(0.125, 0.5, 0.8)] and cut.times[-1] == 0.5


@pytest.mark.parametrize("frames", [0, 5])
def test_npz_keeps_the_frames_and_no_clock_time(save, frames):
    path = save("npz", replace(RESULT, probability=RESULT.probability[:frames]))
    back = read_timeline(path)
    assert back.frame_period == 0.25 and np.array_equal(back.probability, RESULT.probability[:frames])
    with zipfile.ZipFile(path) as archive:
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "a.json").write_text('{"schema_version": 2}')
    np.savez(tmp_path / "a.npz", schema_version=2)
    for name in ("a.json", "a.npz"):
        with pytest.raises(LabelError, match=f"{name}: format version 2 is newer"):
            read_timeline(tmp_path / name)


def test_npz_refuses_pickles_and_huge_arrays(save):
    path = save("npz")
    with np.load(path) as file:
        arrays = {name: file[name] for name in ("schema_version", "description")}
    np.savez(path, **arrays, probability=np.array([{}]))
    with pytest.raises(LabelError, match="wrong type"):
        read_timeline(path)
    np.savez(path, **arrays)
    with zipfile.ZipFile(path, "a") as archive, archive.open("probability.npy", "w") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f4", "fortran_order": False, "shape": (10**12,)}
        )
    with pytest.raises(LabelError, match="too large"):
        read_timeline(path)


def test_any_json_value_gives_a_timeline_or_a_label_error(save):
    path = save("json")
    text = path.read_text()
    scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3)

    @QUICK
    @given(st.sampled_from([*json.loads(text), "start", "end", "confidence"]), scalars | st.lists(scalars))
    def check(key, value):
        document = json.loads(text)
        (document if key in document else document["segments"][0])[key] = value
        path.write_text(json.dumps(document))
        try:
            timeline = read_timeline(path, 2)
        except LabelError as error:
            assert "\n" not in str(error)
        else:
            assert all(0 <= s.start < s.end <= 2 and 0 <= s.confidence <= 1 for s in timeline.segments())

    check()


def test_a_damaged_npz_is_never_misread(save):
    path = save("npz")
    original = path.read_bytes()

    @QUICK
    @given(st.integers(0, len(original) - 1), st.binary(max_size=4))
    def check(at, new):
        path.write_bytes(original[:at] + new + original[at + max(1, len(new)) :])
        try:
            back = read_timeline(path)
        except LabelError as error:
            assert "\n" not in str(error)
        else:
            assert back.segments() == RESULT.segments() and (back.probability == RESULT.probability).all()

    check()
