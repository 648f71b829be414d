import errno
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from vocalgate.base.atomic import atomic_path
from vocalgate.errors import OutputError


@pytest.fixture(params=["hard links", "no hard links"])
def file_system(request, monkeypatch):
    def refuse(*paths):
        raise OSError(errno.EPERM, "Operation not permitted")

    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)


def test_the_file_appears_only_at_the_end(tmp_path, file_system):
    path = tmp_path / "new" / "folder" / ("long" * 62 + ".wav")
    with atomic_path(path, overwrite=False) as temporary:
        temporary.write_text("whole")
        assert not path.exists() and temporary.suffix == ".wav" and temporary.name.startswith(".")
    assert list(path.parent.iterdir()) == [path] and path.read_text() == "whole"


def test_ctrl_c_keeps_the_old_file_and_success_replaces_it(tmp_path):
    path = tmp_path / "a.lab"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path, overwrite=True) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
    with atomic_path(path, overwrite=True) as temporary:
        temporary.write_text("new")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "new"


def test_one_of_several_racers_wins(tmp_path, file_system):
    path, barrier = tmp_path / "a.lab", threading.Barrier(4, timeout=30)

    def race(name):
        try:
            with atomic_path(path, overwrite=False) as temporary:
                temporary.write_text(name)
                barrier.wait()
        except OutputError as error:
            assert "a.lab: already exists" in str(error)
            return ""
        return name

    with ThreadPoolExecutor(4) as pool:
        assert "".join(pool.map(race, "abcd")) == path.read_text()
    assert list(tmp_path.iterdir()) == [path]


def test_errors_name_the_real_path(tmp_path):
    path = tmp_path / "a.lab"
    with pytest.raises(OutputError) as caught, atomic_path(path, overwrite=False) as temporary:
        raise OSError(errno.ENOSPC, "No space left on device", str(temporary))
    assert str(caught.value) == f"{path}: cannot be written: No space left on device"
    path.touch()
    for target, cause in [(path / "b.lab", "is not a folder"), (tmp_path, "it is a folder")]:
        with pytest.raises(OutputError, match=cause), atomic_path(target, overwrite=True):
            pass


def test_a_killed_runs_temporary_is_swept_and_a_live_ones_is_not(tmp_path):
    script = (
        "import sys, pathlib, vocalgate.base.atomic as a\n"
        "with a.atomic_path(pathlib.Path(sys.argv[1]), overwrite=False) as t: print(t, flush=True); input()"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.wav"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as killed, subprocess.Popen(command, **pipes) as live:
        left, in_use = killed.stdout.readline().strip(), live.stdout.readline().strip()
        killed.kill()
        killed.wait()
        remote, abandoned = (tmp_path / f".vocalgate-00000000-{killed.pid}-{c * 12}.tmp.wav" for c in "ab")
        remote.touch()
        abandoned.touch()
        os.utime(abandoned, (0, 0))
        assert left in map(str, tmp_path.iterdir())
        with atomic_path(tmp_path / "b.wav", overwrite=False):
            pass
        assert set(map(str, tmp_path.iterdir())) == {in_use, str(remote), str(tmp_path / "b.wav")}
        live.communicate("\n")
    assert (tmp_path / "a.wav").exists()
