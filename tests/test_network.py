"""Each way of running a network must give what one run over the whole, padded recording gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from streaming import run

from vocalgate import Network
from vocalgate.stages.network import NetworkStage

SILENCE = np.float32([-7])
cases = {
    "seed": st.integers(0, 999),
    "length": st.integers(0, 90),
    "stride": st.integers(1, 4),
    "chunk": st.integers(1, 12),
    "reach": st.integers(0, 5),
    "eager": st.booleans(),
}


def frames_and_kernel(seed, length, taps):
    """Small whole numbers, whose sums are exact."""
    rng = np.random.default_rng(seed)
    return rng.integers(-9, 9, (length, 1)).astype(np.float32), rng.integers(1, 9, taps).astype(np.float32)


def check(runner, features, expected, stride, seed):
    assert np.array_equal(run(runner, features), expected)
    assert np.array_equal(run(runner, features, seed), expected)
    decided = 0
    for last, frame in enumerate(features):
        decided += len(runner.push(frame[None]))
        assert last - decided * stride < runner.lookahead or decided * stride > last


@pytest.mark.parametrize("mode", ["convolutional", "windowed"])
@given(**cases)
def test_chunks_with_context_equal_one_long_run(mode, seed, length, stride, chunk, reach, eager):
    chunk, reach = chunk * stride, reach * stride
    features, kernel = frames_and_kernel(seed, length, 2 * reach + 1)

    def infer(inputs):
        window = inputs[0][0, :, 0]
        assert len(window) % stride == 0
        assert len(window) == chunk + 2 * reach if mode == "windowed" else len(window) <= chunk + 2 * reach
        return [np.correlate(np.pad(window, reach), kernel)[None, ::stride]]

    padded = np.pad(features[:, 0], (reach, reach + 1), constant_values=SILENCE[0])
    expected = np.correlate(padded, kernel)[:length:stride]
    spec = Network(mode=mode, stride=stride, chunk=chunk, context=reach)
    check(NetworkStage(spec, infer, [], SILENCE, eager=eager), features, expected, stride, seed)


@given(seed=st.integers(0, 999), eager=st.booleans())
def test_windows_lie_on_a_grid_from_the_first_frame(seed, eager):
    def infer(inputs):
        return [np.full((1, 10), inputs[0][0, 0, 0])]

    runner = NetworkStage(Network(mode="windowed", chunk=10), infer, [], SILENCE, eager=eager)
    logits = run(runner, np.arange(35, dtype=np.float32)[:, None], seed)
    assert logits.tolist() == [frame // 10 * 10 for frame in range(35)]


@given(**cases, spare=st.integers(0, 3))
def test_crossfaded_windows_equal_an_overlap_add(seed, length, stride, chunk, reach, eager, spare):
    fade = reach + 1
    chunk, context = chunk - 1 + 2 * fade, fade + spare
    features, _ = frames_and_kernel(seed, length, 1)

    def infer(inputs):
        return [inputs[0][:, ::stride, 0] - inputs[0].mean()]

    size, outputs = chunk + 2 * context, -(-length // stride)
    padded = np.pad(features, ((context * stride, 3 * size * stride), (0, 0)), constant_values=SILENCE[0])
    trapezium = np.interp(np.arange(size) + 0.5, spare + np.array([0, 2 * fade]), [0, 1])
    trapezium = np.minimum(trapezium, trapezium[::-1])
    total, weight = np.zeros((2, outputs + 3 * size))
    for start in range(0, outputs + fade, chunk):
        window = padded[None, start * stride : (start + size) * stride]
        total[start : start + size] += trapezium * infer([window])[0][0]
        weight[start : start + size] += trapezium
    expected = total[context : context + outputs] / weight[context : context + outputs]

    lengths = {"chunk": chunk * stride, "context": context * stride, "crossfade": fade * stride}
    runner = NetworkStage(Network(mode="windowed", stride=stride, **lengths), infer, [], SILENCE, eager=eager)
    whole = run(runner, features)
    np.testing.assert_allclose(whole, expected, atol=1e-5)
    check(runner, features, whole, stride, seed)


@given(**cases)
def test_states_carry_the_past_and_outputs_are_moved_to_their_own_time(
    seed, length, stride, chunk, reach, eager
):
    features, kernel = frames_and_kernel(seed, length, 7)

    def infer(inputs):
        joined = np.concatenate([inputs[1], inputs[0][0, :, 0]])
        return [np.correlate(joined, kernel)[None, stride - 1 :: stride], joined[-6:]]

    # A network's states start at zero, so silence is zero here.
    expected = np.correlate(np.pad(features[:, 0], (6, reach + 1)), kernel)[reach : reach + length : stride]
    spec = Network(mode="stateful", stride=stride, chunk=chunk * stride, lookahead=reach)
    check(NetworkStage(spec, infer, [(6,)], np.float32([0]), eager=eager), features, expected, stride, seed)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"mode": "recurrent"}, "mode must be one of"),
        ({"stride": 7}, "multiples of stride"),
        ({"chunk": 10**9}, "chunk must be"),
        ({"context": 2, "crossfade": 2}, "has no crossfade"),
        ({"mode": "windowed", "context": 2, "crossfade": 3}, "at most context"),
        ({"mode": "windowed", "chunk": 4, "context": 3, "crossfade": 3}, "half of chunk"),
        ({"lookahead": 2}, "has no lookahead"),
        ({"mode": "stateful", "context": 2}, "has no context"),
    ],
)
def test_a_wrong_setting_is_named(wrong, cause):
    with pytest.raises(ValueError, match=cause):
        Network(**wrong)
