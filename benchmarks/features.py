"""Each feature's cost beside librosa's, in CPU milliseconds for a minute of 16 kHz audio on one thread."""

import argparse
import time

import librosa
import numpy as np
import scipy.signal
from threadpoolctl import threadpool_limits

from vocalgate import _core
from vocalgate.features import CQT, LFPC, LPC, LPCC, MFCC, PLP, Chroma, FrontEnd, Mel, OnsetStrength, Spectral

RATE, N_FFT, HOP = 16_000, 2048, 512


def framed(*features):
    """librosa's default framing and mel bank."""
    return FrontEnd(n_fft=N_FFT, win_length=N_FFT, hop=HOP, n_mels=128, fmin=0, fmax=8000, features=features)


def librosa_lpc(y):
    frames = librosa.util.frame(np.pad(y, N_FFT // 2), frame_length=N_FFT, hop_length=HOP, axis=0)
    return librosa.lpc(frames * scipy.signal.get_window("hann", N_FFT).astype(np.float32), order=12)


def librosa_spectral(y):
    f, magnitude = librosa.feature, np.abs(librosa.stft(y))
    shapes = (
        f.spectral_bandwidth,
        f.spectral_contrast,
        f.spectral_centroid,
        f.poly_features,
        f.spectral_rolloff,
    )
    return (
        [shape(S=magnitude, sr=RATE) for shape in shapes],
        f.spectral_flatness(S=magnitude),
        f.rms(y=y),
        f.zero_crossing_rate(y),
    )


CASES = {
    "Mel": (framed(Mel()), lambda y: np.log(librosa.feature.melspectrogram(y=y, sr=RATE) + 1e-10)),
    "MFCC": (framed(MFCC()), lambda y: librosa.feature.mfcc(y=y, sr=RATE)),
    "LPC": (framed(LPC()), librosa_lpc),
    "Chroma": (framed(Chroma()), lambda y: librosa.feature.chroma_stft(y=y, sr=RATE, tuning=0)),
    "Spectral": (framed(Spectral()), librosa_spectral),
    "CQT": (
        FrontEnd(n_fft=16_384, win_length=16_384, hop=HOP, window="boxcar", features=(CQT(),)),
        lambda y: np.log1p(np.abs(librosa.cqt(y, sr=RATE, fmin=82.41, n_bins=180, bins_per_octave=36))),
    ),
    "LPCC": (framed(LPCC()), None),
    "RASTA-PLP": (framed(PLP(rasta=True)), None),
    "LFPC": (framed(LFPC()), None),
    "OnsetStrength": (framed(OnsetStrength()), None),
}


def milliseconds(repeats, function, *arguments):
    """The least of several runs, after one that compiles and fills caches."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return 1000 * min(times[1:])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    audio = np.random.default_rng(0).normal(0, 0.1, 60 * RATE).astype(np.float32)
    isas = _core.available_isas()
    print(f"| feature | {' | '.join(isas)} | librosa {librosa.__version__} | librosa / {isas[0]} |")
    print("| --- " * (len(isas) + 3) + "|")
    for name, (front_end, peer) in CASES.items():
        ours = []
        for isa in isas:
            _core.use_isa(isa)
            ours.append(milliseconds(repeats, front_end.extract, audio, RATE))
        theirs = milliseconds(repeats, peer, audio) if peer else None
        cells = [f"{ms:.1f}" for ms in ours] + (
            [f"{theirs:.1f}", f"{theirs / ours[0]:.1f}"] if theirs else ["", ""]
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
