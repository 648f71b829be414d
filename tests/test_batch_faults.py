"""Bad inputs, failing disks, signals and rival runs cost no work and leave nothing half-written."""

import os
import random
import re
import resource
import shutil
import signal
import time
from pathlib import Path

import pytest
from batch_helpers import cli_fixture, tree, write_song  # noqa: F401

from vocalgate.batch.finders import Detector


def contents(folder):
    return {name: Path(folder, name).read_bytes() for name in tree(folder)}


@pytest.fixture
def album(cli):
    """Twelve songs in music/, and the renders that an undisturbed run makes of them."""
    for index in range(12):
        write_song(f"music/{index:02}.wav", (index, index + 5), seconds=20)
    cli("duck", "music", "-o", "reference")
    return contents("reference")


@pytest.mark.parametrize("jobs", [1, 3])
def test_each_bad_input_gets_one_line_and_the_rest_are_done(cli, jobs):
    write_song("music/good.wav")
    Path("music/empty.mp3").touch()
    Path("music/page.wav").write_text("<html>404</html>")
    Path("music/loop").symlink_to(".")
    result = cli("gate", "music", "missing.wav", "-o", "out", "--jobs", jobs)
    *errors, summary = result.stderr.splitlines()
    assert sorted(line.split(": ")[1] for line in errors) == [
        "missing.wav",
        "music/empty.mp3",
        "music/page.wav",
    ]
    assert summary.startswith("1 done, 0 skipped, 3 failed")
    assert (result.exit_code, tree("out")) == (1, ["good.gated.wav"])


@pytest.mark.parametrize("fault", ["vanishes", "bug"])
def test_a_surprise_in_mid_file_costs_only_that_file(cli, monkeypatch, fault):
    def find(self, source, find=Detector.find):
        timeline = find(self, source)
        if source.name == "a.wav":
            source.unlink() if fault == "vanishes" else 1 / 0
        return timeline

    write_song("a.wav"), write_song("b.wav")
    monkeypatch.setattr(Detector, "find", find)
    result = cli("gate", ".", "-o", "out", "--quiet")
    assert (result.exit_code, tree("out")) == (1, ["b.gated.wav"])
    assert [line.split(": ")[1] for line in result.stderr.splitlines()] == ["a.wav"]


def test_a_warning_is_printed_once_and_belongs_to_its_file(cli):
    for index in range(6):
        path = write_song(f"{index}.wav")
        if index % 2:
            os.truncate(path, 100_000)
    result = cli("gate", ".", "--jobs", 3, "--quiet")
    assert result.exit_code == 0
    assert sorted(line[:14] for line in result.stderr.splitlines()) == [
        f"warning: {i}.wav" for i in (1, 3, 5)
    ]
    rows = cli.report("duck", ".", "--jobs", 3)["files"]
    assert [[text[:5] for text in row["warnings"]] for row in rows] == [
        [],
        ["1.wav"],
        [],
        ["3.wav"],
        [],
        ["5.wav"],
    ]


def test_a_full_disk_keeps_the_old_output_and_spares_smaller_files(cli):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    write_song("long.wav", seconds=20), write_song("short.wav")
    cli("duck", "long.wav", "--depth-db", 3)
    before = Path("long.ducked.wav").read_bytes()
    process = cli.start("duck", ".", "--quiet", preexec_fn=limit)
    assert process.communicate()[1] == "error: long.ducked.wav: cannot be written: File too large\n"
    assert tree() == ["long.ducked.wav", "long.wav", "short.ducked.wav", "short.wav"]
    assert Path("long.ducked.wav").read_bytes() == before


@pytest.mark.parametrize("obstacle", ["read-only", "file", "folder"])
def test_an_output_that_cannot_be_written_fails_alone(cli, obstacle):
    write_song("music/a/1.wav"), write_song("music/b/1.wav")
    Path("out").mkdir()
    if obstacle == "read-only":
        Path("out/a").mkdir(0o555)
        if os.access("out/a", os.W_OK):
            pytest.skip("this user may write anywhere")
    elif obstacle == "file":
        Path("out/a").touch()
    else:
        Path("out/a/1.lab").mkdir(parents=True)
    result = cli("detect", "music", "-o", "out", "--overwrite")
    assert (result.exit_code, result.stdout) == (1, "out/b/1.lab\n")
    assert result.stderr.startswith("error: out/a/1.lab: cannot be written")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_cleans_up_and_resumes(cli, album, number):
    # A full pipe holds the run at its first result, so the signal always comes in mid-batch.
    drain, pipe = os.pipe()
    os.set_blocking(pipe, False)
    os.write(pipe, bytes(1 << 22))
    os.set_blocking(pipe, True)
    process = cli.start("duck", "music", "-o", "out", "--jobs", 2, stdout=pipe)
    os.close(pipe)
    while len(list(Path("out").glob("??.*"))) < 3 and process.poll() is None:
        time.sleep(0.001)
    process.send_signal(number)
    with os.fdopen(drain, "rb") as file:
        file.read()
    errors = process.communicate()[1]
    assert process.returncode == -number
    assert re.fullmatch(r".* not reached in .*\nInterrupted.\n", errors)
    assert contents("out").items() < album.items()
    done, skipped, _ = cli.counts("duck", "music", "-o", "out")
    assert (done + skipped, skipped > 0) == (12, True)
    assert contents("out") == album


def test_runs_killed_at_random_moments_end_in_the_same_files(cli, album):
    cli("duck", "music", "-o", "out", "--depth-db", 3)
    old, moments = contents("out"), random.Random(0)
    for _ in range(3):
        process = cli.start("duck", "music", "-o", "out", "--jobs", 2)
        process.stdout.readline()
        time.sleep(moments.uniform(0, 0.02))
        process.kill()
        process.communicate()
        assert all(Path("out", name).read_bytes() in (old[name], album[name]) for name in album)
    process = cli.start("duck", "music", "-o", "out")
    process.communicate()
    assert process.returncode == 0
    assert {name: data for name, data in contents("out").items() if name in album} == album


def test_two_runs_on_one_folder_both_succeed(cli, album):
    shutil.rmtree(os.environ["VOCALGATE_STATE_DIR"])
    runs = [cli.start("duck", "music", "-o", "out", "--quiet") for _ in range(2)]
    assert [(run.communicate()[1], run.returncode) for run in runs] == [("", 0), ("", 0)]
    assert contents("out") == album
    assert cli.counts("duck", "music", "-o", "out") == (0, 12, 0)


def test_the_batch_outlives_the_reader_of_its_output(cli, album):
    process = cli.start("duck", "music", "-o", "out")
    process.stdout.close()
    assert process.communicate()[1].startswith("12 done")
    assert (process.returncode, contents("out")) == (0, album)
