import numpy as np
import pytest
from streaming import run

from vocalgate import _core

CELL = 176


def downmix(audio, seed=None):
    return run(_core.Downmix(audio.shape[1], CELL, 0.99), audio, seed)


def noise(frames, channels=1, seed=0):
    return np.random.default_rng(seed).normal(0, 0.1, (frames, channels)).astype(np.float32)


@pytest.mark.parametrize("channels", [1, 2, 3, 6])
@pytest.mark.parametrize("frames", [0, 1, CELL - 1, CELL, 5000])
def test_is_the_mean_of_ordinary_channels(isa, channels, frames):
    audio = noise(frames, 1, seed=1) * 3 + noise(frames, channels) / 10
    np.testing.assert_allclose(downmix(audio), audio.mean(axis=1), atol=1e-6)


def test_mono_and_dual_mono_pass_bit_for_bit(isa):
    mono = noise(3000)
    assert np.array_equal(downmix(mono), mono[:, 0])
    assert np.array_equal(downmix(np.hstack([mono, mono])), mono[:, 0])


@pytest.mark.parametrize("signs", [(1, -1), (1, -1, -1), (1, 1, -1, -1)])
def test_opposite_phases_do_not_cancel(isa, signs):
    mono = noise(3000)
    np.testing.assert_allclose(downmix(mono * np.float32(signs)), mono[:, 0], atol=1e-7)


def test_wide_stereo_keeps_a_centred_voice(isa):
    voice, side = noise(40_000, seed=1), noise(40_000, seed=2) * 1.6  # The correlation is -0.44.
    np.testing.assert_allclose(downmix(np.hstack([voice + side, voice - side])), voice[:, 0], atol=1e-6)


def test_a_change_of_phase_is_followed_without_a_click(isa):
    tone = np.sin(np.arange(120_000) * 0.01, dtype=np.float32)
    turn = np.clip((20_000 - np.arange(120_000)) / 2000, -1, 1).astype(np.float32)
    mono = downmix(np.stack([tone, tone * turn], axis=1))
    np.testing.assert_allclose(mono[-20_000:], tone[-20_000:], atol=1e-6)
    assert np.abs(np.diff(mono)).max() < 0.02


def test_samples_that_are_no_sound_count_as_zero(isa):
    audio = np.tile(np.float32([0.5, np.nan, np.inf, -np.inf, 1e30, 1e-40, -0.25]), 100)[:, None]
    assert downmix(audio).tolist() == [0.5, 0, 0, 0, 0, 0, -0.25] * 100


@pytest.mark.parametrize("channels", [1, 2, 5])
def test_blocks_layouts_and_instruction_sets_change_no_bit(isa, channels):
    audio = noise(6000, channels) + noise(6000, 1, seed=1) * np.float32([9, -9, 1, 0, -3][:channels])
    results = [downmix(audio, seed) for seed in range(5)]
    results += [downmix(np.asfortranarray(audio)), downmix(audio[::-1].copy()[::-1])]
    _core.use_isa("baseline")
    assert all(np.array_equal(result, downmix(audio)) for result in results)
