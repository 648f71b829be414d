"""What a batch names, skips, redoes and refuses to replace."""

import os
import pickle
import shutil
import sys
from concurrent.futures import Future
from pathlib import Path

import pytest
from batch_helpers import cli_fixture, sung, tree, write_song  # noqa: F401
from hypothesis import given
from hypothesis import strategies as st
from systems import WINDOWS

import vocalgate
from vocalgate.base.envelope import Gating
from vocalgate.base.windows import file_status
from vocalgate.batch import plan, runner
from vocalgate.batch.exports import Export
from vocalgate.batch.finders import ModelFinder
from vocalgate.batch.naming import Naming
from vocalgate.batch.renders import Render
from vocalgate.batch.spec import Batch

ALL_FORMATS = ("--format", "lab,json,csv,npz")


def test_outputs_mirror_the_inputs_and_never_share_a_name(cli):
    starts = {"a/01.wav": 0.5, "a/01.flac": 1.0, "b/01.wav": 1.5, "b/c/x.y.wav": 2.0}
    for name, start in starts.items():
        write_song(f"music/{name}", (start, 2.5))
    assert cli.counts("detect", "music", "-o", "out") == (4, 0, 0)
    outputs = ["a/01.wav.lab", "a/01.flac.lab", "b/01.lab", "b/c/x.y.lab"]
    assert tree("out") == sorted(outputs)
    assert [sung(f"out/{name}")[0][0] for name in outputs] == pytest.approx([*starts.values()], abs=0.1)
    cli("detect", "music/b/c/../01.wav", Path("music/b/c").absolute(), "-o", "two")
    assert tree("two") == ["01.lab", "c/x.y.lab"]


PARTS = st.lists(st.sampled_from(["01", "é", "É", "e\u0301", "wav", "WAV", "flac"]), min_size=1, max_size=3)


@given(st.sets(st.tuples(st.sampled_from("ab"), PARTS.map(".".join)), min_size=1, max_size=12))
def test_no_two_inputs_share_an_output_or_a_label_file(names):
    files = list({Path(*name) for name in names})  # On Windows, some are one path.
    naming = Naming([Path()], files, Path("out"))
    assert len({naming.output(file, ".lab")[0] for file in files}) == len(files)
    candidates = [path for file in files for path in naming.label_paths(file, Path("labels"))]
    assert len(set(candidates)) == len(candidates)


def test_a_rerun_touches_nothing_and_takes_no_render_for_an_input(cli, monkeypatch):
    write_song("music/song.wav")
    assert cli.counts("gate", "music") == cli.counts("duck", "music") == (1, 0, 0)
    before = {path: path.stat().st_ino for path in Path("music").iterdir()}
    monkeypatch.setattr(ModelFinder, "find", None)
    assert cli.counts("gate", "music") == (0, 1, 0)
    assert cli.counts("duck", *before, "--overwrite") == (0, 1, 0)
    Path("link").symlink_to("music")
    assert cli.counts("gate", Path("link/song.wav").absolute()) == (0, 1, 0)
    assert {path: path.stat().st_ino for path in Path("music").iterdir()} == before


def test_a_render_named_without_its_source_is_an_input(cli):
    write_song("song.wav")
    cli("gate", "song.wav")
    assert cli("detect", "song.gated.wav").stdout == "song.gated.lab\n"


def test_whatever_an_output_was_made_from_makes_it_stale(cli, level_graph, monkeypatch):
    def redone(*options):
        return [cli.counts("duck", "song.wav", *options) for _ in range(2)] == [(1, 0, 0), (0, 1, 0)]

    def wrap(name):
        spec = {"front_end": vocalgate.FrontEnd(), "network": vocalgate.Network(), "name": name}
        Path("model.onnx").unlink(missing_ok=True)
        vocalgate.wrap_onnx(level_graph, "model.onnx", **spec)

    write_song("song.wav")
    assert redone()
    write_song("song.wav", (0.2, 0.4))
    os.utime("song.wav", (1e9, 1e9))
    assert redone()
    Path("song.ducked.wav").unlink()
    assert redone()
    monkeypatch.setattr(plan, "VERSION", "99")
    assert redone()
    monkeypatch.setattr(plan, "RESULTS_REVISION", plan.RESULTS_REVISION + 1)
    assert redone()
    assert redone("--depth-db", 3)
    assert redone("--depth-db", 3, "--pad-ms", 100)
    for name in "first", "second":
        wrap(name)
        assert redone("--model", "model.onnx")


def test_only_the_missing_format_is_written(cli):
    write_song("song.wav")
    cli("detect", "song.wav")
    assert cli("detect", "song.wav", "--format", "lab,json").stdout == "song.json\n"


def test_an_output_that_was_only_touched_is_up_to_date(cli):
    write_song("song.wav")
    cli("detect", "song.wav")
    os.utime("song.lab", (1e9, 1e9))
    assert cli.counts("detect", "song.wav") == (0, 1, 0)


