"""Where Windows differs: arguments, streams, descriptors, letter case, servers, long paths and Ctrl-C.

Most of these hold on every system. ``.ci/windows`` runs them under Wine.
"""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree

import pytest
from batch_helpers import cli_fixture, contents, environment, tree, write_song  # noqa: F401
from systems import OWN_CONSOLE, WINDOWS, free_descriptors, only_windows, press_ctrl_c

import vocalgate
from vocalgate.base import atomic
from vocalgate.base.paths import Spelling
from vocalgate.cli.windows import expand_arguments
from vocalgate.ledger import Ledger


@pytest.fixture
def any_case(cli):
    if not Path("..", Path.cwd().name.upper()).exists():
        pytest.skip("needs a file system that ignores letter case")


def test_names_reach_the_command_and_come_back_as_they_are(cli, monkeypatch):
    names = ["Take [1]", "A$$AP", "$HOME %OS% 100%%", "~", "Björk 日本 🎤"]
    for name in [*names, "Take 1", "A$AP"]:
        write_song(f"{name}.wav", seconds=0.1)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    process = cli.start("detect", *(f"{name}.wav" for name in names), "無.wav", "-o", "$$", encoding="utf-8")
    written, errors = process.communicate()
    assert sorted(written.splitlines()) == sorted(str(Path("$$", f"{name}.lab")) for name in names)
    assert errors.startswith("error: 無.wav: ")


@pytest.mark.parametrize(
    ("argument", "expected"),
    [
        ("*.wav", ["./-o.wav", "Take 1.wav", "Take [1].wav"]),
        ("Take [?].wav", ["Take [1].wav"]),
        ("[live]/*", ["[live]/a.wav"]),
        ("**/a.wav", ["[live]/a.wav", "l/a.wav"]),
        ("~/l/*.wav", ["{home}/l/a.wav"]),
        ("~/new/", ["{home}/new/"]),
        *((same, [same]) for same in ["Take [1].wav", "*.mp3", "-o*", "~root", "$HOME", "%HOME%", ""]),
    ],
)
def test_only_stars_question_marks_and_the_home_folder_are_expanded(cli, monkeypatch, argument, expected):
    for name in "Take 1.wav", "Take [1].wav", "-o.wav", "._Take 1.wav", "[live]/a.wav", "l/a.wav":
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(Path.cwd()))
    found = [name.replace(os.sep, "/") for name in expand_arguments([argument])]
    assert found == [name.format(home=Path.cwd().as_posix()) for name in expected]


@only_windows
def test_the_command_expands_wildcards_and_keeps_a_chosen_encoding(cli, monkeypatch):
    write_song("[x]/é.wav", seconds=0.1)
    monkeypatch.setenv("PYTHONIOENCODING", "cp850")
    process = cli.start("detect", rf"\\?\{Path.cwd()}\[x]\*.wav", encoding="cp850")
    assert process.communicate()[0].endswith("[x]\\é.lab\n")


@pytest.mark.parametrize("verb", ["--help", "detect", "stream"])
def test_a_closed_pipe_is_no_error(cli, verb):
    write_song("a.wav"), write_song("b.wav")
    reader, writer = os.pipe()
    os.close(reader)
    arguments = {"detect": [".", "-j", 1], "stream": ["--pcm"]}.get(verb, [])
    Path("raw").write_bytes(bytes(400_000))
    with Path("raw").open("rb") as sound:
        process = cli.start(verb, *arguments, stdin=sound, stdout=writer)
    os.close(writer)
    errors = process.communicate()[1]
    assert errors[:6] == ("2 done" if verb == "detect" else ""), errors
    assert process.returncode == 0 or verb == "--help"


