"""Instruments that play like singers, with vibrato and slides: the negatives that detectors get wrong."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import mido
import numpy as np
import soundfile

from vocalgate.base.stage import Floats
from vocalgate.errors import VocalgateError
from vocalgate.train.clips import GRID, RATE, Clip, Random
from vocalgate.train.material.effects import pieces
from vocalgate.train.material.pitch import MAJOR, Curve, melody_of

# General MIDI: strings, reeds, brass, pipes, guitars, organs and synths; no program that samples a voice.
_PROGRAMS = [
    *(40, 40, 40, 41, 42, 42, 110, 48, 49),
    *(64, 65, 65, 66, 66, 67, 68, 69, 70, 71, 22, 22, 21, 109, 111),
    *(56, 57, 59, 60),
    *(72, 73, 73, 75, 77, 79),
    *(26, 27, 29, 29, 30, 30),
    *(16, 18, 80, 81, 82, 84, 87, 104),
]
_SOUNDFONTS = [Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"), Path("/usr/share/soundfonts/FluidR3_GM.sf2")]
_CELLS = 2000
_BEND_SEMITONES = 12
_PER_RENDER = 40


def find_soundfont() -> Path:
    found = [path for path in _SOUNDFONTS if path.exists()]
    if not found or not shutil.which("fluidsynth"):
        raise VocalgateError("--synthesise needs FluidSynth: apt install fluidsynth fluid-soundfont-gm")
    return found[0]


def play(count: int, singers: Sequence[Clip], random: Random) -> Iterator[Clip]:
    """``count`` solos of 20 seconds. A third follow a real singer's pitch; a fifth are on a plain synth."""
    for start in range(0, count, _PER_RENDER):
        size = min(_PER_RENDER, count - start)
        copied = [
            melody_of(piece) for piece in pieces(singers, size // 3, random) if len(piece.samples) > RATE
        ]
        melodies = [*copied, *(_compose(random) for _ in range(size - len(copied)))]
        melodies = [melodies[i] + random.choice([0, 0, 5, 12]) for i in random.permutation(size)]
        yield from (Clip.of(_synthesiser(melody, random)) for melody in melodies[: size // 5])
        yield from map(Clip.of, _sampler(melodies[size // 5 :], random))


def _compose(random: Random) -> Curve:
    scale = np.concatenate([MAJOR, MAJOR + 12, MAJOR + 24]) + random.integers(45, 58)
    beat, depth, speed = random.uniform(12, 35), random.uniform(0, 0.8), random.uniform(4.5, 7)
    parts: list[Curve] = []
    degree, previous = 10, np.nan
    while sum(map(len, parts)) < _CELLS:
        degree = int(np.clip(degree + random.integers(-3, 4), 0, len(scale) - 1))
        seconds = np.arange(int(beat * random.choice([1, 1, 2, 2, 3, 4, 8]))) * GRID / RATE
        note = scale[degree] + depth * np.minimum(1, seconds / 0.4) * np.sin(2 * np.pi * speed * seconds)
        if random.random() < 0.4:
            origin = -2 if np.isnan(previous) else previous - scale[degree]
            note += origin * np.exp(-seconds / random.uniform(0.02, 0.12))
        rest = random.choice([0, 2, int(random.integers(20, 150))], p=[0.45, 0.43, 0.12])
        parts += [note, np.full(rest, np.nan)]
        previous = np.nan if rest > 2 else scale[degree]
    return np.concatenate(parts)[:_CELLS]


def _synthesiser(melody: Curve, random: Random) -> Floats:
    """Sawtooth, square or nearly sine oscillators through a swept resonant low-pass, built additively."""
    cells, sounding = np.arange(len(melody)), ~np.isnan(melody)
    if not sounding.any():
        return np.zeros(len(melody) * GRID, np.float32)
    hertz = 440 * 2 ** ((np.interp(cells, cells[sounding], melody[sounding]) - 69) / 12)
    sweep = random.uniform(0, 1.2) * np.sin(2 * np.pi * random.uniform(0.1, 3) * cells * GRID / RATE)
    cutoff, resonance = 2 ** (random.uniform(9.3, 12.3) + sweep), random.uniform(0.7, 5)
    gate = np.convolve(sounding, np.hanning(7), "same")
    at = np.arange(len(melody) * GRID) / GRID
    phase = (np.cumsum(np.interp(at, cells, hertz)) / RATE % 1 * 2 * np.pi).astype(np.float32)
    audio, slope = np.zeros(len(at), np.float32), random.choice([1, 1, 2])
    for harmonic in range(1, 40, random.choice([1, 1, 2])):
        ratio = harmonic * hertz / cutoff
        gain = (
            gate * (harmonic * hertz < RATE / 2) / harmonic**slope / np.hypot(1 - ratio**2, ratio / resonance)
        )
        audio += np.interp(at, cells, gain).astype(np.float32) * np.sin(harmonic * phase)
    return audio


def _sampler(melodies: list[Curve], random: Random) -> list[Floats]:
    """Plays the melodies one after another in one run of FluidSynth, since its start is slow."""
    slot = _CELLS + 200
    events = [(0, mido.Message("control_change", control=c, value=v)) for c, v in ((101, 0), (100, 0))]
    events.append((0, mido.Message("control_change", control=6, value=_BEND_SEMITONES)))
    for index, melody in enumerate(melodies):
        events.append((index * slot, mido.Message("program_change", program=int(random.choice(_PROGRAMS)))))
        events += [(index * slot + cell, message) for cell, message in _perform(melody, random)]
    events.append((len(melodies) * slot, mido.Message("note_off")))
    waits = np.diff([cell for cell, _ in events], prepend=0).tolist()
    track = mido.MidiTrack(message.copy(time=wait) for (_, message), wait in zip(events, waits, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "leads.mid"), Path(folder, "leads.wav")
        mido.MidiFile(tracks=[track], ticks_per_beat=50).save(score)  # At 120 BPM a tick is one cell.
        options = ["-niq", "-R0", "-C0", "-r", str(RATE), "-O", "float", "-F", str(sound)]
        subprocess.run(["fluidsynth", *options, find_soundfont(), score], check=True, capture_output=True)
        audio = soundfile.read(sound, dtype="float32")[0].mean(axis=1)
    return [audio[index * slot * GRID :][: _CELLS * GRID] for index in range(len(melodies))]


def _perform(melody: Curve, random: Random) -> Iterator[tuple[int, mido.Message]]:
    """One note for each sounding stretch, bent along the melody, and a new one after a leap."""
    note, last, leap = None, np.nan, random.choice([0.9, 3])
    swell = np.interp(np.arange(_CELLS + 1), np.arange(0, _CELLS + 40, 40), random.uniform(85, 127, 51))
    for cell, pitch in enumerate(np.append(np.clip(melody, 30, 100), np.nan)):
        if note is not None and not (abs(pitch - last) < leap and abs(pitch - note) < 6):
            yield cell, mido.Message("note_off", note=note)
            note = None
        if not np.isnan(pitch):
            bend = pitch - (round(pitch) if note is None else note)
            yield cell, mido.Message("pitchwheel", pitch=int(bend / _BEND_SEMITONES * 8191))
            yield cell, mido.Message("control_change", control=11, value=int(swell[cell]))
            if note is None:
                note = round(pitch)
                yield cell, mido.Message("note_on", note=note, velocity=int(random.integers(80, 120)))
        last = pitch
