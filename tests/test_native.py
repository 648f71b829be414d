"""No call into the extension can crash Python. CI runs these under AddressSanitizer and UBSan too."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from streaming import run

from vocalgate import _core

REFUSALS = (TypeError, ValueError)
DTYPES = ["f4", "f8", "f2", ">f4", "i1", "u1", "i2", ">i2", "i4", "i8", "?", "O"]
SPECIAL = [np.nan, np.inf, -np.inf, 3e38, -3e38, 1e-42, -0.0]
Feature = _core.Feature


def weights(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


def every_feature():
    return [
        Feature.cepstrum(weights(5, 17), 1e-9, weights(3, 5)),
        Feature.chroma(weights(12, 17)),
        Feature.cqt(weights(7, 17), True),
        Feature.lpc(31, True),
        Feature.onset_strength(),
        Feature.plp(weights(6, 17), 1e-9, weights(4, 6), True),
        Feature.spectral(10, [(0, 17, 17), (16, 17, 1)]),
    ]


STAGES = {  # How to make one, and the shape of its input after the first axis.
    "Downmix": (lambda: _core.Downmix(3, 16, 0.9), (3,)),
    "Resampler": (lambda: _core.Resampler(weights(3, 8), 7, True), ()),
    "Mono": (lambda: _core.Mono(STAGES["Downmix"][0](), STAGES["Resampler"][0]()), (3,)),
    "LogMel": (lambda: _core.LogMel(weights(32), 5, weights(19, 17), 1e-9), ()),
    "FeatureSet": (lambda: _core.FeatureSet(weights(32), 5, every_feature()), ()),
    "Deltas": (lambda: _core.Deltas(3, [(0, 3, [1.0]), (1, 2, [-1.0, 0, 0, 0, 1])]), (3,)),
    "Median": (lambda: _core.Median(7), ()),
    "Viterbi": (lambda: _core.Viterbi(2, 9), ()),
    "Hysteresis": (lambda: _core.Hysteresis(0.5), ()),
    "ShortRuns": (lambda: _core.ShortRuns(True, 3), ()),
    "Widen": (lambda: _core.Widen(2, 3), ()),
    "Decide": (lambda: _core.Decide("median", 0.9, 100, 2, 0.5, 0.02), ()),
    "Tidy": (lambda: _core.Tidy(60, 60, 20, 40, 0.02), ()),
    "Delay": (lambda: _core.Delay(21), ()),
}
BYTES = {"ShortRuns": "u1", "Widen": "u1", "Tidy": "u1", "Delay": "i1"}


def misaligned(array):
    return np.frombuffer(bytearray(b"\0" + array.tobytes()), array.dtype, offset=1).reshape(array.shape)


def in_records(array):
    """Strides that are no multiple of the item's size."""
    records = np.zeros(array.shape, [("value", array.dtype), ("spare", "u1")])
    records["value"] = array
    return records["value"]


LAYOUTS = [
    np.copy,
    np.asfortranarray,
    np.flip,
    misaligned,
    in_records,
    lambda array: np.stack([array] * 3, axis=-1)[..., 1],
    lambda array: np.broadcast_to(array.ravel()[:1], array.shape) if array.size and array.ndim else array,
]


@st.composite
def arrays(draw, shapes, values=(0.0,), dtypes=DTYPES):
    """Any dtype and memory layout, with some of ``values`` among ordinary numbers."""
    shape, rng = draw(shapes), np.random.default_rng(draw(st.integers(0, 99)))
    numbers = np.where(rng.random(shape) < 0.2, rng.choice(values, shape), 9 * rng.random(shape) - 0.9)
    with np.errstate(all="ignore"):
        array = numbers.astype(draw(st.sampled_from(dtypes)))
    return array if array.dtype == object else np.asarray(draw(st.sampled_from(LAYOUTS))(array))


def mostly(usual, odd):
    """Seven times in eight the usual, so that calls with several arguments often get past the checks."""
    return st.integers(0, 7).flatmap(lambda draw: odd if draw == 7 else usual)


any_shape = st.lists(st.sampled_from([0, 1, 2, 3, 17, 33]), max_size=3).map(tuple)
junk = st.sampled_from([None, "text", b"bytes", [], [None], [[1], [2, 3]], {}, 1j, object()])
edges = st.sampled_from([-1, 0, 1, 2**31, 2**32 + 1, 2**62, 2**63 - 1, -(2**63), 2**63, 2**64 - 1, 2**64])
reals = mostly(st.floats(1e-3, 0.999), st.floats() | junk)
flags = st.booleans()


def counts(low, high):
    return mostly(st.integers(low, high), edges | junk)


def matrices(*sizes):
    shapes = st.tuples(*(st.sampled_from(size) for size in sizes))
    return mostly(arrays(shapes, dtypes=["f4"]), arrays(shapes | any_shape, SPECIAL) | junk)


