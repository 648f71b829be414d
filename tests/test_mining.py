import json
import shutil
from itertools import product
from pathlib import Path

import mutagen
import numpy as np
import pytest
import soundfile as sf
from click.testing import CliRunner

from vocalgate.base.grid import grid_times, on_grid
from vocalgate.cli import main
from vocalgate.errors import LabelError
from vocalgate.formats import read_timeline
from vocalgate.mining.alignment import UNMATCHED, align, warp
from vocalgate.mining.catalogue import propose
from vocalgate.mining.density import track
from vocalgate.mining.store import read_density
from vocalgate.train.methods.cqt_cnn.sampling import Pair, PairSampler

RATE = 8000
SECONDS = 14
SUNG = [(2, 5), (8, 11)]


def band(seed, seconds=SECONDS):
    """Plucked chords, four a second."""
    random, time = np.random.default_rng(seed), np.arange(RATE // 4) / RATE
    notes = 110 * 2 ** (random.integers(52, size=(4 * seconds, 4, 1)) / 12)
    return 0.04 * (np.sin(2 * np.pi * notes * time).sum(axis=1) * np.exp(-6 * time)).ravel()


def song(seed):
    time = np.arange(SECONDS * RATE) / RATE
    phase = 2 * np.pi * np.cumsum(300 + 60 * np.sin(time) + 6 * np.sin(35 * time)) / RATE
    singing = sum((start <= time) & (time < end) for start, end in SUNG)
    return band(seed) + singing * sum(0.05 / k * np.sin(k * phase) for k in range(1, 5))


def remastered(audio):
    """Later by no whole number of frames, quieter and duller."""
    return np.convolve(np.pad(audio, (10_123, 0)), [0.2, 0.15, 0.05])


def save(name, audio, **tags):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    sf.write(path, audio, RATE)
    if tags:
        file = mutagen.File(path)
        file.update(tags)
        file.save()
    return path


def run(*args):
    return CliRunner().invoke(main, args, catch_exceptions=False)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def library():
    save("music/a/Tune.flac", song(0))
    save("music/b/Tune (Instrumental).mp3", remastered(band(0)))


def test_a_pair_gives_labels_and_a_density(library):
    result = run("mine", "music")
    assert (result.exit_code, result.stdout.split()) == (0, ["music/a/Tune.lab", "music/a/Tune.density.json"])
    times = grid_times(SECONDS)
    truth = sum((start <= times) & (times < end) for start, end in SUNG)
    assert (on_grid(read_timeline("music/a/Tune.lab")) == truth).mean() > 0.93
    density = read_density(Path("music/a/Tune.density.json"))
    assert density.instrumental.samefile("music/b/Tune (Instrumental).mp3")
    assert density.values.max() == pytest.approx(2.5, abs=0.1)
    assert np.abs(density.alignment - np.arange(len(density.alignment)) - 10_123 / 250).max() <= 1


@pytest.mark.parametrize(
    ("original", "other", "reason"),
    [
        (song(0), song(0), "sound the same"),
        (band(0), band(0), "sound the same"),
        (song(0), band(1), "different recordings"),
        (band(0), song(0), "that this one lacks"),
        (song(0), np.zeros(SECONDS * RATE), "different recordings"),
        (song(0)[:100], band(0)[:100], "too short"),
    ],
)
def test_a_decoy_is_declined_with_its_reason(original, other, reason):
    save("Tune.wav", original)
    save("Tune - Karaoke.flac", remastered(other))
    result = run("mine", ".")
    assert (result.exit_code, result.stdout) == (0, "")
    assert reason in result.stderr
    assert "up to date" not in result.stderr


def test_the_true_instrumental_is_picked_from_among_others(library):
    save("music/0/Tune (Instrumental).wav", band(1))
    Path("music/0/Tune (Inst).wav").write_text("no audio")
    result = run("mine", "music")
    assert result.exit_code == 0
    assert "warning: music/0/Tune (Inst).wav" in result.stderr
    assert read_density(Path("music/a/Tune.density.json")).instrumental.suffix == ".mp3"


def test_a_bad_file_fails_alone(library):
    Path("music/Bad.wav").write_text("no audio")
    save("music/Bad (Instrumental).wav", band(1))
    result = run("mine", "music")
    assert result.exit_code == 1
    assert result.stderr.count("error: music/Bad.wav: ") == 1
    assert Path("music/a/Tune.lab").exists()


def test_the_users_labels_are_kept_and_a_rerun_does_only_what_changed(library):
    labels = Path("music/a/Tune.lab")
    labels.write_text("0 1 sing\n")
    assert run("mine", "music").exit_code == 1
    assert labels.read_text() == "0 1 sing\n"
    assert run("mine", "music", "--overwrite").stdout.split() == [str(labels)]
    assert run("mine", "music").stdout == ""
    save("music/b/Tune (Instrumental).mp3", band(0))
    assert "Tune.density.json" in run("mine", "music").stdout


def test_detect_keeps_mined_labels_but_mining_replaces_a_models(library):
    labels = Path("music/a/Tune.lab")
    assert run("detect", "music/a").exit_code == 0
    detected = labels.read_text()
    assert run("mine", "music").exit_code == 0
    mined = labels.read_text()
    result = run("detect", "music/a")
    assert result.exit_code == 1 and "Tune.lab: kept, since it holds mined labels" in result.stderr
    assert labels.read_text() == mined != detected
    assert "warning" not in run("evaluate", "music/a").stderr
    assert run("detect", "music/a", "--overwrite").exit_code == 0
    assert labels.read_text() == detected


def test_a_library_without_pairs_says_what_one_needs():
    save("Tune.wav", band(0, 1))
    result = run("mine", ".")
    assert result.exit_code == 0
    assert "no pairs among 1 audio file" in result.stderr


@pytest.mark.parametrize(
    ("original", "other", "paired"),
    [
        ("03 - Café del Mar", "11. cafe del mar [INSTRUMENTAL]", True),
        ("Ann - Tune feat. Bo", "Ann_-_Tune_-_Instrumental_Version", True),
        ("Ann - Tune (Radio Edit)", "Tune (off vocal)", True),
        ("Album/01 Tune", "Album (Instrumentals)/01 Tune", True),
        ("karaoke/Tune", "karaoke/Tune (no vocals)", True),
        ("99 Problems", "07 99 Problems inst", True),
        ("1999", "1999 (Instrumental)", True),
        ("Tune - 2011 Remaster", "Tune - Instrumental", True),
        ("Tune \u2013 2011 Remaster", "Tune (Instrumental)", True),
        ("Tune Remastered", "Tune (Instrumental)", True),
        ("01) Tune", "02) Tune (Instrumental)", True),
        ("Ann - Album - 01 Tune", "Ann - Album - 09 Tune (Instrumental)", True),
        ("Ann - Album - 01 Tune", "Ann - Album - 01 Other (Instrumental)", False),
        ("夜曲", "夜曲伴奏", True),
        ("Ночь", "Ночь (минус)", True),
        ("Ann - Tune", "Bo - Tune (Instrumental)", False),
        ("Ann - Tune", "Ann - Other (Instrumental)", False),
        ("a/Instant", "b/Instant", False),
        ("夜曲", "晴天伴奏", False),
        ("Tune (Karaoke)", "Tune (Instrumental)", False),
    ],
)
def test_pairing_by_names(original, other, paired):
    first, second = (save(f"{name}.wav", np.zeros(8)) for name in (original, other))
    assert propose([first, second]) == ({first: (second,)} if paired else {})


def test_pairing_by_tags_and_lengths():
    def tagged(name, seconds=1, **tags):
        return save(f"{name}.flac", np.zeros(seconds * RATE), **{"artist": "Björk", "title": "Jóga"} | tags)

    files = [
        tagged("a"),
        tagged("b", 3, title="JOGA (Instrumental)", artist="Bjork & Friends"),
        tagged("c", 2, album="The Instrumentals"),
        tagged("d", 12, title="Jóga (Instrumental)"),
        tagged("e", title="Jóga (Instrumental)", artist="Tribute Band"),
    ]
    assert propose(files)[files[0]] == (files[2], files[1])


@pytest.mark.parametrize("seed", range(5))
def test_both_searches_find_the_cheapest_of_all_paths(seed):
    cost = np.random.default_rng(seed).random((5, 5))
    paths = np.array(list(product(range(5), repeat=5)))
    visited, moves = cost[np.arange(5), paths].sum(axis=1), np.diff(paths)
    tracking = visited + np.minimum(0.07 * np.abs(moves), 0.2).sum(axis=1)
    warping = visited + np.where(moves < -1, np.inf, 0.07 * np.abs(moves)).sum(axis=1)
    assert track(cost, 0.07, 0.2).tolist() == paths[tracking.argmin()].tolist()
    assert warp(cost, 0.07).tolist() == paths[warping.argmin()].tolist()


def test_alignment_follows_a_cut_and_an_insertion():
    music = np.random.default_rng(0).random((1200, 180), np.float32)
    original, instrumental = np.r_[0:800, 850:1200], np.r_[20:300, 340:1200]
    found = align(music[original], music[instrumental], 0, 100)
    expected = np.where(np.isin(original, instrumental), np.searchsorted(instrumental, original), UNMATCHED)
    assert (found != expected).sum() <= 6


@pytest.mark.parametrize(("threshold", "compression"), [(0, 0), (0.05, 0.3), (0.2, 1)])
@pytest.mark.parametrize("entangled", [False, True])
def test_sampling_follows_the_papers_equation(threshold, compression, entangled):
    density, frames = np.array([0, 0.1, 0.5, 2.5], np.float32), np.arange(4)
    pair = Pair(np.ones((4, 1)), np.zeros((4, 1)), density, frames[::-1], frames)
    sampler, random = PairSampler([pair], threshold, compression, entangled), np.random.default_rng(0)
    draws = [sampler.draw(random) for _ in range(2000)]
    assert all(p.spectra is pair.original and n.spectra is pair.instrumental for p, n, _ in draws)
    positives, negatives = np.array([(p.frame, n.frame) for p, n, _ in draws]).T
    odds = np.array([value**compression if value >= threshold else 0 for value in density])
    assert np.bincount(positives) / 2000 == pytest.approx(odds / odds.sum(), abs=0.04)
    if entangled:
        assert (negatives == 3 - positives).all()
    else:
        assert np.bincount(negatives) / 2000 == pytest.approx(0.25, abs=0.04)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "newer"),
        ({"version": None}, "damaged"),
        ({"density": [float("nan")]}, "damaged"),
        ({"alignment": [0, 1]}, "damaged"),
        ({"instrumental": 3}, "damaged"),
    ],
)
def test_a_bad_density_file_is_refused(change, cause):
    sound = {"version": 1, "instrumental": "b.wav", "frame_rate": 32, "density": [1.5], "alignment": [0]}
    path = Path("a.density.json")
    path.write_text(json.dumps(sound))
    assert read_density(path).values.tolist() == [1.5]
    path.write_text(json.dumps(sound | change))
    with pytest.raises(LabelError, match=f"a.density.json: .*{cause}"):
        read_density(path)


def test_train_learns_from_a_mined_library_that_was_moved(library):
    pytest.importorskip("torch", reason="needs the train extra")
    run("mine", "music")
    shutil.move("music", "moved")
    command = "train", "cqt-cnn", "moved", "--steps", "1", "--work-dir", "work", "--overwrite"
    result = run(*command)
    assert result.exit_code == 0
    assert "pairs: 1," in result.stderr
    assert run("detect", "moved/a/Tune.flac", "-o", "out", "--model", "my-cqt-cnn.onnx").exit_code == 0
    shutil.rmtree("moved/b")
    assert "its instrumental is gone" in run(*command).stderr
