"""The audio track and the video's clock reach everything that reads audio, and a rerun notices a change."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from batch_helpers import COMMANDS, RATE, cli_fixture, sung, write_song  # noqa: F401
from decoding import ffmpeg

import vocalgate
from vocalgate.base.reading import Reading

pytestmark = pytest.mark.filterwarnings("error::vocalgate.errors.VocalgateWarning")
CHOICE = "--audio-track", "2", "--video-clock"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Track 1 is loud from 0.3 to 0.8 s. Track 2 starts 1 s into the video, and is loud from 2 to 3 s."""
    folder = tmp_path_factory.mktemp("video")
    first, second = write_song(folder / "1.wav", (0.3, 0.8), 1.5), write_song(folder / "2.wav")
    picture = "-f lavfi -i color=s=16x16:d=4 -map 0 -map 1 -map 2 -c:v mpeg4 -c:a flac"
    ffmpeg("-i", first, "-itsoffset", "1", "-i", second, *picture.split(), folder / "film.mkv")
    return folder


@pytest.fixture
def film(cli, made):
    Path("given.lab").write_text("2 3 sing\n")
    return shutil.copy(made / "film.mkv", "film.mkv")


def assert_is_track_two_on_the_clock(path, made):
    sound, source = soundfile.read(path)[0], soundfile.read(made / "2.wav")[0]
    assert len(sound) == 4 * RATE and np.array_equal(sound[2 * RATE : 3 * RATE], source[RATE : 2 * RATE])


@pytest.mark.parametrize("verb", COMMANDS)
def test_every_verb_reads_the_choice_and_notices_a_change(cli, film, verb):
    command = verb, film, *COMMANDS[verb].split()
    assert "using track 1 and not track 2" in cli(*command).stderr
    for choice in CHOICE[:2], CHOICE:
        result = cli(*command, *choice, "--json")
        assert json.loads(result.stdout)["done"] == 1 and "audio tracks" not in result.stderr
        assert ("into the video" in result.stderr) == ("--video-clock" not in choice)
    assert cli.counts(*command, *CHOICE) == (0, 1, 0)


def test_times_follow_the_choice(cli, film):
    for choice, expected in ((), (0.3, 0.8)), (CHOICE[:2], (1, 2)), (CHOICE, (2, 3)):
        cli("detect", film, *choice)
        assert sung("film.lab") == [pytest.approx(expected, abs=0.06)]


@pytest.mark.parametrize(
    "finder", [(), ("--labels", "given.lab"), ("--sidechain", "film.mkv", "--sidechain-track", "2")]
)
def test_a_render_reads_the_same_sound_however_the_vocals_are_found(cli, film, made, finder):
    cli("gate", film, *finder)
    assert cli("gate", film, *finder, *CHOICE, "-q").stderr == ""
    assert_is_track_two_on_the_clock("film.gated.wav", made)


def test_a_sidechain_has_its_own_track(cli, film):
    write_song("backing.wav")
    assert "choose with --sidechain-track" in cli("gate", "backing.wav", "--sidechain", film).stderr
    assert cli.counts("gate", "backing.wav", "--sidechain", film, "--sidechain-track", "2") == (1, 0, 0)
    assert cli("gate", "backing.wav", "--sidechain-track", "2").exit_code == 2


def test_the_pages_command_repeats_the_choice(cli, film):
    cli("report", film, *CHOICE)
    assert "--labels film.lab --audio-track 2 --video-clock" in Path("film.report.html").read_text("utf-8")


def test_evaluate(cli, film):
    shutil.copy("given.lab", "film.lab")
    assert cli.report("evaluate", film, *CHOICE)["pooled"]["f1"] > 0.9


def test_a_wrong_track(cli, film):
    assert cli("detect", film, "--audio-track", "0").exit_code == 2
    result = cli("detect", film, "--audio-track", "3")
    assert result.exit_code == 1 and "film.mkv: it has only 2 audio tracks" in result.stderr
    for track in 0, 1.5, True, "2":
        with pytest.raises(ValueError, match="counted from 1"):
            vocalgate.detect(film, audio_track=track)


def test_the_library(film, made, level_model):
    found = vocalgate.detect(film, model=level_model, audio_track=2, video_clock=True).smooth(threshold=0.5)
    vocalgate.render(film, "found.wav", found)
    labels = vocalgate.Activity.load("given.lab")
    vocalgate.render(film, "given.wav", labels, audio_track=2, video_clock=True)
    for name in "found.wav", "given.wav":
        assert_is_track_two_on_the_clock(name, made)
    labels.save("a.envelope.wav", audio=film, audio_track=2, video_clock=True)
    assert soundfile.info("a.envelope.wav").frames == 4 * RATE
    vocalgate.render(write_song("backing.wav"), "ducked.wav", found)  # It has no track 2.


def test_training_and_mining_read_the_choice(film, tmp_path):
    from vocalgate.mining.spectra import read_spectra
    from vocalgate.train.clips import Cache
    from vocalgate.train.corpus import find_sources, load

    Path("film.lab").write_text("1 1.2 sing\n")
    for reading, seconds in (Reading(1), 1.5), (Reading(2, video_clock=True), 4):
        sources = find_sources([Path(film)], None, [], [], reading)
        assert len(load(Cache(tmp_path), sources, "songs").clips[0].samples) == seconds * RATE
        assert read_spectra(Path(film), reading)[1] == seconds
