"""Presets, settings files and shell completion."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest
from batch_helpers import cli_fixture, environment, sung, tree, write_song  # noqa: F401
from hypothesis import given
from hypothesis import strategies as st

from vocalgate.base.presets import PRESETS
from vocalgate.cli import main
from vocalgate.cli.settings_file import MAX_BYTES, parse_settings

CLEAN = 'threshold = 0.25\nsmoothing = "viterbi"\nquiet = true\noutput-dir = "café"\n[duck]\ndepth-db = 6\n'


def options(verb, *arguments):
    """The values that a verb would be called with."""
    root = click.Context(main)
    return main.get_command(root, verb).make_context(verb, [*arguments, "a.wav"], root).params


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.upper().replace("CAFÉ", "café").encode(),
        CLEAN.replace("-", "_").replace("0.25", "0,25 # lower keeps more").encode(),
        CLEAN.replace('"', "").encode(),
        re.sub('"(.*)"', "\u201c\\1\u201d", CLEAN).encode(),
        ("option,value\n" + CLEAN.replace(" = ", ",")).encode(),
        CLEAN.replace(" = ", "\t").encode(),
        CLEAN.replace(" = ", ": ").encode(),
        "--threshold .25\n--smoothing viterbi\n--quiet\n--output-dir=café\nduck.depth-db=6".encode(),
        ("version = 1\ndepth-db = 30\nformat = [\n 'lab', # and\n 'json'\n]\n" + CLEAN).encode(),
    ],
)
def test_a_file_as_people_save_it_equals_the_command_line(cli, data):
    Path("my.toml").write_bytes(data)
    typed = ["--threshold", "0.25", "--smoothing", "viterbi", "-q", "-o", "café"]
    assert options("duck", "--config", "my.toml") == options("duck", *typed, "--depth-db", "6")
    assert options("gate", "--config", "my.toml") == options("gate", *typed)


@pytest.mark.parametrize("text", [r'"C:\temp\new"', r"'C:\temp\new'", r'"C:\\temp\\new"', r"C:\temp\new"])
def test_a_windows_path_keeps_its_backslashes(text):
    assert parse_settings(f"output-dir = {text}")[0].values == (r"C:\temp\new",)


def test_the_command_line_wins_over_the_file_and_the_file_over_the_preset(cli):
    Path("my.toml").write_text("preset = 'duck-backing'\nhold-ms = 1\nattack-ms = 2\nthreshold = 0.6")
    got = options("duck", "--attack-ms", "3", "--config", "my.toml")
    assert (got["depth_db"], got["hold_ms"], got["attack_ms"]) == (6, 1, 3)
    for order in 1, -1:
        got = options("duck", *["--preset=clean-stem", "--config=my.toml"][::order])
        assert (got["depth_db"], got["min_gap_ms"], got["threshold"]) == (12, 300, 0.6)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_is_what_the_manual_says(cli, preset):
    manual = (Path(__file__).parent.parent / "docs" / "cli.md").read_text()
    verb, flags = re.search(rf"\| `{preset}` \| `(\w+)`.*\| `(.*)` \|", manual).groups()
    assert options(verb, "--preset", preset) == options(verb, *flags.split()) != options(verb)
    assert len(flags.split()) == 2 * len(PRESETS[preset])


def test_every_choice_takes_any_letter_case():
    typed = ["--preset", "clean-stem", "--smoothing", "viterbi", "--when", "vocal", "--audio-format", "flac"]
    shouted = [word if word.startswith("--") else word.upper() for word in typed]
    assert options("gate", *shouted) == options("gate", *typed)


def test_a_file_drives_a_run_and_its_detection_settings_give_way_to_labels(cli):
    write_song("a.wav")
    Path("my.toml").write_text("pad-ms = 500\n[detect]\nformat = ['lab', 'json']")
    assert cli("detect", "a.wav", "--config", "my.toml").stdout.split() == ["a.lab", "a.json"]
    assert sung("a.lab") == [pytest.approx((0.5, 2.5), abs=0.06)]
    assert cli.counts("gate", "a.wav", "--config", "my.toml", "--labels", "a.lab") == (1, 0, 0)


def test_a_file_for_many_verbs_is_no_obstacle_to_tags(cli):
    write_song("a.flac"), Path("my.toml").write_text("output-dir = 'out'\n[tag]\ncsv = 'all.csv'")
    for flag in "--write", "--remove":
        assert cli.counts("tag", "a.flac", flag, "--config", "my.toml") == (1, 0, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nthreshold = 2", "line 2: threshold: must be a number from 0 to 1, not '2'"),
        ("threshold = true", "line 1: threshold: must be a number"),
        ("threshold = [0.1, 0.2]", "line 1: threshold takes one value"),
        ("threshold =", "line 1: threshold: must be a number"),
        ("pad-ms = 1,500", "line 1: pad-ms: '1,500' is ambiguous"),
        ("treshold = 0.5", "line 1: treshold is not an option of any command; did you mean threshold"),
        ("[tag]\nhold-ms = 5", "line 2: hold-ms is not an option of tag"),
        ("[gait]\nhold-ms = 5", r"line 2: \[gait\] is not a command"),
        ("pad-ms = 1\nPAD_MS = 2", "line 2: pad-ms has another value on line 1"),
        ("config = 'my.toml'", "line 1: config is not an option"),
        ("format = ['lab'", "line 1: format is not a valid list"),
        ("model = 'fast", "line 1: the quotes"),
        ("version = 2", "line 1: .* version 1 only"),
        ("quiet = maybe", "line 1: quiet: 'maybe' is not a valid boolean"),
        pytest.param("format = " + "[" * 5000, "line 1: format is not a valid list", id="deep"),
        pytest.param("#" * (MAX_BYTES + 1), "larger than the limit of 64 KB", id="large"),
    ],
)
def test_a_bad_file_is_refused_with_the_line_and_the_cause(cli, text, message):
    write_song("a.wav"), Path("my.toml").write_text(text)
    result = cli("gate", "a.wav", "--config", "my.toml")
    assert (result.exit_code, tree()) == (2, ["a.wav", "my.toml"])
    assert re.search(f"my.toml: {message}", result.stderr)


@given(st.lists(st.sampled_from([*"[]{}=,.'\"#\\\n\t a1", "\\u0000", '"""', "true"]) | st.text(max_size=2)))
def test_any_text_is_read_or_refused_by_line(pieces):
    try:
        lines = parse_settings("".join(pieces))
    except ValueError as error:
        assert re.match(r"line \d+: ", str(error))
    else:
        assert all(isinstance(value, str) for line in lines for value in line.values)


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_verbs_options_and_values(cli):
    script = f"""
        mkdir bin; printf '#!/bin/sh\\nexec "{sys.executable}" -m vocalgate "$@"' > bin/vocalgate
        chmod +x bin/vocalgate; PATH=$PWD/bin:$PATH
        eval "$(_VOCALGATE_COMPLETE=bash_source vocalgate)"
        for line in "du" "gate --pres" "gate --model fa" "detect -f lab,rea"; do
            COMP_WORDS=(vocalgate $line); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); COMPREPLY=()
            _vocalgate_completion vocalgate; echo "${{COMPREPLY[@]}}"
        done"""
    result = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=environment())
    assert result.stdout.split() == ["duck", "--preset", "fast", "lab,reaper"]
