"""Make ``synthetic.ogg``: 16 seconds of a synthetic band and a synthetic singer, for a first try.

Nobody sings in it. The voice is a source-filter model (glottal pulses through moving formants), so the clip
shows how vocalgate is used and says nothing about how well it does on real music.

    python examples/make_clip.py [OUTPUT.ogg]
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

Signal = NDArray[np.float64]

RATE = 44_100
SECONDS = 16
TIME = np.arange(SECONDS * RATE) / RATE
BEAT = 0.5

FORMANTS = {  # Hz
    "a": (800, 1250, 2850, 3900),
    "e": (520, 2050, 2750, 3950),
    "i": (330, 2450, 3100, 4100),
    "o": (500, 880, 2800, 3800),
    "u": (360, 850, 2650, 3750),
    "l": (350, 1300, 2900, 3900),
    "m": (270, 1100, 2400, 3700),
    "w": (310, 680, 2400, 3700),
    "y": (290, 2400, 3200, 4100),
}
BANDWIDTHS = (90, 110, 160, 220)
HISSES = {"s": (5000, 10_000), "h": (700, 3500), "t": (3000, 7000), "k": (1500, 3500)}

# By start time: each note is a consonant and its vowels, a MIDI pitch, and a length in beats.
PHRASES = {
    2.5: [("so", 57, 1), ("mei", 60, 1), ("la", 64, 1.5), ("yu", 62, 0.5), ("ka", 60, 1), ("wei", 62, 3)],
    9.5: [("hou", 64, 1), ("mi", 67, 1), ("tai", 65, 1.5), ("lo", 64, 0.5), ("se", 62, 1), ("mau", 60, 3)],
}
CHORDS = [(45, 57, 60, 64), (41, 57, 60, 65), (48, 55, 60, 64), (43, 55, 59, 62)]


def hertz(pitch: Signal | float) -> Signal:
    return np.asarray(440 * np.exp2((pitch - 69) / 12))


def noise(rng: np.random.Generator, low: float, high: float, length: int) -> Signal:
    """Band-limited noise of unit power."""
    frequency = np.fft.rfftfreq(length, 1 / RATE) + 1e-9
    shape = 1 / (1 + (low / frequency) ** 4) / (1 + (frequency / high) ** 4)
    sound = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * shape, length)
    return sound / float(sound.std())


def add(track: Signal, start: float, sound: Signal) -> None:
    part = track[int(start * RATE) :][: len(sound)]
    part += sound[: len(part)]


def sing(rng: np.random.Generator, notes: list[tuple[str, int, float]]) -> Signal:
    time = TIME[: int(sum(beats for _, _, beats in notes) * BEAT * RATE)]
    hiss = np.zeros_like(time)
    knots = []  # Time, pitch, vibrato depth, loudness and formants, joined by straight lines.
    start = 0.0
    for syllable, pitch, beats in notes:
        consonant, vowels = syllable[0], syllable[1:]
        length = beats * BEAT
        first, last = np.array(FORMANTS[vowels[0]]), np.array(FORMANTS[vowels[-1]])
        mouth = FORMANTS.get(consonant, first * (0.6, 1.15, 1, 1))
        closed = 0.0 if consonant in HISSES else 0.4
        knots += [
            (start, pitch - 1.6, 0, closed * (start > 0), *mouth),
            (start + 0.06, pitch - 1.3, 0, closed, *mouth),
            (start + 0.14, pitch + 0.15, 0.05, 1, *first),
            (start + max(0.16, 0.6 * length), pitch, 0.45 * min(1, length), 0.95, *first),
            (start + length - 0.06, pitch - 0.2, 0.55 * min(1, length), 0.7, *last),
        ]
        if consonant in HISSES:
            count = int((0.11 if consonant in "sh" else 0.05) * RATE)
            add(hiss, start, noise(rng, *HISSES[consonant], count) * np.hanning(count))
        start += length
    knots.append((start, pitch - 1.5, 0, 0, *last))
    when, *columns = np.transpose(knots)
    glide, depth, loudness, *formants = (np.interp(time, when, column) for column in columns)

    def wander(speed: float) -> Signal:
        return noise(rng, 0, speed, len(time))

    vibrato = depth * np.sin(2 * np.pi * np.cumsum(5.6 + 0.3 * wander(1)) / RATE)
    f0 = hertz(glide + vibrato + 0.1 * wander(3) + 0.05 * wander(40))  # Drift, then jitter.
    phase = 2 * np.pi * np.cumsum(f0) / RATE
    voice = np.zeros_like(time)
    centres: list[Signal | float] = [*formants, 4900, 5900]
    for harmonic in range(1, 36):
        # The glottal flow's derivative falls 6 dB an octave. Resonators in cascade are the vocal tract.
        s = 1j * harmonic * f0
        gain = np.exp(1j * harmonic * phase) / harmonic
        for centre, width in zip(centres, [*BANDWIDTHS, 400, 600], strict=True):
            gain *= centre**2 / (s**2 + s * width + centre**2)
        voice += gain.real
    voice /= voice.std()
    breath = noise(rng, 1200, 6000, len(time)) * (1 + np.cos(phase))
    sound: Signal = (voice * (1 + 0.06 * wander(25)) + 0.025 * breath) * loudness + 0.3 * hiss
    return sound


def pluck(pitch: int, seconds: float, partials: int) -> Signal:
    time = TIME[: int(seconds * RATE)]
    k = np.arange(1, partials + 1)[:, None]
    tone = (np.sin(2 * np.pi * hertz(pitch) * k * time) * np.exp(-time * (2 + 1.5 * k)) / k**1.3).sum(axis=0)
    return np.asarray(tone * np.interp(time, [0, 0.003, seconds - 0.03, seconds], [0, 1, 1, 0]))


def play(rng: np.random.Generator) -> Signal:
    """Drums, bass and plucked chords, as (samples, 2)."""
    left, middle, right = np.zeros((3, len(TIME)))
    hit = TIME[: RATE // 4]
    for step in range(int(2 * SECONDS / BEAT)):
        start = step * BEAT / 2
        bass, *chord = CHORDS[step // 8 % len(CHORDS)]
        add(left if step % 2 else right, start, 0.5 * pluck(chord[step % 3], 0.9, 10))
        add(right, start, 0.08 * noise(rng, 7000, 14_000, len(hit)) * np.exp(-70 * hit))
        if step % 2 == 0:
            add(middle, start, 0.7 * pluck(bass - 12, BEAT, 5))
        if step % 4 == 0:
            add(middle, start, np.sin(2 * np.pi * (50 * hit - 3 * np.exp(-30 * hit))) * np.exp(-20 * hit))
        if step % 4 == 2:
            add(middle, start, 0.35 * noise(rng, 200, 5000, len(hit)) * np.exp(-28 * hit))
    return np.stack([middle + left + 0.4 * right, middle + right + 0.4 * left], axis=1)


def main(path: Path) -> None:
    rng = np.random.default_rng(0)
    voice = np.zeros_like(TIME)
    for start, notes in PHRASES.items():
        add(voice, start, sing(rng, notes))
    mix = play(rng) + 0.6 * voice[:, None]
    size = len(TIME) + RATE
    for channel in mix.T:  # A small room, different for each ear.
        room = noise(rng, 200, 5000, RATE // 2) * np.exp(-12 * TIME[: RATE // 2])
        channel += 0.004 * np.fft.irfft(np.fft.rfft(channel, size) * np.fft.rfft(room, size))[: len(TIME)]
    mix *= np.minimum(1, (SECONDS - TIME) / 0.5)[:, None] * 0.8 / np.abs(mix).max()
    with soundfile.SoundFile(path, "w", RATE, 2, compression_level=0.6) as file:
        file.title = "Synthetic example: no real singer or instrument"
        for block in np.array_split(mix, SECONDS):  # One large write can crash the Vorbis encoder.
            file.write(block)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("synthetic.ogg"))
