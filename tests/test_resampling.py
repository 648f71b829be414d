import math
from fractions import Fraction

import numpy as np
import pytest
import soxr
from scipy import signal
from streaming import run, split

from vocalgate import _core
from vocalgate.stages.resampling import open_resampler

RATES = [8000, 11_025, 22_050, 32_000, 44_100, 48_000, 96_000, 192_000, 44_056, 22_051, 47_999]
"""The last two have too many phases for a table, and go to soxr."""


def tone(hertz, rate, seconds=0.25):
    return np.sin(2 * np.pi * hertz * np.arange(round(rate * seconds)) / rate).astype(np.float32)


@pytest.mark.parametrize(
    ("up", "down", "taps"), [(1, 3, 32), (2, 1, 16), (3, 7, 48), (160, 441, 64), (40, 9, 16), (147, 320, 6)]
)
def test_the_kernel_equals_scipys_polyphase_filter(isa, up, down, taps):
    rng = np.random.default_rng(0)
    phases, audio = rng.normal(size=(up, taps)).astype(np.float32), rng.normal(size=3001).astype(np.float32)
    prototype = phases[:, ::-1].T.ravel().astype(float)
    expected = signal.upfirdn(prototype, audio, up)[taps // 2 * up :: down][: math.ceil(3001 * up / down)]
    np.testing.assert_allclose(run(_core.Resampler(phases, down, False), audio), expected, atol=2e-5)


@pytest.mark.parametrize("length", [1, 86, 87, 88, 175, 2048, 4999])
def test_the_half_band_stage_is_scipys_kaiser_windowed_sinc(isa, length):
    audio = np.random.default_rng(0).normal(size=length).astype(np.float32)
    taps = signal.firwin(177, 0.5, window=("kaiser", signal.kaiser_beta(71)), scale=False)
    taps[1::2] /= 2 * taps[1::2].sum()
    expected = signal.fftconvolve(audio, taps)[88 : 88 + length : 2]
    unchanged = np.float32([[1, 0]])
    np.testing.assert_allclose(run(_core.Resampler(unchanged, 1, True), audio, 0), expected, atol=2e-6)


@pytest.mark.parametrize("rate", RATES)
def test_tones_keep_their_level_and_their_time(rate):
    for hertz in 60, 1000, 0.95 * min(rate, 16_000) / 2:
        if rate in RATES[-2:] and hertz > 1000:
            hertz = 7200  # soxr's passband is a little narrower.
        result = run(open_resampler(rate, 16_000), tone(hertz, rate))
        np.testing.assert_allclose(result[200:3800], tone(hertz, 16_000)[200:3800], atol=1.5e-3)


@pytest.mark.parametrize("rate", [rate for rate in RATES if rate > 17_000])
def test_aliases_are_about_70_db_down(rate):
    for hertz in np.linspace(8400, rate / 2 - 1, 7):
        assert np.abs(run(open_resampler(rate, 16_000), tone(hertz, rate))[200:-200]).max() < 10 ** (-68 / 20)


@pytest.mark.parametrize("rate", [22_050, 32_000, 33_075, 37_800, 44_100, 48_000, 88_200, 96_000])
def test_the_whole_response_is_flat_and_free_of_aliases_below_the_band_edge(rate):
    """Impulses at each phase give the one filter that the stages amount to, at the rates' common multiple."""
    up, down = Fraction(16_000, rate).as_integer_ratio()
    step = down * math.ceil(1200 / down) + 1
    audio, response = np.zeros(step * (down + 1), np.float32), np.zeros(1 << 20)
    audio[step::step] = 1
    result = run(open_resampler(rate, 16_000), audio)
    np.add.at(response, (np.arange(len(result)) * down + step * up // 2) % (step * up), result)
    gain, hertz = np.abs(np.fft.rfft(response)) / up, np.fft.rfftfreq(len(response), 1 / (rate * up))
    assert np.abs(gain[hertz <= 7600] - 1).max() < 5e-4
    assert gain[hertz >= 8400].max() < 10 ** (-69.5 / 20)


@pytest.mark.parametrize("rate", [22_050, 44_100, 48_000])
def test_agrees_with_soxr_below_the_band_edge(rate):
    audio = soxr.resample(np.random.default_rng(0).normal(0, 0.2, 14_000).astype(np.float32), 14_000, rate)
    expected = soxr.resample(audio, rate, 16_000, "VHQ")
    np.testing.assert_allclose(
        run(open_resampler(rate, 16_000), audio)[200:-200], expected[200:-200], atol=5e-4
    )


@pytest.mark.parametrize("length", [0, 1, 2, 440, 441, 442])
def test_short_streams_give_the_stated_length(length):
    assert len(run(open_resampler(44_100, 16_000), np.ones(length, np.float32))) == math.ceil(
        length * 160 / 441
    )


@pytest.mark.parametrize("rate", RATES)
def test_blocks_reuse_and_instruction_sets_change_no_bit(isa, rate):
    audio = np.random.default_rng(0).normal(size=40_000).astype(np.float32)
    resampler = open_resampler(rate, 16_000)
    resampler.push(audio[:777])
    resampler.reset()
    results = [run(resampler, audio, seed) for seed in range(3)]
    _core.use_isa("baseline")
    expected = run(open_resampler(rate, 16_000), audio)
    assert all(np.array_equal(result, expected) for result in results)


@pytest.mark.parametrize("rate", [8000, 44_100, 48_000, 47_999])
def test_a_downmix_in_front_gives_the_bits_of_the_two_stages_apart(rate):
    audio = np.random.default_rng(0).normal(size=(30_000, 2)).astype(np.float32)
    expected = run(open_resampler(rate, 16_000), run(_core.Downmix.at_rate(rate, 2), audio))
    joined = open_resampler(rate, 16_000, _core.Downmix.at_rate(rate, 2))
    for block, seed in (audio, None), (np.asfortranarray(audio), None), (audio, 0):
        assert np.array_equal(run(joined, block, seed), expected)


@pytest.mark.parametrize("rate", RATES)
def test_no_output_waits_longer_than_the_stated_lookahead(rate):
    resampler, pushed, received = open_resampler(rate, 16_000), 0, 0
    for block in split(np.zeros(rate // 2, np.float32), 0, longest=500):
        pushed, received = pushed + len(block), received + len(resampler.push(block))
        assert pushed / rate - received / 16_000 <= resampler.lookahead + 1e-9


@pytest.mark.parametrize(("rate", "taps", "db"), [(24_000, 144, 70), (96_000, 38, 90)])
def test_the_polyphase_filter_is_scipys_kaiser_windowed_sinc(rate, taps, db):
    phases, down, _ = _core.sinc_filter(rate, 16_000)
    up = len(phases)
    prototype = signal.firwin(up * taps + 1, 1 / down, window=("kaiser", signal.kaiser_beta(db)))
    expected = prototype[:-1].reshape(taps, up).T[:, ::-1]
    np.testing.assert_allclose(phases, expected / expected.sum(axis=1, keepdims=True), atol=5e-8)
