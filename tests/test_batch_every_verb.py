"""The promises that hold for every output of every verb."""

import ctypes
import os
import platform
import shutil
import signal
import struct
import subprocess
import sys
from pathlib import Path

import pytest
from batch_helpers import COMMANDS, cli_fixture, contents, environment, tree, write_song  # noqa: F401
from systems import NOT_FOUND

from vocalgate.base.atomic import Draft
from vocalgate.batch.finders import ModelFinder
from vocalgate.cli import VERBS, main

OTHER_SETTINGS = ("--pad-ms", 300)


@pytest.fixture(params=COMMANDS)
def command(request, cli):
    write_song("music/a.wav"), write_song("music/b/b.flac", (0.5, 0.7), seconds=1)
    return [request.param, "music", *COMMANDS[request.param].split()]


def lose_ledger():
    shutil.rmtree(os.environ["VOCALGATE_STATE_DIR"])


def errors(result):
    return [line for line in result.stderr.splitlines() if line.startswith("error: ")]


@pytest.mark.parametrize("verb", VERBS)
def test_a_verb_that_works_on_many_files_can_do_so_on_a_cluster_and_quietly(verb):
    flags = {flag for param in main.get_command(None, verb).params for flag in param.opts}
    assert ({"--scheduler", "--quiet"} <= flags) == (verb in (*COMMANDS, "evaluate", "mine"))


def test_a_dry_run_writes_nothing_and_a_rerun_decodes_nothing(cli, command, monkeypatch):
    inputs = tree()
    planned = cli(*command, "--dry-run").stdout.splitlines()
    assert tree() == inputs
    result = cli(*command, "--quiet")
    assert (result.exit_code, result.stdout) == (0, "")
    assert planned and set(planned) <= set(tree()) - set(inputs)
    files = {name: Path(name).stat().st_ino for name in tree()}
    monkeypatch.setattr(ModelFinder, "find", None)
    report = cli.report(*command)
    assert (report["skipped"], report["errors"]) == (2, [])
    listed = [path for row in (report, *report["files"]) for path in row["outputs"]]
    assert sorted(listed + inputs) == sorted(files)
    assert {name: Path(name).stat().st_ino for name in tree()} == files


def test_a_changed_output_is_kept_with_or_without_the_ledger(cli, command):
    inputs = tree()
    cli(*command)
    ours = contents()
    for name in ours.keys() - inputs:
        Path(name).write_bytes(ours[name] + b"mine")
    mine = contents()
    for _ in range(2):
        assert cli(*command).exit_code == cli(*command, *OTHER_SETTINGS).exit_code == 1
        assert contents() == mine
        lose_ledger()
    assert cli(*command, "--overwrite").exit_code == 0
    lose_ledger()
    assert (cli(*command).exit_code, contents()) == (0, ours)


def test_a_full_disk_leaves_every_file_as_it_was(cli, command):
    resource = pytest.importorskip("resource")
    cli(*command)
    before, limits = contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4, limits[1]))
    try:
        result = cli(*command, *OTHER_SETTINGS, "--overwrite", *["--write"] * (command[0] == "tag"))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (result.exit_code, contents()) == (1, before)
    assert errors(result)
    assert [line for line in errors(result) if "File too large" not in line or ".vocalgate-" in line] == []


def test_a_crash_between_two_files_is_made_good_by_the_next_run(cli, command, monkeypatch):
    def publish(self, publish=Draft.publish, **options):
        publish(self, **options)
        raise SystemExit(9)

    cli(*command, *OTHER_SETTINGS)
    expected = contents()
    cli(*command)
    with monkeypatch.context() as patch:
        patch.setattr(Draft, "publish", publish)
        assert cli(*command, *OTHER_SETTINGS, "--jobs", 1).exit_code == 9
    assert (cli(*command, *OTHER_SETTINGS).exit_code, contents()) == (0, expected)


def test_a_file_that_vanishes_after_detection_costs_no_other(cli, command, monkeypatch):
    def find(self, source, find=ModelFinder.find):
        timeline = find(self, source)
        Path("music/a.wav").unlink(missing_ok=True)
        return timeline

    monkeypatch.setattr(ModelFinder, "find", find)
    report = cli.report(*command, "--jobs", 1)
    vanished, other = report["files"]
    assert (other["status"], report["errors"]) == ("done", [])
    assert all(error.startswith(f"music/a.wav: {NOT_FOUND}") for error in vanished["errors"])
    assert not [name for name in tree() if ".vocalgate-" in name]


def forbid_network():
    """Have Linux kill this process, or a child, if Python or native code asks for an internet socket."""
    socket_call = {"x86_64": 41, "aarch64": 198}[platform.machine()]
    load, equals, answer, allow, kill = 0x20, 0x15, 0x06, 0x7FFF0000, 0x80000000
    steps = [(load, 0, 0, 0), (equals, 0, 3, socket_call), (load, 0, 0, 16), (equals, 2, 0, 2)]
    steps += [(equals, 1, 0, 10), (answer, 0, 0, allow), (answer, 0, 0, kill)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    no_new_privileges, set_seccomp, prctl = 38, 22, ctypes.CDLL(None).prctl
    program = struct.pack("HP", len(steps), ctypes.addressof(code))
    if prctl(no_new_privileges, 1, 0, 0, 0) or prctl(set_seccomp, 2, program, 0, 0):
        raise OSError


def test_telemetry_is_off_before_any_module_can_import_onnxruntime():
    env = {name: value for name, value in environment().items() if name != "ORT_DISABLE_TELEMETRY"}
    script = (
        "import os, sys, vocalgate; print(os.getenv('ORT_DISABLE_TELEMETRY'), 'onnxruntime' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], env=env, text=True).split() == [
        "1",
        "False",
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's seccomp")
def test_no_verb_opens_a_network_connection_without_a_scheduler(cli):
    def status(script):
        env = {name: value for name, value in environment().items() if name != "ORT_DISABLE_TELEMETRY"}
        return subprocess.run([sys.executable, "-c", script], env=env, preexec_fn=forbid_network).returncode

    try:
        assert status("import socket; socket.socket()") == -signal.SIGSYS
    except subprocess.SubprocessError:
        pytest.skip("this kernel has no seccomp filters")
    write_song("music/a.wav")
    lines = [f"{verb} music {options}" for verb, options in COMMANDS.items()] + ["evaluate music", "models"]
    script = f"""
from vocalgate.cli import main
for line in {lines}:
    assert not main(line.split(), standalone_mode=False), line"""
    assert status(script) == 0


@pytest.mark.parametrize("verb", [verb for verb in COMMANDS if verb != "tag"])
@pytest.mark.parametrize(("end", "count"), [(3, 0), (40, 1)])
def test_labels_that_outlast_the_audio_get_one_warning(cli, verb, end, count):
    write_song("a.wav")
    Path("mine.lab").write_text(f"1 {end} sing\n")
    result = cli(verb, "a.wav", "--labels", "mine.lab", *COMMANDS[verb].split())
    assert (result.exit_code, result.stderr.count("a.wav: the labels run to")) == (0, count)