@pytest.mark.parametrize("options", [(), ("--pad-ms", 300)])
@pytest.mark.parametrize("origin", ["own", "edited", "edited with its size and time kept"])
def test_the_users_file_is_kept_until_overwrite(cli, origin, options):
    write_song("song.wav")
    lab, text = Path("song.lab"), "0 3 sing\n"
    if origin != "own":
        cli("detect", "song.wav")
    if origin.endswith("kept"):
        if WINDOWS and sys.version_info < (3, 12):
            pytest.skip("this Python gives no time of change")
        status, text = file_status(lab), lab.read_text().replace("3.0", "3.1")
        while file_status(lab).st_ctime_ns == status.st_ctime_ns:  # The file system's clock ticks coarsely.
            lab.write_text(text)
            os.utime(lab, ns=(status.st_atime_ns, status.st_mtime_ns))
    else:
        lab.write_text(text)
    for dry in ["--dry-run"], []:
        result = cli("detect", "song.wav", "--format", "lab,json", *options, *dry)
        assert (result.exit_code, result.stdout, lab.read_text()) == (1, "song.json\n", text)
        assert "song.lab: kept" in result.stderr
    assert cli.counts("detect", "song.wav", *options, "--overwrite") == (1, 0, 0)
    assert lab.read_text() != text
    assert tree() == ["song.json", "song.lab", "song.wav"]


@pytest.mark.parametrize("existed", [True, False])
def test_a_file_saved_while_the_output_is_being_written_is_kept(cli, monkeypatch, existed):
    write_song("song.wav")
    if existed:
        cli("detect", "song.wav", "--pad-ms", 300)
    write = Export.write
    monkeypatch.setattr(Export, "write", lambda *args: (write(*args), Path("song.lab").write_text("mine")))
    assert cli.counts("detect", "song.wav") == (0, 0, 1)
    assert Path("song.lab").read_text() == "mine"


def test_an_input_is_never_replaced(cli):
    write_song("song.wav")
    before = write_song("song.gated.wav", (0, 1)).read_bytes()
    assert cli.counts("gate", ".", "--overwrite") == (1, 0, 1)
    assert Path("song.gated.wav").read_bytes() == before


def test_another_songs_result_is_kept_while_that_song_exists(cli):
    write_song("a/01.wav"), write_song("b/01.wav", (0, 1))
    cli("detect", "a", "-o", "out")
    assert f"made from {Path('a/01.wav').resolve().as_posix()}" in cli("detect", "b", "-o", "out").stderr
    shutil.rmtree("a")
    assert cli.counts("detect", "b", "-o", "out") == (1, 0, 0)
    assert sung("out/01.lab")[0][0] == 0


@pytest.mark.parametrize("command", [("gate",), ("detect", *ALL_FORMATS)])
@pytest.mark.parametrize("fate", ["deleted", "damaged", "unusable"])
def test_losing_the_ledger_loses_no_work(cli, command, fate):
    write_song("song.wav", subtype="FLOAT")
    cli(*command, ".")
    before = {name: Path(name).read_bytes() for name in tree()}
    state = Path(os.environ["VOCALGATE_STATE_DIR"])
    if fate == "damaged":
        (state / "ledger.sqlite").write_text("not a database" * 100)
    else:
        shutil.rmtree(state)
    if fate == "unusable":
        state.touch()
    assert cli.counts(*command, ".") == (1, 0, 0)
    assert cli.counts(*command, ".") == ((1, 0, 0) if fate == "unusable" else (0, 1, 0))
    assert {name: Path(name).read_bytes() for name in tree()} == before


class Elsewhere:
    """Workers that see only pickled tasks, and finish none until they have all that they may."""

    capacity = 3

    def __init__(self, total):
        self.total, self.waiting, self.submitted = total, [], 0

    def submit(self, task):
        self.submitted += 1
        self.waiting.append((Future(), pickle.dumps(task)))
        future = self.waiting[-1][0]
        while len(self.waiting) >= (self.capacity if self.submitted < self.total else 1):
            waiting, data = self.waiting.pop(0)
            waiting.set_result(pickle.loads(pickle.dumps(pickle.loads(data).run())))
        return future

    def close(self):
        return []


def test_tasks_pickle_and_few_are_in_flight(cli, monkeypatch):
    for index in range(8):
        write_song(f"{index}.wav")
    products = [Export("lab"), Render("gated", "wav", Gating())]
    batch = Batch([Path()], ModelFinder.load(str(cli.model)), products)
    workers, submitted = Elsewhere(8), []
    monkeypatch.setattr(runner, "open_workers", lambda *_: workers)
    runner.run(batch, lambda _: submitted.append(workers.submitted))
    assert submitted == [3, 4, 5, 6, 7, 8, 8, 8]
    assert cli.counts("detect", ".") == cli.counts("gate", ".") == (0, 8, 0)
