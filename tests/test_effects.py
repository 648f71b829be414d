"""Hosted boards, checked against pedalboard's own processing of a whole array."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pedalboard as pb
import pytest
import soundfile as sf
from batch_helpers import RATE, cli_fixture, tree, write_song  # noqa: F401

import vocalgate
from vocalgate import Activity, EffectError, VocalgateWarning, render
from vocalgate.effects.catalogue import EFFECTS

VOCAL = Activity.from_segments([(1.0, 1.5)], 3.0)
ALWAYS = Activity.from_segments([(0, 8)], 8)
NOISE = np.random.default_rng(0).uniform(-0.3, 0.3, (2, 3 * RATE)).astype(np.float32)
FADE = render(np.ones(3 * RATE, np.float32), RATE, VOCAL)
LIMITER = Path("/usr/lib/vst3/ZaMaximX2.vst3")
needs_vst3 = pytest.mark.skipif(not LIMITER.exists(), reason="needs Debian's zam-plugins")
WINDOWED = {"PitchShift", "GSMFullRateCompressor"}


@pytest.mark.parametrize("name", sorted(set(EFFECTS) - WINDOWED - {"Convolution"}))
def test_every_effect_sounds_as_it_does_on_a_whole_array(name):
    audio = NOISE[:, : RATE // 2] * np.hanning(RATE // 2).astype(np.float32)
    out = render(audio, 32_000, Activity.from_segments([(0, 0.25)], 0.25), vocal=EFFECTS[name]())
    expected = EFFECTS[name]()(np.pad(audio, ((0, 0), (0, 4096))), 32_000, 256)[:, : RATE // 2]
    np.testing.assert_allclose(out, expected, atol=2e-3)


def test_each_board_gets_its_sections_and_rings_on_after_them():
    echo, dull = (lambda: pb.Delay(0.75, mix=0.5)), (lambda: pb.LowpassFilter(800))
    out = render(NOISE, RATE, VOCAL, depth_db=6, vocal=echo(), nonvocal=pb.Pedalboard([dull()]))
    expected = echo()(NOISE * FADE, RATE) + 10 ** (-6 / 20) * dull()(NOISE * (1 - FADE), RATE)
    np.testing.assert_allclose(out, expected, atol=1e-6)
    tail = render(NOISE, RATE, VOCAL, vocal=echo())[:, 2 * RATE : 5 * RATE // 2]
    np.testing.assert_allclose(tail, 0.5 * NOISE[:, 5 * RATE // 4 : 7 * RATE // 4], atol=1e-6)


@pytest.mark.parametrize("when", ["vocal", "nonvocal"])
def test_boards_that_do_nothing_leave_the_plain_gain_law(when):
    plain = render(NOISE, RATE, VOCAL, depth_db=9, when=when)
    hosted = render(NOISE, RATE, VOCAL, depth_db=9, when=when, vocal=pb.Pedalboard(), nonvocal=pb.Gain(0))
    np.testing.assert_allclose(hosted, plain, atol=1e-7)


def test_late_effects_line_up_in_series_and_in_parallel():
    tone = (0.3 * np.sin(2 * np.pi * 200 * np.arange(3 * RATE) / RATE)).astype(np.float32)
    late = pb.Pedalboard([pb.Resample(12_000), pb.Resample(10_000), pb.Gain(-6.0206)])
    board = pb.Pedalboard([pb.Mix([late, pb.Gain(-6.0206)])])
    np.testing.assert_allclose(render(tone, RATE, VOCAL, depth_db=0, vocal=board), tone, atol=0.02)


def test_pitch_shift_is_heard_in_time_across_its_windows():
    t = np.arange(8 * RATE) / RATE
    tone = (0.3 * np.sin(2 * np.pi * 440 * t) * ((t > 1) & (t < 7))).astype(np.float32)
    out = render(tone, RATE, ALWAYS, vocal=pb.PitchShift(12))
    assert np.argmax(np.abs(np.fft.rfft(out))) / 8 == pytest.approx(880, rel=0.01)
    level = np.sqrt(np.square(out).reshape(-1, RATE // 20).mean(axis=1))
    assert level[22:138].min() > 0.1 and level[:18].max() < 0.01 and level[142:].max() < 0.01
    assert np.abs(np.diff(out[2 * RATE : 6 * RATE])).max() < 0.4 * 2 * np.pi * 880 / RATE


def test_a_section_with_no_board_stays_bit_exact(tmp_path):
    source = write_song(tmp_path / "song.wav", subtype="PCM_32")
    render(source, tmp_path / "out.wav", VOCAL, depth_db=0, nonvocal=pb.Gain(-3))
    before, after = (sf.read(path, dtype="int32")[0] for path in (source, tmp_path / "out.wav"))
    assert np.array_equal(after[FADE == 1], before[FADE == 1])
    np.testing.assert_allclose(after[FADE == 0], before[FADE == 0] * 10 ** (-3 / 20), rtol=1e-6, atol=1)


def test_clipping_is_never_silent(tmp_path, level_model):
    source, loud = write_song(tmp_path / "song.wav"), pb.Gain(20)
    with pytest.warns(VocalgateWarning, match=r"out\.wav: \d+ samples .* clipped"):
        render(source, tmp_path / "out.wav", VOCAL, vocal=loud)
    audio = sf.read(source, dtype="int16")[0]
    with pytest.warns(VocalgateWarning, match="clipped"):
        render(audio, RATE, VOCAL, vocal=loud)
    with pytest.warns(VocalgateWarning, match="clipped"):
        vocalgate.Gate(model=level_model, vocal=loud)(audio, RATE)


def test_what_cannot_work_is_said():
    with pytest.warns(VocalgateWarning, match="nonvocal board is muted"):
        render(NOISE, RATE, VOCAL, nonvocal=pb.Reverb())
    with pytest.warns(VocalgateWarning, match="Reverb does nothing to 6 channels"):
        render(np.tile(NOISE, (3, 1)), RATE, VOCAL, vocal=pb.Reverb())
    with pytest.raises(EffectError, match="unstable"):
        render(NOISE, RATE, VOCAL, vocal=pb.LowpassFilter(10_000))
    with pytest.raises(TypeError, match="vocal must be a Pedalboard"):
        render(NOISE, RATE, VOCAL, vocal="Reverb")
    shared = pb.Gain()
    with pytest.raises(ValueError, match="only once"):
        render(NOISE, RATE, VOCAL, depth_db=0, vocal=shared, nonvocal=pb.Pedalboard([shared]))


def test_one_nan_does_not_silence_a_filter_for_ever():
    audio = NOISE.copy()
    audio[0, 100] = np.nan
    assert np.isfinite(render(audio, RATE, VOCAL, depth_db=0, nonvocal=pb.LowpassFilter(800))).all()


def test_the_command_line_makes_the_same_boards(cli):
    write_song("song.wav", subtype="FLOAT")
    sf.write("room.ir", NOISE[0, :200], RATE, format="WAV")
    VOCAL.save("song.lab")
    effects = "--vocal-fx", "Convolution(room.ir, mix=0.5)", "--vocal-fx", "Gain(-3)"
    command = "duck", "song.wav", "--labels", "song.lab", *effects, "--nonvocal-fx", "LowpassFilter(800)"
    assert cli.counts(*command) == (1, 0, 0)
    audio, board = sf.read("song.wav", dtype="float32")[0].T, [pb.Convolution("room.ir", 0.5), pb.Gain(-3)]
    expected = pb.Pedalboard(board)(audio * FADE, RATE)
    expected += 10 ** (-12 / 20) * pb.LowpassFilter(800)(audio * (1 - FADE), RATE)
    np.testing.assert_allclose(sf.read("song.ducked.wav")[0].T, expected, atol=1e-5)
    assert cli.counts(*command) == (0, 1, 0)
    sf.write("room.ir", NOISE[1, :300], RATE, format="WAV")
    assert cli.counts(*command) == (1, 0, 0)


def test_bad_effects_are_wrong_usage_and_unheard_ones_a_warning(cli):
    write_song("song.wav")
    result = cli("gate", "song.wav", "--vocal-fx", "Reverb(size=1)")
    assert result.exit_code == 2 and "'--vocal-fx': Reverb takes room_size" in result.stderr
    assert tree() == ["song.wav"]
    assert "--nonvocal-fx has no effect" in cli("gate", "song.wav", "--nonvocal-fx", "Reverb").stderr


HOST_A_PLUGIN = """
import sys
import numpy as np, pedalboard, vocalgate

