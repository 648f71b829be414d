"""The generated training material has the pitch and the timing that its labels claim."""

import numpy as np
import pytest
from lazy_librosa import librosa

pytest.importorskip("parselmouth", reason="needs the train extra")

from vocalgate import VocalgateError
from vocalgate.train.clips import RATE, Clip
from vocalgate.train.corpus import voice_by_level
from vocalgate.train.material import leads, singing, vocoder
from vocalgate.train.material import notes as material_notes
from vocalgate.train.material.pitch import repitch


def notes(audio):
    """A MIDI note number for each 10 ms, by another pitch tracker than the one that made the audio."""
    return librosa.hz_to_midi(
        librosa.yin(audio, fmin=100, fmax=900, sr=RATE, frame_length=640, hop_length=160)
    )


def slide():
    """Silence, a slow slide of six semitones from 1 to 3 s, and silence."""
    time = np.arange(4 * RATE) / RATE
    phase = 2 * np.pi * np.cumsum(200 * 2 ** (time / 4)) / RATE
    return (sum(np.sin(k * phase) / k for k in range(1, 12)) * (abs(time - 2) < 1)).astype(np.float32)


def test_a_bare_voice_is_labelled_by_its_level_and_a_breath_is_bridged():
    audio = slide() + np.random.default_rng(0).normal(0, 0.003, 4 * RATE)
    audio[2 * RATE : int(2.2 * RATE)] = 0
    edges = np.flatnonzero(np.diff(voice_by_level(audio)))
    assert edges.tolist() == pytest.approx([100, 300], abs=3)


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_a_stem_that_is_mostly_pauses_is_sung_only_where_it_sounds(noise):
    audio = np.pad(slide(), (0, 60 * RATE)) + np.random.default_rng(0).normal(0, noise, 64 * RATE)
    assert np.flatnonzero(np.diff(voice_by_level(audio))).tolist() == pytest.approx([100, 300], abs=3)
    assert not voice_by_level(np.zeros(RATE)).any()


def test_hard_tuning_puts_a_slide_on_semitones():
    tuned = repitch(Clip.of(slide()), np.random.default_rng(0), {"tuned": 1})
    before, after = (np.median(abs((notes(a)[110:290] + 0.5) % 1 - 0.5)) for a in (slide(), tuned.audio))
    assert after < 0.08 < 0.2 < before


def test_a_speaker_who_is_made_to_sing_holds_longer_vowels_on_several_notes():
    time = np.arange(6 * RATE) / RATE
    syllables = np.sin(np.pi * (time * 4 % 1 / 0.6).clip(0, 1))  # 150 ms each, on a monotone.
    speech = sum(np.sin(k * 2 * np.pi * 150 * time) / k for k in range(1, 12)) * syllables
    sung = singing.sing([Clip.of(speech)], np.random.default_rng(0))
    loud = sung.audio[: len(sung.target) * 160].reshape(-1, 160).std(axis=1) > 0.3 * sung.level / 32_768
    assert np.diff(np.flatnonzero(np.diff(loud, prepend=False, append=False)))[::2].mean() > 20
    assert np.subtract(*np.percentile(notes(sung.audio)[: len(loud)][loud], [90, 10])) > 2
    assert sung.target[loud].mean() > 0.99 and 0.4 < sung.target.mean() < 0.95


@pytest.mark.parametrize("style", ["transposed", "chanted", "melodic", "harmony", "choir"])
def test_a_new_pitch_keeps_the_timing(style):
    clip = Clip.of(slide(), voice_by_level(slide()))
    changed = repitch(clip, np.random.default_rng(1), {style: 1})
    assert np.corrcoef(changed.audio, clip.audio)[0, 1] < 0.98
    assert np.mean(voice_by_level(changed.audio) == (changed.target > 0.5)) > 0.97


@pytest.mark.parametrize("instrument", ["synthesiser", "sampler"])
def test_a_lead_follows_its_melody_through_slides(instrument, monkeypatch):
    melody, random = 64 + 2 * np.sin(np.arange(2000) / 60), np.random.default_rng(0)
    if instrument == "synthesiser":
        audio = leads._synthesiser(melody[:300], random)
    else:
        try:
            leads.find_soundfont()
        except VocalgateError as error:
            pytest.skip(str(error))
        monkeypatch.setattr(leads, "_PROGRAMS", [73])
        [audio] = leads._sampler([melody], random)
    assert np.median(abs(notes(audio[: 3 * RATE])[20:280] - melody[20:280])) < 0.25


def test_a_steady_vowel_is_found_and_held_for_as_long_as_its_label_says():
    time = np.arange(4 * RATE) / RATE
    phase = 2 * np.pi * np.cumsum(np.where(time < 2, 150 * 4 ** (time % 0.5), 220)) / RATE
    clip = Clip.of(sum(np.sin(k * phase) / k for k in range(1, 9)) * (time < 2.5))
    [vowel] = material_notes.vowels(clip, 9, np.random.default_rng(0))
    assert np.median(notes(vowel.audio)) == pytest.approx(57, abs=0.1) and len(vowel.samples) < 0.6 * RATE
    for seed in range(4):
        sung, played = (
            material_notes.perform([vowel], np.random.default_rng(seed), sung=s) for s in (True, False)
        )
        assert np.array_equal(sung.samples, played.samples) and not played.target.any()
        assert np.mean(voice_by_level(sung.audio) == (sung.target > 0.5)) > 0.96


def test_a_whisper_loses_the_pitch_and_a_robot_keeps_the_timing():
    clip = Clip.of(slide(), voice_by_level(slide()))
    whisper, robot = (make(clip, np.random.default_rng(0)) for make in (vocoder.whisper, vocoder.robot))
    assert np.median(abs(notes(whisper.audio) - notes(slide()))[110:290]) > 2
    apart = (notes(robot.audio) - notes(slide()) + 6) % 12 - 6  # It may be doubled an octave down.
    assert np.median(abs(apart[110:290])) < 0.6
    for changed in whisper, robot:
        assert np.mean(voice_by_level(changed.audio) == (changed.target > 0.5)) > 0.97
