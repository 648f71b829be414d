"""The files for DAWs and annotation tools, each read back by a reader that is not ours."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from batch_helpers import RATE, cli_fixture, sung, tree, write_song  # noqa: F401
from hypothesis import given, settings
from hypothesis import strategies as st

import vocalgate
from vocalgate import Activity, LabelError, OutputError, Segment
from vocalgate.formats import FORMATS

VOCALS = [Segment(0.0, 0.75, 0.9), Segment(1.2345, 2.5, 0.6), Segment(200.0, 301.25, 0.8)]
SPANS = [(vocal.start, vocal.end) for vocal in VOCALS]
ROWS = [
    (0, 0.75, "sing"),
    (0.75, 1.2345, "nosing"),
    (1.2345, 2.5, "sing"),
    (2.5, 200, "nosing"),
    (200, 301.25, "sing"),
]
TRACKS = {
    "ends in a vocal": (Activity.from_segments(VOCALS, 301.25), ROWS),
    "has an outro": (Activity.from_segments(VOCALS, 310), [*ROWS, (301.25, 310, "nosing")]),
    "instrumental": (Activity.from_segments([], 5), [(0, 5, "nosing")]),
}
tracks = pytest.mark.parametrize(("activity", "rows"), TRACKS.values(), ids=list(TRACKS))


@tracks
def test_textgrid_has_one_tier_with_no_gaps(tmp_path, activity, rows):
    textgrid = pytest.importorskip("praatio.textgrid")
    activity.save(tmp_path / "a.TextGrid")
    grid = textgrid.openTextgrid(tmp_path / "a.TextGrid", includeEmptyIntervals=True, reportingMode="error")
    assert grid.tierNames == ("vocal",) and grid.maxTimestamp == activity.duration
    assert [tuple(entry) for entry in grid.tiers[0].entries] == rows


@tracks
def test_praat_itself_reads_the_textgrid(tmp_path, activity, rows):
    praat = pytest.importorskip("parselmouth").praat
    activity.save(tmp_path / "a.TextGrid")
    grid = praat.call("Read from file", str(tmp_path / "a.TextGrid"))
    assert praat.call(grid, "Get number of intervals", 1) == len(rows)
    assert praat.call(grid, "Get label of interval", 1, len(rows)) == rows[-1][2]


@tracks
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_jams_validates(tmp_path, activity, rows):
    activity.save(tmp_path / "a.jams")
    jam = pytest.importorskip("jams").load(str(tmp_path / "a.jams"), validate=True)
    (annotation,) = jam.search(namespace="segment_open")
    assert jam.file_metadata.duration == activity.duration
    assert [(o.time, round(o.time + o.duration, 6), o.value) for o in annotation.data] == rows
    confidences = [o.confidence for o in annotation.data if o.value == "sing"]
    assert confidences == [segment.confidence for segment in activity.segments()]


def test_audacity_labels(tmp_path):
    path = tmp_path / "a.labels.txt"
    Activity.from_segments(VOCALS, 310).save(path)
    labels = pytest.importorskip("crowsetta").formats.seq.AudSeq.from_file(path)
    assert list(zip(labels.start_times, labels.end_times, strict=True)) == SPANS
    assert list(labels.labels) == ["Vocal 1", "Vocal 2", "Vocal 3"]
    assert [(s.start, s.end) for s in Activity.load(path).segments()] == SPANS


def heard(path):
    """The notes' and the markers' times in seconds, by mido's own clock."""
    now, notes, markers = 0.0, [], []
    for message in pytest.importorskip("mido").MidiFile(path):
        now += message.time
        if message.type == "marker":
            markers.append((now, message.text))
        elif message.type.startswith("note"):
            notes.append((now, message.type))
    return notes, markers, now


@pytest.mark.parametrize("bpm", [120, 20, 93.7, 400])
def test_midi_keeps_its_times_at_any_tempo(tmp_path, bpm):
    Activity.from_segments(VOCALS, 310).save(tmp_path / "a.mid", bpm=bpm)
    notes, markers, length = heard(tmp_path / "a.mid")
    edges = pytest.approx(np.ravel(SPANS), abs=0.0601 / bpm)  # Half a tick.
    assert [time for time, _ in notes] == edges and [time for time, _ in markers] == edges
    assert [text for _, text in markers[:3]] == ["Vocal 1", "No vocal", "Vocal 2"]
    assert length == pytest.approx(310, abs=0.004)
    file = pytest.importorskip("mido").MidiFile(tmp_path / "a.mid")
    assert (file.type, file.ticks_per_beat, file.tracks[0][0].tempo) == (1, 500, round(60e6 / bpm))
    assert len(file.tracks) == 1  # Or Ardour drops the markers, as tests/hosts/ardour.py shows.