plugin = pedalboard.load_plugin(sys.argv[1])
audio = np.random.default_rng(0).uniform(-0.3, 0.3, (2, 48_000)).astype(np.float32)
audio[:, 10_000:35_000] /= 1000
gate, plain = (vocalgate.Gate(model=sys.argv[2], depth_db=0, vocal=board) for board in (plugin, None))
np.testing.assert_allclose(gate(audio, 16_000), plain(audio, 16_000), atol=1e-3)
late = np.hstack([*(gate(block, 16_000, reset=False) for block in np.hsplit(audio, 96)), gate.flush()])
np.testing.assert_allclose(late[:, gate.latency_samples :], audio, atol=1e-3)
assert gate.latency_samples - plain.latency_samples >= plugin.reported_latency_samples == 480
"""


@needs_vst3
def test_a_vst3_plugins_latency_is_compensated(level_model):
    # Loading this plugin makes its thread flush denormal numbers to zero, which would upset other tests.
    subprocess.run([sys.executable, "-c", HOST_A_PLUGIN, LIMITER, level_model], check=True)


@needs_vst3
def test_a_vst3_plugin_runs_in_a_batch_with_its_parameters(cli):
    write_song("song.wav")
    sf.write("mono.wav", NOISE[0], RATE)
    result = cli("duck", ".", "--depth-db", "0", "--vocal-fx", f"{LIMITER}(output_ceiling_db=-6)")
    assert (
        result.exit_code == 1 and "mono.wav: Plugin 'ZaMaximX2' does not support 1-channel" in result.stderr
    )
    before, after = (sf.read(name)[0][RATE : 2 * RATE] for name in ("song.wav", "song.ducked.wav"))
    np.testing.assert_allclose(after, before * 10 ** (-6 / 20), atol=5e-3)
    result = cli("gate", "song.wav", "--vocal-fx", f"{LIMITER}(ceiling=-6)")
    assert result.exit_code == 2 and "output_ceiling_db" in result.stderr
