"""Bad inputs, failing disks, signals and rival runs cost no work and leave nothing half-written."""

import ctypes
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from batch_helpers import cli_fixture, contents, tree, write_song  # noqa: F401
from systems import WINDOWS, only_posix

from vocalgate.batch.exports import Export
from vocalgate.batch.finders import ModelFinder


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
    if not WINDOWS:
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
    def find(self, source, find=ModelFinder.find):
        timeline = find(self, source)
        if source.name == "a.wav":
            source.unlink() if fault == "vanishes" else 1 / 0
        return timeline

    write_song("a.wav"), write_song("b.wav")
    monkeypatch.setattr(ModelFinder, "find", find)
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
    resource = pytest.importorskip("resource")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    write_song("long.wav", seconds=20), write_song("short.wav")
    cli("duck", "long.wav", "--depth-db", 3)
    before = Path("long.ducked.wav").read_bytes()
    process = cli.start("duck", ".", "--quiet", preexec_fn=limit)
    assert process.communicate()[1] == "error: long.ducked.wav: cannot be written: File too large\n"
    assert tree() == ["long.ducked.wav", "long.wav", "short.ducked.wav", "short.wav"]
    assert Path("long.ducked.wav").read_bytes() == before


@pytest.mark.parametrize("obstacle", ["file", "folder", "pipe", "loop"])
def test_an_output_that_cannot_be_written_fails_alone(cli, obstacle):
    write_song("music/a/1.wav"), write_song("music/b/1.wav")
    Path("out").mkdir()
    if obstacle == "file":
        Path("out/a").touch()
    elif obstacle == "loop":
        Path("out/a").symlink_to("a")
    else:
        Path("out/a").mkdir()
        (os.mkdir if obstacle == "folder" else os.mkfifo)("out/a/1.lab")
    result = cli("detect", "music", "-o", "out", "--overwrite")
    assert (result.exit_code, result.stdout) == (1, "out/b/1.lab\n")
    assert result.stderr.startswith("error: out/a/1.lab: cannot be written")


def obey_permissions():
    """Linux lets root give up its right to read and write anywhere, for the program that it starts next."""
    if os.geteuid() == 0:
        drop_capability, override_permissions, read_anything = 24, 1, 2
        for capability in override_permissions, read_anything:
            if ctypes.CDLL(None).prctl(drop_capability, capability, 0, 0, 0):
                raise PermissionError


@pytest.mark.skipif(
    WINDOWS or (os.geteuid() == 0 and sys.platform != "linux"), reason="modes stop no one here"
)
def test_read_only_and_unreadable_folders_fail_alone(cli):
    for name in "good", "read-only", "unreadable":
        write_song(f"music/{name}/1.wav")
    Path("music/read-only").chmod(0o555), Path("music/unreadable").chmod(0)
    try:
        process = cli.start("gate", "music", preexec_fn=obey_permissions)
        written, errors = process.communicate()
    except subprocess.SubprocessError:
        pytest.skip("this user may write anywhere")
    finally:
        Path("music/read-only").chmod(0o755), Path("music/unreadable").chmod(0o755)
    assert (process.returncode, written) == (1, "music/good/1.gated.wav\n")
    assert errors.splitlines()[:2] == [
        "error: music/unreadable: Permission denied",
        "error: music/read-only/1.gated.wav: cannot be written: Permission denied",
    ]


def test_what_an_interrupted_task_had_written_is_known_as_ours(cli, monkeypatch):
    def write(self, source, timeline, outputs, write=Export.write):
        if self.format == "json":
            signal.raise_signal(signal.SIGINT)
            for _ in range(60_000):
                outputs.check(), time.sleep(0.001)
        write(self, source, timeline, outputs)

    write_song("a.wav")
    with monkeypatch.context() as patch:
        patch.setattr(Export, "write", write)
        patch.setattr("vocalgate.cli._die", sys.exit)
        cli("detect", "a.wav", "--format", "lab,json")
    assert tree() == ["a.lab", "a.wav"]
    assert cli.counts("detect", "a.wav", "--pad-ms", 300) == (1, 0, 0)


@only_posix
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


@pytest.mark.parametrize("verb", ["duck", "slice"])
def test_two_runs_on_one_folder_both_succeed(cli, album, verb):
    cli(verb, "music", "-o", "alone")
    shutil.rmtree(os.environ["VOCALGATE_STATE_DIR"])
    runs = [cli.start(verb, "music", "-o", "out", "--quiet") for _ in range(2)]
    assert [(run.communicate()[1], run.returncode) for run in runs] == [("", 0), ("", 0)]
    assert contents("out") == contents("alone")
    assert cli.counts(verb, "music", "-o", "out") == (0, 12, 0)


def test_the_batch_outlives_the_reader_of_its_output(cli, album):
    process = cli.start("duck", "music", "-o", "out")
    process.stdout.close()
    with process:
        assert process.stderr.read().startswith("12 done")
    assert (process.returncode, contents("out")) == (0, album)
