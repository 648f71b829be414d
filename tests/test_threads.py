"""One recording on several threads: the same result, the same errors, and no more threads than cores."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import soundfile
from threads import set_cores

import vocalgate
from vocalgate.base.cores import threads_for_one_recording
from vocalgate.base.stage import finish
from vocalgate.base.team import open_team
from vocalgate.batch.workers import Threads
from vocalgate.detection import feeding
from vocalgate.detection.graph import OnnxGraph
from vocalgate.stages.network import Network, NetworkStage

RATE = 16_000


def sound(seconds):
    time = np.arange(seconds * RATE, dtype=np.float32) / RATE
    noise = np.random.default_rng(0).standard_normal(len(time), np.float32)
    return 0.02 * noise + 0.3 * np.sin(2000 * time + 9 * np.sin(30 * time)) * (np.sin(time) > 0)


@pytest.fixture(autouse=True)
def no_thread_is_left():
    yield
    assert "vocalgate team" not in [thread.name for thread in threading.enumerate()]


@pytest.fixture(name="short_chunks", scope="module")
def short_chunks_fixture(level_graph):
    path = level_graph.with_name("short_chunks.onnx")
    vocalgate.wrap_onnx(level_graph, path, front_end=vocalgate.FrontEnd(), network=Network(chunk=50))
    return path


def before_each_run(monkeypatch, action):
    infer = OnnxGraph.infer
    monkeypatch.setattr(OnnxGraph, "infer", lambda *arguments: (action(), infer(*arguments))[1])


@pytest.mark.parametrize(
    ("model", "seconds", "options"),
    [
        ("fast", 130, {"edges": "sound", "floor_db": -50}),
        ("live", 70, {"method": "viterbi"}),
        ("accurate", 10, {}),
    ],
)
def test_results_do_not_depend_on_the_number_of_threads(monkeypatch, tmp_path, model, seconds, options):
    soundfile.write(path := tmp_path / "song.flac", sound(seconds), RATE, compression_level=0)
    monkeypatch.setattr(feeding, "_STRETCH_VALUES", 2**16)
    threads, results = set(), []
    before_each_run(monkeypatch, lambda: threads.add(threading.get_ident()))
    for count in 1, 2, 5:
        set_cores(monkeypatch, count)
        found = vocalgate.detect(path, model=model, cache=count == 5, **options)
        results.append((found.probability.tobytes(), found.segments()))
        assert count > 1 or threads == {threading.get_ident()}
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("mode", ["convolutional", "windowed"])
def test_chunks_keep_their_order_at_every_length(monkeypatch, mode):
    set_cores(monkeypatch, 3)
    spec = Network(mode=mode, stride=2, chunk=8, context=4, crossfade=2 * (mode == "windowed"))

    def logits(features, team):
        stage = NetworkStage(
            spec, lambda x: [x[0][:, ::2, 0].cumsum(1)], [], np.ones(1), eager=False, team=team
        )
        return np.concatenate([stage.push(features[:21]), finish(stage, features[21:])])

    with open_team() as team:
        for length in range(90):
            features = np.arange(length, dtype=np.float32)[:, None]
            assert np.array_equal(logits(features, team), logits(features, None))


def test_two_chunks_run_at_once(monkeypatch, short_chunks):
    set_cores(monkeypatch, 2)
    both = threading.Barrier(2, timeout=30)
    model = vocalgate.Model.load(short_chunks)
    before_each_run(monkeypatch, both.wait)
    assert len(vocalgate.detect(sound(2)[:-400], RATE, model=model).probability) == 99


def test_decoding_waits_for_a_slow_analysis(monkeypatch, short_chunks):
    set_cores(monkeypatch, 3)
    model = vocalgate.Model.load(short_chunks)
    monkeypatch.setattr(feeding, "_STRETCH_VALUES", RATE)
    runs, push, pushed, lags = [], feeding.Feeder.push, [0], []

    def counted(feeder, block):
        pushed[0] += len(block) / RATE
        lags.append(pushed[0] - len(runs))
        push(feeder, block)

    monkeypatch.setattr(feeding.Feeder, "push", counted)
    before_each_run(monkeypatch, lambda: (threading.Event().wait(0.002), runs.append(1)))
    vocalgate.detect(sound(120), RATE, model=model)
    assert max(lags) < 20


@pytest.mark.parametrize("error", [vocalgate.ModelError("model.onnx: the graph gives NaN"), MemoryError()])
def test_an_error_on_another_thread_reaches_the_caller(monkeypatch, short_chunks, error):
    set_cores(monkeypatch, 2)
    model, caller, failed = vocalgate.Model.load(short_chunks), threading.get_ident(), threading.Event()

    def fail_elsewhere():
        if threading.get_ident() != caller:
            failed.set()
            raise error
        failed.wait(30)

    before_each_run(monkeypatch, fail_elsewhere)
    with pytest.raises(type(error)) as caught:
        vocalgate.detect(sound(40), RATE, model=model)
    assert caught.value is error


@pytest.mark.parametrize("at", [1, 7, 40])
def test_ctrl_c_leaves_the_other_chunks_undone(monkeypatch, short_chunks, at):
    set_cores(monkeypatch, 3)
    model, runs, lock = vocalgate.Model.load(short_chunks), [], threading.Lock()

    def interrupt():
        with lock:
            runs.append(1)
            if len(runs) == at:
                signal.raise_signal(signal.SIGINT)

    before_each_run(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        vocalgate.detect(sound(200), RATE, model=model)
    assert len(runs) < at + 80


def test_work_goes_on_if_no_thread_can_start(monkeypatch, short_chunks):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    expected = vocalgate.detect(sound(40), RATE, model=short_chunks).probability
    set_cores(monkeypatch, 4)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert np.array_equal(vocalgate.detect(sound(40), RATE, model=short_chunks).probability, expected)


def spare_cores(together):
    with open_team() as team:
        together.wait()
        spare = team.spare
        together.wait()
        return spare


@pytest.mark.parametrize(("jobs", "tasks", "spare"), [(4, 1, 3), (4, 3, 1), (4, 4, 0), (1, 1, 0), (9, 2, 2)])
def test_a_batch_lends_only_the_cores_that_it_leaves_idle(monkeypatch, jobs, tasks, spare):
    set_cores(monkeypatch, 4)
    workers, together = Threads(jobs), threading.Barrier(tasks, timeout=30)
    futures = [workers.call(lambda: spare_cores(together), Path()) for _ in range(tasks)]
    assert [future.result() for future in futures] == [spare] * tasks
    workers.close()


def test_a_programs_own_threads_count_too(monkeypatch):
    set_cores(monkeypatch, 3)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(spare_cores, [threading.Barrier(3, timeout=30)] * 3)) == [0, 0, 0]


def test_a_borrowed_core_is_given_back(monkeypatch):
    set_cores(monkeypatch, 2)
    started, together = threading.Event(), threading.Barrier(2, timeout=30)
    with open_team() as team, ThreadPoolExecutor(1) as pool:
        job = team.submit(lambda: (started.set(), threading.current_thread())[1])
        assert started.wait(30)
        borrowed, other = team.result(job), pool.submit(spare_cores, together)
        together.wait()
        assert team.spare == 0
        assert team.result(team.submit(threading.current_thread)) is threading.current_thread()
        borrowed.join(30)
        together.wait()
        assert not borrowed.is_alive() and other.result() == 0


@pytest.mark.parametrize(
    ("stated", "threads"), [("1", 1), ("2,1", 2), ("64", 4), ("0", 4), ("", 4), ("x", 4)]
)
def test_omp_num_threads_is_a_limit(monkeypatch, stated, threads):
    set_cores(monkeypatch, 4)
    monkeypatch.setenv("OMP_NUM_THREADS", stated)
    assert threads_for_one_recording() == threads


def test_a_stream_stays_on_its_thread(monkeypatch, short_chunks):
    set_cores(monkeypatch, 4)
    model, threads = vocalgate.Model.load(short_chunks), set()
    before_each_run(monkeypatch, lambda: threads.add(threading.get_ident()))
    with open_team():
        model.stream(RATE, 1).push(sound(40))
        assert threads == {threading.get_ident()}