@settings(max_examples=25)
@given(st.lists(st.floats(0, 0.02), max_size=12, unique=True))
def test_midi_notes_never_hang_or_overlap(tmp_path, times):
    activity = Activity.from_segments(zip(sorted(times)[::2], sorted(times)[1::2], strict=False), 0.02)
    activity.save(tmp_path / "a.mid", overwrite=True)
    notes = heard(tmp_path / "a.mid")[0]
    assert [kind for _, kind in notes] == ["note_on", "note_off"] * len(activity.segments())
    assert all(on[0] < off[0] for on, off in zip(notes[::2], notes[1::2], strict=True))


@pytest.mark.parametrize("settings", [{}, {"depth_db": 9, "attack_ms": 5, "hold_ms": 0}])
def test_the_envelope_is_the_gain_of_a_render(tmp_path, settings):
    ones = np.ones((2 * 44_100 + 7, 2), np.float32)
    sf.write(tmp_path / "a.wav", ones, 44_100, "FLOAT")
    activity = Activity.from_segments([(0.5, 1.0)], 1.0)  # As from labels, which end with the last vocal.
    activity.save(tmp_path / "a.envelope.wav", audio=tmp_path / "a.wav", **settings)
    gain, rate = sf.read(tmp_path / "a.envelope.wav", dtype="float32")
    assert rate == 44_100 and np.array_equal(gain, vocalgate.render(ones, rate, activity, **settings)[:, 0])
    assert gain[33_000] == 1 and gain[-1] == pytest.approx(10 ** (-9 / 20) if settings else 0)


def project(path):
    return pytest.importorskip("rpp").loads(Path(path).read_text(encoding="utf-8"))


def audio_of(path):
    return Path(path).parent / project(path).find("TRACK/ITEM/SOURCE/FILE")[1]


def played(path, times):
    """The envelope as REAPER draws shape 2: a cubic from each point to the next, level at both ends."""
    points = np.array([point[1:] for point in project(path).findall("TRACK/VOLENV2/PT")], float)
    assert (np.diff(points[:, 0]) >= 0).all() and points[0, 0] == 0 and (points[:, 2] == 2).all()
    index, part = divmod(np.interp(times, points[:, 0], np.arange(len(points))), 1)
    return np.interp(index + part**2 * (3 - 2 * part), np.arange(len(points)), points[:, 1])


def test_a_reaper_project(tmp_path):
    song = write_song(tmp_path / "my song.flac")
    Activity.from_segments([(0.5, 1), (2, 2.25)], 2.25).save(tmp_path / "a.rpp", audio=song, bpm=93.5)
    root = project(tmp_path / "a.rpp")
    assert root.tag == "REAPER_PROJECT" and root.find("TEMPO") == ["TEMPO", "93.5", "4", "4"]
    assert [(n, float(time), name, region) for _, n, time, name, region in root.findall("MARKER")] == [
        ("1", 0.5, "Vocal 1", "1"),
        ("1", 1, "", "1"),
        ("2", 2, "Vocal 2", "1"),
        ("2", 2.25, "", "1"),
    ]
    assert float(root.find("TRACK/ITEM/LENGTH")[1]) == 3 and root.find("TRACK/VOLENV2/ACT")[1] == "1"
    assert root.find("TRACK/ITEM/SOURCE").attrib == ["FLAC"] and audio_of(tmp_path / "a.rpp") == song
    assert len(root.findall("TRACK/VOLENV2/PT")) == 9


@pytest.mark.parametrize(
    ("vocals", "settings", "tolerance"),
    [
        ([], {}, 1e-6),
        ([(0, 3)], {}, 1e-6),
        ([(0.5, 1), (1.2, 1.5), (2.5, 2.9)], {}, 0.011),  # The cubic and the cosine differ by 0.01.
        ([(0.1, 1), (2, 2.5)], {"depth_db": 12, "release_ms": 400, "pre_roll_ms": 0}, 0.011),
        ([(0.5, 1), (2.2, 2.5)], {"when": "vocal", "depth_db": 12}, 0.011),
        ([(0.5, 1), (1.5, 2)], {"when": "vocal"}, 0.15),
        ([(0.17, 1)], {}, 0.15),  # The start of the track cuts the attack.
        *(([(0.5, 1), (1.4 + gap, 2)], {}, 0.15) for gap in np.arange(0.001, 0.26, 0.03)),  # The ramps meet.
    ],
)
def test_the_reaper_envelope_follows_a_render(tmp_path, vocals, settings, tolerance):
    activity = Activity.from_segments(vocals, 3)
    activity.save(tmp_path / "a.rpp", audio=write_song(tmp_path / "a.wav"), **settings)
    gain = vocalgate.render(np.ones(3 * RATE), RATE, activity, **settings)
    assert np.abs(played(tmp_path / "a.rpp", np.arange(len(gain)) / RATE) - gain).max() < tolerance


