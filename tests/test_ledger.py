"""The ledger remembers, and no state of its file makes it raise."""

import contextlib
import os
import sqlite3
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from systems import WINDOWS, odd_name

from vocalgate import ledger as module
from vocalgate.errors import VocalgateWarning
from vocalgate.ledger import VERSION, Entry, Ledger, default_path, file_digest

ENTRY = Entry("/music/song.lab", "/music/song.wav", "recipe", "digest", "stamp")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state" / "ledger.sqlite"


def recall(path, key=ENTRY.path):
    with Ledger(path, read_only=True) as ledger:
        return ledger.get(key)


def record(path, *entries):
    with Ledger(path) as ledger:
        ledger.record(entries)


@settings(max_examples=25)
@given(name=st.binary(min_size=1, max_size=40))
def test_any_file_name_comes_back(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "names.sqlite"
    entry = ENTRY._replace(path=odd_name(name), source=odd_name(name[::-1]))
    record(path, entry)
    assert recall(path, entry.path) == entry


def test_the_latest_entry_wins_and_is_saved_before_closing(path):
    with Ledger(path) as ledger:
        ledger.record([ENTRY])
        ledger.record([ENTRY._replace(digest="new")])
        assert recall(path).digest == "new"
    assert recall(path, "/elsewhere") is None


def test_reading_creates_nothing(path):
    with Ledger(path, read_only=True) as ledger:
        ledger.record([ENTRY])
    assert not path.parent.exists()


@pytest.mark.parametrize("intact", [0, 100, 4096])
def test_a_damaged_ledger_is_set_aside_and_started_again(path, intact):
    record(path, ENTRY)
    damaged = path.read_bytes()[:intact].ljust(path.stat().st_size, b"?")
    path.write_bytes(damaged)
    with pytest.warns(VocalgateWarning, match="new one"), Ledger(path) as ledger:
        assert ledger.get(ENTRY.path) is None
        ledger.record([ENTRY])
    assert recall(path) == ENTRY
    assert path.with_suffix(".damaged").read_bytes() == damaged


def test_a_newer_ledger_is_left_alone(path):
    record(path, ENTRY)
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute(f"PRAGMA user_version = {VERSION + 1}")
    before = path.read_bytes()
    with pytest.warns(VocalgateWarning, match="newer"), Ledger(path) as ledger:
        assert ledger.get(ENTRY.path) is None
        ledger.record([ENTRY._replace(digest="new")])
    assert path.read_bytes() == before


def test_an_unusable_folder_costs_one_warning(path):
    path.parent.write_text("a file in the folder's place")
    with pytest.warns(VocalgateWarning, match="ledger") as caught:
        record(path, ENTRY, ENTRY)
    assert len(caught) == 1


@pytest.mark.parametrize("released", [True, False])
def test_a_locked_ledger_is_read_and_catches_up_if_the_lock_goes(path, monkeypatch, recwarn, released):
    monkeypatch.setattr(module, "_WAIT_S", 0.01)
    record(path, ENTRY)
    with contextlib.closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with Ledger(path) as ledger:
            assert ledger.get(ENTRY.path) == ENTRY
            ledger.record([ENTRY._replace(digest="new")])
            if released:
                other.rollback()
    assert recall(path).digest == ("new" if released else "digest")
    assert ["locked" in str(warning.message) for warning in recwarn] == ([] if released else [True])


def test_first_runs_in_several_processes_lose_nothing(path):
    script = (
        "import sys, pathlib; from vocalgate.ledger import *\n"
        "with Ledger(pathlib.Path(sys.argv[1])) as ledger:\n"
        "    for i in range(20): ledger.record([Entry(f'{sys.argv[2]}/{i}', 's', 'r', 'd', 't')])"
    )
    runs = [subprocess.Popen([sys.executable, "-W", "error", "-c", script, path, name]) for name in "abc"]
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert all(recall(path, f"{name}/{i}") for name in "abc" for i in range(20))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have their own state folders")
def test_the_folder_follows_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.setenv("VOCALGATE_STATE_DIR", str(tmp_path / "mine"))
    assert default_path() == tmp_path / "mine" / "ledger.sqlite"
    monkeypatch.delenv("VOCALGATE_STATE_DIR")
    assert default_path() == tmp_path / "vocalgate" / "ledger.sqlite"


def test_only_regular_files_have_a_digest(tmp_path):
    (tmp_path / "abc").write_text("abc")
    if not WINDOWS:
        os.mkfifo(tmp_path / "pipe")
    assert file_digest(tmp_path / "abc").startswith("ba7816bf8f01cfea")  # FIPS 180-2's example
    assert [file_digest(tmp_path / name) for name in ("pipe", "missing", ".")] == [None] * 3


@pytest.mark.filterwarnings("ignore::vocalgate.VocalgateWarning")
def test_no_damaged_byte_of_the_file_raises(path):
    note = module.Note(ENTRY.source, "kind", "recipe", "value")
    record(path, ENTRY._replace(parts=(".a",)), note)
    whole = path.read_bytes()
    for at in [at for at, byte in enumerate(whole) if byte][::3]:
        path.write_bytes(whole[:at] + bytes([(0, 1, 0xFF, whole[at] ^ 1)[at % 4]]) + whole[at + 1 :])
        with Ledger(path, read_only=True) as ledger:
            entry, value = ledger.get(ENTRY.path) or ENTRY, ledger.recall(*note[:3]) or ""
        assert all(part.startswith(".") for part in entry.parts) and isinstance(value, str)
        assert all(isinstance(text, str) for text in entry[:5])
