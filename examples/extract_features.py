"""Describe a song each second, from features that share one FFT: python extract_features.py SONG"""

import sys

import numpy as np
import soundfile

from vocalgate.features import Chroma, FrontEnd, Spectral

NOTES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"]
CENTROID, RMS = 9, 12  # Spectral's columns
FRONT_END = FrontEnd(n_fft=4096, win_length=4096, hop=500, features=(Chroma(), Spectral()))


def main(path):
    rows = FRONT_END.extract(*soundfile.read(path, dtype="float32"))
    per_second = FRONT_END.sample_rate // FRONT_END.hop
    for second in range(len(rows) // per_second):
        mean = rows[second * per_second : (second + 1) * per_second].mean(axis=0)
        chroma, spectral = (mean[columns] for columns in FRONT_END.columns)
        level = 20 * np.log10(spectral[RMS] + 1e-10)
        print(f"{second:4} s  {NOTES[chroma.argmax()]:2}  {spectral[CENTROID]:5.0f} Hz  {level:4.0f} dBFS")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