@pytest.mark.parametrize("suffix", ["wav", "flac", "mp3", "ogg", "aiff"])
def test_no_descriptor_is_left_open(cli, suffix):
    def work(folder):
        whole = write_song(f"{folder}/whole.{suffix}", (0.5, 1), seconds=1.5).read_bytes()
        for name, data in ("cut", whole[: len(whole) // 2]), ("joined", whole * 2), ("head", whole[:30]):
            Path(folder, f"{name}.{suffix}").write_bytes(data)
        assert cli.counts("gate", folder, "--audio-format", "flac")[0] >= 2
        cli("tag", folder, "--write")

    work("first")
    before = free_descriptors()
    work("second")
    assert free_descriptors() == before


@pytest.mark.parametrize("verb", ["gate", "slice", "split", "report"])
def test_another_letter_case_is_the_same_file(cli, any_case, verb):
    write_song("Music/Café.wav")
    assert cli.counts(verb, "Music/Café.wav", "-o", "Out") == (1, 0, 0)
    names = tree("Out")
    assert cli.counts(verb, "MUSIC/CAFÉ.WAV", "-o", "OUT") == (0, 1, 0)
    assert cli.counts(verb, "music/café.wav", "-o", "out", "--pad-ms", 100) == (1, 0, 0)
    Path("Music/Café.wav").rename("Music/CAFÉ.wav")
    for expected in (1, 0, 0), (0, 1, 0):
        assert cli.counts(verb, "Music/CAFÉ.wav", "-o", "Out", "--pad-ms", 200) == expected
    assert tree("Out") == names


def test_whole_batch_files_and_labels_are_known_in_another_case(cli, any_case):
    write_song("a.wav")
    cli("tag", ".", "--csv", "all.csv"), cli("detect", "a.wav")
    write_song("b.wav")
    assert cli("tag", ".", "--csv", "ALL.CSV").exit_code == 0
    assert "b.wav" in Path("all.csv").read_text(encoding="utf-8")
    with Ledger() as ledger:
        assert ledger.is_a_models_work(Path("A.LAB"))


def test_the_audio_is_not_saved_over_in_another_case(cli, any_case, level_model):
    before = write_song("a.envelope.wav").read_bytes()
    with pytest.raises(vocalgate.OutputError, match="is the audio"):
        vocalgate.detect("a.envelope.wav", model=level_model).save("A.envelope.wav", overwrite=True)
    assert Path("a.envelope.wav").read_bytes() == before


def test_names_are_one_exactly_where_the_file_system_takes_them_for_one(cli):
    Path("song.wav").touch()
    spelling = Spelling()
    first = spelling.of_file(Path("song.wav"))
    for other in map(Path, ["SONG.wav", "Song.WAV"]):
        other.touch()
        assert (spelling.of_file(other) == first) == other.samefile("song.wav")


@pytest.mark.skipif(WINDOWS and sys.version_info < (3, 12), reason="this Python gives no time of change")
def test_an_edit_that_keeps_the_size_and_the_time_is_noticed(cli):
    write_song("a.wav")
    cli("detect", "a.wav"), cli("tag", "a.wav", "--write")
    tagged = Path("a.wav").read_bytes()
    for path, old, new in (Path("a.lab"), b"nosing", b"sing  "), (Path("a.wav"), b"vocal", b"vocxl"):
        before = path.stat()
        path.write_bytes(path.read_bytes().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert Path("a.wav").read_bytes() != tagged
    assert "has changed since" in cli("detect", "a.wav").stderr
    assert cli.counts("tag", "a.wav", "--write") == (1, 0, 0)
    assert Path("a.wav").read_bytes() == tagged


@only_windows
def test_a_file_that_is_open_elsewhere_is_waited_for_and_then_named(tmp_path, monkeypatch):
    path = tmp_path / "a.lab"
    with path.open("w") as held:
        with monkeypatch.context() as patch:
            patch.setattr(atomic.time, "sleep", lambda seconds: None)
            with (
                pytest.raises(vocalgate.OutputError, match=r"a\.lab: .* open in another program"),
                atomic.atomic_path(path, overwrite=True),
            ):
                pass
        monkeypatch.setattr(atomic.time, "sleep", lambda seconds: held.close())
        with atomic.atomic_path(path, overwrite=True) as temporary:
            temporary.write_text("new")
    assert contents(tmp_path) == {"a.lab": b"new"}


@only_windows
def test_what_another_program_saves_during_the_wait_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "a.lab"
    with path.open("w") as held:
        monkeypatch.setattr(atomic.time, "sleep", lambda seconds: (held.write("theirs"), held.close()))
        with pytest.raises(vocalgate.OutputError, match="changed"), atomic.atomic_path(path, overwrite=True):
            pass
    assert contents(tmp_path) == {"a.lab": b"theirs"}


@only_windows
@pytest.mark.parametrize(
    "start", ["file://localhost//", "file://localhost/", "file://localhost///", "file:////"]
)
def test_a_collection_on_a_server_is_merged(cli, start):
    song = write_song("music/Café.wav").absolute()
    shared = Path(f"//localhost/{song.drive[0]}$", *song.parts[1:])
    if not shared.exists():
        pytest.skip("needs this computer's own drives as shares")
    location = start + quote(shared.as_posix().lstrip("/").upper())
    export = (
        f'<DJ_PLAYLISTS><COLLECTION><TRACK TrackID="7" Location="{location}"/></COLLECTION></DJ_PLAYLISTS>'
    )
    Path("mine.xml").write_text(export)
    cli("detect", shared, "-f", "rekordbox", "--rekordbox-merge", "mine.xml", "-o", "out")
    (track,) = ElementTree.parse("out/rekordbox.xml").find("COLLECTION")
    assert (track.get("TrackID"), track.get("Location"), len(track)) == ("7", location, 2)


@pytest.mark.parametrize("length", [225, 330])
def test_long_paths(cli, length):
    """At the first length only the temporary files' paths are past 260 characters."""
    rest = length - len(str(Path.cwd())) - 4
    folder = Path(*["f" * (rest // 4)] * 4)
    try:
        write_song(folder / "a.flac")
    except FileNotFoundError:
        pytest.skip("needs Windows' LongPathsEnabled setting")
    commands = ["slice", "gate --audio-format flac", "detect -f reaper,rekordbox", "tag --write --playlist"]
    for command in map(str.split, [*commands, "report"]):
        assert cli.counts(*command, folder) == (1, 0, 0)
    if WINDOWS:
        assert cli.counts("slice", rf"\\?\{folder.absolute()}") == (0, 1, 0)
    assert (folder / "vocal.m3u8").read_text().splitlines()[-1] == "a.flac"
    assert 'FILE "a.flac"' in (folder / "a.rpp").read_text()
    assert "%3F" not in (folder / "rekordbox.xml").read_text()


@only_windows
def test_a_path_that_windows_calls_missing_for_its_length_names_the_setting(cli):
    long = Path("f" * 150, "f" * 150, "a.wav")
    assert "LongPathsEnabled" in cli("detect", long).stderr
    assert "LongPathsEnabled" in str(atomic.write_error(long, OSError(errno.ENOENT, "Not found")))
    assert "LongPathsEnabled" not in cli("detect", "a.wav").stderr


@pytest.mark.parametrize(
    ("verb", "key"),
    [("gate", "Ctrl-C"), ("evaluate", "Ctrl-C"), pytest.param("gate", "Ctrl-Break", marks=only_windows)],
)
def test_ctrl_c_does_not_wait_for_a_long_analysis(cli, verb, key):
    write_song("a.wav")
    Path("a.lab").write_text("0 3 sing\n")
    code = f"""
import os, signal, threading, vocalgate.__main__, vocalgate.audio.reader as reader
def endless(*arguments, **options):
    os.write(1, b"started\\n")
    if {key == "Ctrl-Break"}:  # Wine cannot deliver this key.
        signal.raise_signal(signal.SIGBREAK)
    threading.Event().wait()
reader.AudioReader.blocks = endless
vocalgate.__main__.run()
"""
    command = [sys.executable, "-c", code, verb, ".", "--model", cli.model]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment(), **pipes, **OWN_CONSOLE) as process:
        try:
            assert process.stdout.readline() == "started\n"
            if key == "Ctrl-C":
                press_ctrl_c(process)
            assert process.communicate(timeout=60)[1].endswith("Interrupted.\n")
        finally:
            process.kill()
    assert process.returncode == ({"Ctrl-C": 130, "Ctrl-Break": 143}[key] if WINDOWS else -signal.SIGINT)
    assert tree() == ["a.lab", "a.wav"]
