"""``detect_many`` gives what ``detect`` gives, file by file, whatever goes wrong with the others."""

import threading
from pathlib import Path

import numpy as np
import pytest
from batch_helpers import cli_fixture, tree, write_song  # noqa: F401

import vocalgate
from vocalgate.batch import many


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("options", [{}, {"pad_ms": 300}, {"preset": "duck-backing", "threshold": 0.7}])
def test_each_input_gets_its_own_result_in_order(cli, jobs, options):
    write_song("z.wav", (0, 1), seconds=9), write_song("music/b/c.flac", (2, 3)), write_song("music/a.wav")
    Path("music/bad.mp3").touch(), Path("music/cover.jpg").touch()
    cli("gate", "music/a.wav")
    before = tree()
    inputs = iter(["z.wav", "missing.wav", Path("music"), "z.wav"])
    results = list(vocalgate.detect_many(inputs, model=cli.model, jobs=jobs, **options))
    names = ["z.wav", "missing.wav", "music/a.wav", "music/b/c.flac", "music/bad.mp3", "z.wav"]
    assert [result.path.as_posix() for result in results] == names and tree() == before
    for result in results:
        if result.path.stem in ("missing", "bad"):
            assert result.activity is None and isinstance(result.error, vocalgate.AudioError)
            assert str(result.error).startswith(f"{result.path}: ")
        else:
            alone = vocalgate.detect(result.path, model=cli.model, **options)
            assert result.error is None and result.activity.segments() == alone.segments() != []
            assert np.array_equal(result.activity.probability, alone.probability)


def test_files_run_at_once_and_few_run_ahead_of_the_loop(cli, monkeypatch):
    for index in range(12):
        write_song(f"{index:02}.wav", seconds=2)
    both, started, detect = threading.Barrier(2, timeout=60), [], many.detect_file

    def watched(path, *rest):
        started.append(path)
        if path.stem in ("00", "01"):
            both.wait()
        return detect(path, *rest)

    monkeypatch.setattr(many, "detect_file", watched)
    results = vocalgate.detect_many(".", model=cli.model, jobs=2)
    assert next(results).error is None
    results.close()
    assert 2 <= len(started) <= 4


def test_a_surprise_costs_only_its_file_and_keeps_its_cause(cli, monkeypatch):
    write_song("a.wav"), write_song("b.wav")
    detect = many.detect_file
    monkeypatch.setattr(many, "detect_file", lambda p, *rest: 1 / 0 if p.stem == "a" else detect(p, *rest))
    failed, done = vocalgate.detect_many(".", model=cli.model)
    assert isinstance(failed.error.__cause__, ZeroDivisionError) and "a.wav" in str(failed.error)
    assert done.activity.segments()


@pytest.mark.parametrize("progress", [False, True])
def test_progress_shows_only_when_asked_for(cli, capsys, progress):
    list(vocalgate.detect_many([write_song("a.wav"), "b.wav"], model=cli.model, progress=progress))
    out, err = capsys.readouterr()
    assert not out and ("2/2" in err if progress else not err)


def test_a_folder_without_audio_is_named(cli):
    with pytest.warns(vocalgate.VocalgateWarning, match="no audio files found"):
        assert list(vocalgate.detect_many(".", model=cli.model)) == []


@pytest.mark.parametrize(
    ("inputs", "options", "error", "message"),
    [
        (np.zeros(100), {}, TypeError, "for arrays, use detect"),
        (b"a.wav", {}, TypeError, "not bytes"),
        ([""], {}, ValueError, "empty string"),
        ("a.wav", {"treshold": 0.5}, TypeError, "did you mean 'threshold'"),
        ("a.wav", {"threshold": 2}, ValueError, "threshold must be"),
        ("a.wav", {"jobs": 0}, ValueError, "jobs must be"),
        ("a.wav", {"model": "nothing"}, vocalgate.ModelError, "nothing"),
    ],
)
def test_a_wrong_argument_is_raised_by_the_call_itself(inputs, options, error, message):
    with pytest.raises(error, match=message):
        vocalgate.detect_many(inputs, **options)