windows, banks = matrices([32]), matrices([1, 5, 17], [17])
FEATURES = {
    "cepstrum": st.tuples(matrices([5], [17]), reals, matrices([1, 40], [5])),
    "chroma": st.tuples(banks),
    "cqt": st.tuples(banks, flags),
    "lpc": st.tuples(counts(1, 33), flags),
    "onset_strength": st.tuples(),
    "plp": st.tuples(matrices([5], [17]), reals, matrices([2, 9, 65, 66], [5]), flags),
    "spectral": st.tuples(reals, st.lists(st.tuples(counts(0, 8), counts(9, 18), counts(1, 5)), max_size=2)),
}
filters = st.sampled_from([0, 1, 1, 3, 4, 9, 99]).map(lambda taps: [0.5] * taps)
ARGUMENTS = {
    "Downmix": st.tuples(counts(3, 3), mostly(st.sampled_from([16, 48]), counts(0, 40)), reals),
    "Resampler": st.tuples(matrices([1, 2, 3, 16, 35], [2, 4, 16, 30]), counts(1, 50), flags),
    "Mono": st.tuples(*(mostly(st.builds(STAGES[name][0]), junk) for name in ("Downmix", "Resampler"))),
    "LogMel": st.tuples(windows, counts(1, 33), banks, reals),
    "FeatureSet": st.tuples(windows, counts(1, 33), mostly(st.builds(every_feature), junk)),
    "Deltas": st.tuples(counts(3, 3), st.lists(st.tuples(counts(0, 1), counts(2, 3), filters), max_size=3)),
    "Median": st.tuples(counts(0, 40)),
    "Viterbi": st.tuples(reals, counts(0, 9)),
    "Hysteresis": st.tuples(reals),
    "ShortRuns": st.tuples(flags, counts(0, 9)),
    "Widen": st.tuples(counts(0, 9), counts(0, 9)),
    "Decide": st.tuples(mostly(st.sampled_from(["median", "viterbi", "hysteresis"]), junk), *[reals] * 5),
    "Tidy": st.tuples(*[reals] * 5),
    "Delay": st.tuples(counts(0, 300)),
}
gatings = st.builds(
    SimpleNamespace,
    when=st.sampled_from(["vocal", "nonvocal"]),
    **dict.fromkeys(["depth_db", "pre_roll_ms", "hold_ms", "attack_ms", "release_ms"], reals),
)
FUNCTIONS = {
    "taper": st.tuples(mostly(st.just("hann"), junk), counts(0, 40), counts(30, 64)),
    "mel_bank": st.tuples(reals, counts(0, 64), counts(0, 9), reals, reals, reals),
    "sinc_filter": st.tuples(counts(0, 30), counts(0, 30)),
    "to_probability": st.tuples(arrays(any_shape, SPECIAL) | junk),
    "to_logits": st.tuples(arrays(any_shape, SPECIAL) | junk),
    "threshold_logit": st.tuples(reals),
    "to_sample": st.tuples(reals, reals),
    "frame_edge": st.tuples(counts(0, 9), reals),
    "frames_in": st.tuples(reals, reals),
    "levels": st.tuples(gatings),
    "lengths": st.tuples(gatings, reals),
}


def inputs(tail, values):
    return arrays(st.sampled_from([0, 1, 2, 15, 16, 17, 100, 700]).map(lambda n: (n, *tail)), values)


def exercise(stage, tail, data):
    """Calls in any order, with any input. Each returns or raises."""
    pushes = mostly(inputs(tail, SPECIAL), arrays(any_shape) | junk).map(lambda block: ("push", block))
    for name, *arguments in data.draw(
        st.lists(mostly(pushes, st.sampled_from([["flush"], ["reset"]])), max_size=4)
    ):
        with suppress(*REFUSALS), np.errstate(all="ignore"):
            getattr(stage, name)(*arguments)
    with suppress(*REFUSALS):
        stage.flush()


@pytest.fixture(autouse=True)
def restore_isa():
    before = _core.active_isa()
    yield
    _core.use_isa(before)


isas = st.sampled_from(_core.available_isas()).map(_core.use_isa)
# More examples are worth their time only where a sanitizer watches.
thorough = settings(max_examples=120 if "asan" in os.environ.get("LD_PRELOAD", "") else 20)


def test_every_entry_point_is_listed_here():
    def public(owner):
        return {name for name in dir(owner) if not name.startswith("_")}

    # test_engine.py, test_student.py and test_audio_read_ahead.py have these.
    elsewhere = {"Engine", "LiveModel", "Student", "ReadAhead"}
    others = {"Curve", "Envelope", "Feature", "Grow", "SATURATION", "available_isas", "active_isa", "use_isa"}
    assert public(_core) == {*STAGES, *FUNCTIONS, *elsewhere, *others}
    assert (set(ARGUMENTS), set(FEATURES)) == (set(STAGES), public(Feature))


@pytest.mark.parametrize("name", STAGES)
@thorough
@given(data=st.data(), _=isas)
def test_layout_and_dtype_change_nothing(name, data, _):
    make, tail = STAGES[name]
    block = data.draw(inputs(tail, [0.0]))
    plain = np.array(block, BYTES.get(name, "f4"), order="C")
    assert np.array_equal(run(make(), block, 0), run(make(), plain), equal_nan=True)


