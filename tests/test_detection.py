"""``detect`` and ``Stream``, on a model that calls anything loud vocal and on the shipped ones."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import soundfile
from streaming import split

import vocalgate
from vocalgate import Model, _core
from vocalgate.detection.model import shipped_models

CLIP = Path(__file__).parents[1] / "examples/synthetic.ogg"
BURSTS = [(0.5, 1.2), (2.0, 3.0)]


def bursts(rate, channels=2):
    """Three seconds, ``(channels, samples)``, that are silent outside BURSTS."""
    t = np.arange(3 * rate) / rate
    loud = sum((start <= t) & (t < end) for start, end in BURSTS)
    return np.tile(0.3 * np.sin(2 * np.pi * 440 * t) * loud, (channels, 1)).astype(np.float32)


def spans(activity):
    return [(segment.start, segment.end) for segment in activity.segments()]


def pushed(stream, audio, seed):
    return [*(stream.push(block.T) for block in split(audio.T, seed, 9000)), stream.flush()]


def joined(parts, name):
    return np.concatenate([getattr(frames, name) for frames in parts])


@pytest.mark.parametrize("rate", [8000, 16_000, 22_050, 44_100, 47_999, 96_000])
def test_times_are_true_at_any_rate(level_model, rate):
    activity = vocalgate.detect(bursts(rate), rate, model=level_model)
    np.testing.assert_allclose(spans(activity), BURSTS, atol=0.031)
    assert activity.duration == spans(activity)[-1][1] == 3
    np.testing.assert_allclose(activity.times, np.arange(151) * 0.02)
    assert len(activity.probability) == len(activity.mask) == 151


@pytest.mark.parametrize(
    "form",
    [
        lambda audio: audio.T.copy(),
        lambda audio: audio[0],
        lambda audio: audio[0].tolist(),
        lambda audio: audio.astype(np.float64),
        lambda audio: audio.astype(">f4"),
        lambda audio: (audio * 2**15).astype(np.int16),
        lambda audio: (audio.T * 2**31).astype(np.int32),
        lambda audio: audio * np.float32([[1], [-1]]),
    ],
)
def test_every_form_of_one_sound_gives_one_result(level_model, form):
    audio = np.rint(bursts(16_000) * 2**15) / 2**15
    expected = vocalgate.detect(audio, 16_000, model=level_model).probability
    assert np.array_equal(vocalgate.detect(form(audio), 16_000, model=level_model).probability, expected)


def test_a_file_equals_its_samples(level_model, tmp_path):
    soundfile.write(tmp_path / "a.flac", bursts(44_100).T, 44_100, "PCM_24")
    from_file = vocalgate.detect(tmp_path / "a.flac", model=level_model)
    from_array = vocalgate.detect(*soundfile.read(tmp_path / "a.flac"), model=level_model)
    assert np.array_equal(from_file.probability, from_array.probability)
    assert from_file.segments() == from_array.segments()


@pytest.mark.parametrize("length", [0, 1, 500])
def test_next_to_no_audio_is_no_error(level_model, length):
    activity = vocalgate.detect(np.zeros(length), 44_100, model=level_model)
    assert (activity.segments(), activity.duration) == ([], length / 44_100)


def test_nan_does_not_spread(level_model):
    audio = bursts(16_000)
    audio[0, [100, 10_000]] = np.nan, np.inf
    with pytest.warns(vocalgate.VocalgateWarning, match="NaN") as caught:
        activity = vocalgate.detect(audio, 16_000, model=level_model)
    np.testing.assert_allclose(spans(activity), BURSTS, atol=0.031)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_stream_takes_whole_floats_for_its_layout(level_model):
    assert len(vocalgate.Model.load(level_model).stream(16_000.0, 2.0).push(np.zeros((2, 16_000))))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([np.zeros(100)], "needs its sample_rate"),
        ([CLIP, 44_100], "a file states its own"),
        ([np.zeros(100), 0], "sample rate must be"),
        ([np.zeros(100), 44_100.5], "sample rate must be"),
        ([np.zeros((2, 2, 100)), 16_000], "must be mono or"),
        ([np.zeros(100, complex), 16_000], "must be float32"),
    ],
)
def test_wrong_arguments_are_explained(level_model, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        vocalgate.detect(*arguments, model=level_model)


@pytest.mark.parametrize("options", [{"min_gap_ms": 900}, {"method": "viterbi", "min_segment_ms": 900}])
def test_smoothing_again_equals_detecting_again(level_model, options):
    activity = vocalgate.detect(bursts(16_000), 16_000, model=level_model)
    again = vocalgate.detect(bursts(16_000), 16_000, model=level_model, **options)
    assert len(again.segments()) == 1
    assert activity.smooth(**options).segments() == again.segments()


@pytest.mark.parametrize("options", [{}, {"method": "viterbi"}, {"method": "hysteresis", "pad_ms": 100}])
def test_a_stream_in_any_blocks_equals_detect(isa, level_model, options):
    audio = bursts(48_000)
    expected = vocalgate.detect(audio, 48_000, model=level_model, **options)
    stream = Model.load(level_model).stream(48_000, 2, **options)
    stream.push(audio[:, :30_000])
    stream.reset()
    for seed in range(2):
        # Two samples of two channels would be read as (channels, samples), and are here the same either way.
        parts = pushed(stream, audio, seed)
        for name in "times", "probability", "mask":
            assert np.array_equal(joined(parts, name), getattr(expected, name))
        events = [(event.kind, event.time) for frames in parts for event in frames.events]
        assert events == [
            event for span in spans(expected) for event in zip(("start", "end"), span, strict=True)
        ]


def test_the_stated_latency_is_kept_and_is_close(level_model):
    stream, decided, worst = Model.load(level_model).stream(44_100), 0, 0
    for count, block in enumerate(bursts(44_100, 1).reshape(-1, 147), 1):
        decided += len(stream.push(block))
        worst = max(worst, count * 147 / 44_100 - (decided - 0.5) * 0.02)
    assert stream.latency - 0.01 < worst <= stream.latency


def test_a_stream_refuses_other_channels_and_carries_on(level_model):
    stream = Model.load(level_model).stream(16_000, 2)
    with pytest.raises(ValueError, match="expected 2 channels"):
        stream.push(np.zeros((3, 100)))
    assert len(joined(pushed(stream, bursts(16_000), 0), "mask")) == 151


@pytest.fixture(params=shipped_models())
def shipped(request):
    return Model.load(request.param)


def test_a_shipped_model_streams_as_it_detects_on_any_instruction_set(shipped):
    audio, rate = soundfile.read(CLIP, 120_000, dtype="float32", always_2d=True)
    expected = vocalgate.detect(audio, rate, model=shipped)
    before = _core.active_isa()
    _core.use_isa("baseline")
    stream = shipped.stream(rate, audio.shape[1])
    _core.use_isa(before)
    parts = pushed(stream, audio.T, 0)
    np.testing.assert_allclose(joined(parts, "probability"), expected.probability, atol=1e-4)
    assert np.array_equal(joined(parts, "mask"), expected.mask)


def test_threads_share_one_model(level_model):
    """Each thread has its own stream, and so its own states."""
    audio, rate = soundfile.read(CLIP, dtype="float32")
    for model in (
        Model.load(level_model),
        *(Model.load(name) for name in {"fast", "live"} & set(shipped_models())),
    ):

        def probability(number, model=model):
            return vocalgate.detect(audio[number * 3000 :][: 3 * rate], rate, model=model).probability

        expected = list(map(probability, range(8))) * 6
        with ThreadPoolExecutor(16) as pool:
            assert all(map(np.array_equal, pool.map(probability, list(range(8)) * 6), expected))


def test_the_default_model_finds_the_voice_in_a_real_song(corpus):
    song = min((corpus / "jamendo/valid").glob("*.opus"))
    activity = vocalgate.detect(song)
    rows = [line.split() for line in song.with_suffix(".lab").read_text().splitlines()]
    sung = sum(
        (float(a) <= activity.times) & (activity.times < float(b)) for a, b, kind in rows if kind == "sing"
    )
    assert np.mean(activity.mask == sung) > 0.85