@pytest.mark.parametrize("name", ['12" mix', 'it\'s "live"', "{0} <é> 歌 #1"])
def test_a_project_finds_its_audio_from_a_linked_folder_and_after_a_move(cli, name):
    write_song(f"all/music/{name}.wav")
    Path("all/deep/er").mkdir(parents=True)
    Path("out").symlink_to("all/deep/er")
    assert cli("detect", "all/music", "-o", "out", "-f", "reaper").exit_code == 0
    shutil.move("all", "moved")
    assert audio_of(f"moved/deep/er/{name}.rpp").samefile(f"moved/music/{name}.wav")


@pytest.mark.parametrize("name", ["a\n>\nb", "\"'`"])
def test_a_name_that_reaper_cannot_hold_is_refused(cli, name):
    result = cli("detect", write_song(f"{name}.wav"), "-f", "reaper,lab")
    assert result.exit_code == 1 and "REAPER cannot refer" in result.stderr
    assert tree() == [f"{name}.lab", f"{name}.wav"]


def test_save_writes_what_detect_writes(cli, level_model):
    assert cli("detect", write_song("song.flac"), "-f", ",".join(FORMATS)).exit_code == 0
    activity = vocalgate.detect("song.flac", model=level_model).smooth()
    for entry in FORMATS.values():
        activity.save(f"mine{entry.suffix}")
        assert Path(f"mine{entry.suffix}").read_bytes() == Path(f"song{entry.suffix}").read_bytes()
    summary = json.loads(Path("song.json").read_text())["summary"]
    assert (summary["first_vocal"], summary["last_vocal"]) == sung("song.lab")[0]
    assert cli.counts("detect", ".", "-f", ",".join(FORMATS)) == (0, 1, 0)  # The envelopes are no inputs.


def test_a_setting_redoes_only_the_formats_that_take_it(cli):
    command = ("detect", write_song("song.wav"), "-f", "lab,midi,envelope")
    cli(*command)
    assert cli(*command, "--bpm", 90).stdout.split() == ["song.mid"]
    assert cli(*command, "--bpm", 90, "--depth-db", 20).stdout.split() == ["song.envelope.wav"]
    assert sf.read("song.envelope.wav")[0].min() == pytest.approx(0.1)
    assert "--bpm has no effect without --format reaper or midi" in cli(*command[:2], "--bpm", 90).stderr


def test_corrected_labels_are_exported_at_the_length_of_the_audio(cli):
    Path("mine.txt").write_text("0.25\t0.5\tVocal\n")
    cli("detect", write_song("song.wav"), "--labels", "mine.txt", "-f", "lab,envelope")
    assert sung("song.lab") == [(0.25, 0.5)] and Activity.load("song.lab").duration == 3
    assert sf.info("song.envelope.wav").frames == 3 * RATE


@pytest.mark.parametrize("seconds", [1.5, 5])
@pytest.mark.parametrize("saved", ["singer.json", "singer.npz"])
def test_another_recordings_result_is_exported_at_the_length_of_the_audio(cli, saved, seconds):
    cli("detect", write_song("singer.wav"), "-f", "json,npz")
    cli("detect", write_song("band.wav", seconds=seconds), "--labels", saved, "-f", "lab,envelope")
    assert sf.info("band.envelope.wav").frames == seconds * RATE
    assert Activity.load("band.lab").duration == seconds
    assert sung("band.lab") == [pytest.approx((1, min(2, seconds)), abs=0.06)]


def test_naming_the_audio_keeps_the_probabilities(cli, level_model):
    activity = vocalgate.detect(sf.read(write_song("song.wav"))[0][:-1], RATE, model=level_model)
    activity.save("song.npz", audio="song.wav")
    with np.load("song.npz") as saved:
        assert np.array_equal(saved["probability"][: len(activity.probability)], activity.probability)


@pytest.mark.parametrize("option", [("--bpm", 0), ("--bpm", "nan"), ("--mp3-offset-ms", "soon")])
def test_bad_options_say_what_they_accept(cli, option):
    result = cli("detect", "song.wav", *option)
    assert result.exit_code == 2 and f"'{option[0]}': must be a number from" in result.stderr


def test_what_save_and_load_refuse(tmp_path):
    activity, song = Activity.from_segments(VOCALS, 310), write_song(tmp_path / "a.envelope.wav")
    with pytest.raises(ValueError, match="audio="):
        activity.save(tmp_path / "a.rpp")
    with pytest.raises(ValueError, match="bpm must be"):
        activity.save(tmp_path / "a.mid", bpm=0)
    with pytest.raises(OutputError, match="is the audio"):
        activity.save(song, audio=song, overwrite=True)
    activity.save(tmp_path / "a.TextGrid")
    with pytest.raises(LabelError, match="does not read them"):
        Activity.load(tmp_path / "a.TextGrid")


def test_no_format_is_imported_before_it_is_used():
    code = "import sys, vocalgate.cli.detect, vocalgate.cli.tag; vocalgate.Activity; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    writers = {f"vocalgate.formats.{entry.writer}" for entry in FORMATS.values()}
    assert "vocalgate.formats" in loaded and not loaded & {*writers, "mutagen", "xml.etree"}