@pytest.mark.parametrize("name", STAGES)
@thorough
@given(data=st.data(), _=isas)
def test_a_stage_is_as_new_after_any_misuse(name, data, _):
    make, tail = STAGES[name]
    stage, block = make(), 4 * weights(200, *tail)
    exercise(stage, tail, data)
    assert np.array_equal(run(stage, block), run(make(), block), equal_nan=True)


@pytest.mark.parametrize("name", STAGES)
@thorough
@given(data=st.data(), _=isas)
def test_any_arguments_are_refused_or_give_a_stage_that_streams(name, data, _):
    tail = STAGES[name][1]
    try:
        with np.errstate(all="ignore"):
            stage = getattr(_core, name)(*data.draw(ARGUMENTS[name]))
        whole = run(stage, 4 * weights(200, *tail))
    except REFUSALS:
        return
    assert run(stage, 4 * weights(200, *tail), 1).shape == whole.shape
    exercise(stage, tail, data)


@pytest.mark.parametrize("name", FEATURES)
@thorough
@given(data=st.data(), _=isas)
def test_any_feature_is_refused_or_gives_a_row_a_frame(name, data, _):
    try:
        with np.errstate(all="ignore"):
            stage = _core.FeatureSet(weights(32), 8, [getattr(Feature, name)(*data.draw(FEATURES[name]))])
    except REFUSALS:
        return
    assert len(run(stage, weights(200))) == 26
    exercise(stage, (), data)


@settings(max_examples=3 * thorough.max_examples)
@given(
    ramps=st.tuples(counts(0, 40), counts(0, 40), reals),
    spans=st.lists(st.tuples(counts(-20, 50), counts(50, 99)), max_size=3),
    block=mostly(
        arrays(st.tuples(st.integers(0, 150), st.integers(0, 3)), SPECIAL), arrays(any_shape) | junk
    ),
    bits=counts(1, 70),
    count=mostly(st.integers(0, 150), st.sampled_from([-1, 2**62, 2**64 - 1])),
)
def test_an_envelope_stays_within_its_range(ramps, spans, block, bits, count):
    try:
        envelope = _core.Envelope(*ramps)
    except REFUSALS:
        return
    for call, *arguments in *((envelope.open, *span) for span in spans), (envelope.apply, block, bits):
        with suppress(*REFUSALS):
            call(*arguments)
    with suppress(*REFUSALS):
        envelope.next(count)
    gains = envelope.next(99)
    assert np.all((gains >= np.float32(ramps[2]) - 1e-6) & (gains <= 1))
    envelope.reset()


@pytest.mark.parametrize("dtype", ["i2", "i4"])
@pytest.mark.parametrize("bits", [2, 8, 16, 24, 32, 2**31 - 1])
def test_full_scale_integers_do_not_overflow_in_a_ramp(dtype, bits):
    block = np.tile(np.array([np.iinfo(dtype).min, np.iinfo(dtype).max], dtype), (99, 1))
    envelope = _core.Envelope(9999, 0, 0.5)
    envelope.open(99, 100)
    envelope.apply(block, bits)
    assert np.all(np.sign(block) == [-1, 1])


@pytest.mark.parametrize("bits", [-(2**31), -1, 0, 1])
def test_too_few_bits_are_refused(bits):
    with pytest.raises(ValueError, match="two bits"):
        _core.Envelope(0, 0, 0.5).apply(np.ones((4, 1), "i4"), bits)


def test_an_envelope_never_writes_to_read_only_memory():
    with pytest.raises(REFUSALS):
        _core.Envelope(0, 0, 0).apply(np.frombuffer(b"\1" * 64, "i2").reshape(-1, 2))


@pytest.mark.parametrize("name", ["", "AVX2", "sve", None, 3])
def test_an_unknown_instruction_set_is_refused(name):
    with pytest.raises(REFUSALS):
        _core.use_isa(name)


@pytest.mark.parametrize("name", STAGES)
def test_threads_that_share_a_stage_lose_nothing(name):
    make, tail = STAGES[name]
    stage, block = make(), np.ones((3000, *tail), np.float32)
    with ThreadPoolExecutor(8) as pool:
        shared = sum(map(len, pool.map(stage.push, [block] * 40))) + len(stage.flush())
    assert shared == len(run(make(), np.concatenate([block] * 40)))


@thorough
@given(st.data(), st.tuples(reals, reals, reals, counts(0, 9), counts(0, 9), counts(0, 9)))
def test_the_growth_takes_or_refuses_anything(data, arguments):
    with suppress(*REFUSALS):
        _core.Grow(*arguments).flush()
    stage, pushed, kept = _core.Grow(0.8, 0.03, 0.35, 3, 5, 4), 0, 0
    for probability in data.draw(st.lists(mostly(inputs((), SPECIAL), arrays(any_shape) | junk), max_size=4)):
        vocal = data.draw(
            mostly(arrays(st.just(getattr(probability, "shape", ()))), arrays(any_shape) | junk)
        )
        with suppress(*REFUSALS), np.errstate(all="ignore"):
            kept += len(stage.push(probability, vocal))
            pushed += np.size(probability)
    assert kept + len(stage.flush()) == pushed
