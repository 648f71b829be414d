import numpy as np
import pytest

from vocalgate.audio import as_frames
from vocalgate.base.limits import check_layout

STEREO = np.random.default_rng(0).uniform(-1, 1, (500, 2)).astype(np.float32)


@pytest.mark.parametrize("array", [STEREO, STEREO.T, STEREO.T.copy(), np.repeat(STEREO, 2, axis=0)[::2]])
def test_either_orientation_gives_a_view(array):
    assert np.array_equal(as_frames(array), STEREO) and np.shares_memory(as_frames(array), array)


@pytest.mark.parametrize(
    ("dtype", "scale"), [("int16", 2**15), (">i2", 2**15), ("int32", 2**31), ("float64", 1), (">f4", 1)]
)
def test_every_dtype_has_the_same_full_scale(dtype, scale):
    frames = as_frames((np.array([-1, 0, 0.5]) * scale).astype(dtype))
    assert frames.dtype == np.float32 and frames.tolist() == [[-1], [0], [0.5]]


def test_known_channels_settle_short_blocks():
    assert as_frames(np.array([[1.0, 2], [3, 4]]), 2).tolist() == [[1, 3], [2, 4]]
    for shape, frames in [((2, 0), 0), ((0, 2), 0), ((1, 2), 1), ((2, 3), 3)]:
        assert as_frames(np.zeros(shape), 2).shape == (frames, 2)


@pytest.mark.parametrize(
    ("array", "channels", "cause"),
    [
        (np.zeros((2, 2)), None, "cannot tell"),
        (np.zeros((100, 100)), None, "1 to 64 channels"),
        (np.zeros((3, 100)), 2, "expected 2"),
        (np.zeros(100), 2, "expected 2"),
        (np.zeros((1, 2, 100)), None, "shape"),
        (np.zeros(100, np.int64), None, "int64"),
        (np.zeros(100, complex), None, "complex"),
    ],
)
def test_doubtful_arrays_are_refused(array, channels, cause):
    with pytest.raises(ValueError, match=cause):
        as_frames(array, channels)


@pytest.mark.parametrize("rate", [0, -1, 44_100.5, 10**9, np.nan, np.inf, "44100", None])
def test_rates_must_be_whole_and_within_the_limits(rate):
    check_layout(44_100.0, np.int64(2))
    with pytest.raises(ValueError, match="sample rate"):
        check_layout(rate, 2)
