"""The rows of the speed table: one piece of our work, and its alternatives on the same input."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from unittest import mock

import numpy as np
import peers
import soundfile
import soxr
from timing import Work

import vocalgate
from vocalgate import _core
from vocalgate.audio import open_audio
from vocalgate.base.stage import finish
from vocalgate.detection.model import graph_of
from vocalgate.features import MFCC
from vocalgate.stages.frontend import open_mono
from vocalgate.stages.smoothing import to_logits

sys.path.append(str(Path(__file__).parents[1] / "tests"))

_BLOCK = 1 << 16


@dataclass(frozen=True)
class Comparison:
    work: str
    ours: Work
    alternatives: dict[str, Work]
    """The fastest of these counts."""
    as_cost: bool = False
    """Whether the ratio is our time over theirs. Else it is a speed-up."""


class Music:
    """One song, in each form that a comparison needs."""

    def __init__(self, song: Path, folder: Path, model: str, seconds: int | None = None) -> None:
        audio, rate = soundfile.read(song, dtype="float32", always_2d=True)
        audio = audio[: seconds and seconds * rate]
        self.stereo = np.clip(soxr.resample(audio[:, [0, -1]], rate, 44_100), -1, 1)
        self.mono = soxr.resample(audio.mean(axis=1), rate, peers.RATE)
        self.folder, self.model = folder, model

    def write(self, name: str, seconds: int | None = None, **options: object) -> Path:
        audio = self.stereo[: seconds and seconds * 44_100]
        with soundfile.SoundFile(self.folder / name, "w", 44_100, 2, **options) as file:
            for start in range(0, len(audio), _BLOCK):
                file.write(audio[start : start + _BLOCK])
        return self.folder / name

    @cached_property
    def logits(self) -> np.ndarray:
        """The song's, repeated to an hour at 25 a second."""
        return np.resize(
            to_logits(vocalgate.detect(self.mono, peers.RATE, model=self.model).probability), 90_000
        )


def array(music: Music) -> Iterator[Comparison]:
    model = vocalgate.Model.load(music.model)
    silero = {f"Silero VAD {peers.SILERO.version}": lambda: peers.silero(music.mono)}
    yield Comparison(
        "detect, a 16 kHz array", lambda: vocalgate.detect(music.mono, peers.RATE, model=model), silero
    )
    features = finish(model.front_end.open(peers.RATE, 1), music.mono[:, None])
    yield Comparison(
        "its network alone", lambda: finish(graph_of(model).open_network(eager=False), features), silero
    )


def stages(music: Music) -> dict[str, Work]:
    """The parts of detecting in 44.1 kHz stereo, without a model's partner, and then the whole."""
    model = vocalgate.Model.load(music.model)
    graph = graph_of(model)
    features = finish(graph.open_features(), music.mono)

    def resample() -> None:
        stage = open_mono(44_100, 2, peers.RATE)
        for start in range(0, len(music.stereo), _BLOCK):
            stage.push(music.stereo[start : start + _BLOCK])

    return {
        "downmix and resampling": resample,
        "features": lambda: finish(graph.open_features(), music.mono),
        "network": lambda: finish(graph.open_network(eager=False), features),
        "all of detect, on an array": lambda: vocalgate.detect(music.stereo, 44_100, model=model),
    }


def other_model(music: Music, other: str) -> Comparison:
    ours, theirs = (
        partial(vocalgate.detect, music.mono, peers.RATE, model=vocalgate.Model.load(name))
        for name in (music.model, other)
    )
    return Comparison(f"{music.model}, a 16 kHz array", ours, {other: theirs}, as_cost=True)


def mp3(music: Music) -> Iterator[Comparison]:
    path = music.write("song.mp3", bitrate_mode="CONSTANT", compression_level=0.44)  # 192 kbit/s
    return _against_decoding(music, "an MP3", path, _soundfile_decoding(path))


def flac(music: Music) -> Iterator[Comparison]:
    path = music.write("song.flac", subtype="PCM_16")
    return _against_decoding(music, "a FLAC", path, _soundfile_decoding(path))


def m4a(music: Music) -> Iterator[Comparison]:
    """Needs the av extra and ffmpeg. Neither alternative even makes an array of the samples."""
    from decoding import bare

    path, read = music.folder / "song.m4a", ["ffmpeg", "-nostdin", "-v", "error", "-threads", "1", "-i"]
    encode = ["-c:a", "aac", "-aac_coder", "fast", "-b:a", "256k"]
    subprocess.run([*read, music.write("source.wav"), *encode, path], check=True)
    alternatives = {
        "PyAV decoding it": lambda: bare(path, arrays=False),
        "ffmpeg decoding it": lambda: subprocess.run([*read, path, "-f", "null", "-"], check=True),
    }
    return _against_decoding(music, "an M4A", path, alternatives)


def _against_decoding(music: Music, kind: str, path: Path, decoders: dict[str, Work]) -> Iterator[Comparison]:
    def read() -> None:
        with open_audio(path) as audio:
            for _ in audio.blocks(any_order=True):  # As detection reads.
                pass

    yield Comparison(
        f"detect, {kind}", lambda: vocalgate.detect(path, model=music.model), decoders, as_cost=True
    )
    yield Comparison("its reading alone", read, decoders, as_cost=True)


def _soundfile_decoding(path: Path) -> dict[str, Work]:
    def decode_blocks() -> None:
        block = np.empty((_BLOCK, 2), np.float32)
        with soundfile.SoundFile(path) as file:
            file.seekable = lambda: False  # Or it seeks after each read.
            while len(file.read(out=block)):
                pass

    return {
        "soundfile decoding it whole": lambda: soundfile.read(path, dtype="float32"),
        "soundfile decoding it in blocks": decode_blocks,
    }


def wav(music: Music) -> Iterator[Comparison]:
    from vocalgate.cli import main

    path, copy = music.write("song.wav", subtype="PCM_24"), music.folder / "copy.wav"

    def gate() -> None:
        """The whole verb, with its ledger and the output's hash; only the imports are left out."""
        options = ["--model", music.model, "--jobs", "1", "--quiet", "--no-cache"]
        main(["gate", str(path), *options], standalone_mode=False)
        path.with_suffix(".gated.wav").unlink()

    def copy_whole() -> None:
        soundfile.write(copy, *soundfile.read(path, dtype="int32"), "PCM_24")
        copy.unlink()

    def copy_blocks() -> None:
        block = np.empty((_BLOCK, 2), np.int32)
        with (
            soundfile.SoundFile(path) as source,
            soundfile.SoundFile(copy, "w", 44_100, 2, "PCM_24") as target,
        ):
            while len(part := source.read(out=block)):
                target.write(part)
        copy.unlink()

    alternatives = {"soundfile copying it whole": copy_whole, "soundfile copying it in blocks": copy_blocks}
    yield Comparison("gate, a 24-bit WAV", gate, alternatives, as_cost=True)


def spectra(music: Music) -> Iterator[Comparison]:
    import kaldi_native_fbank as knf
    import librosa

    spec = vocalgate.FrontEnd()
    shared = {"sr": peers.RATE, "n_fft": spec.n_fft, "hop_length": spec.hop, "n_mels": spec.n_mels}
    samples = music.mono.tolist()  # The form that kaldi-native-fbank takes fastest.

    def kaldi(computer: type, options: object) -> Work:
        """Without dither, pre-emphasis or DC removal, and without fetching the frames."""
        frames = options.frame_opts
        frames.frame_length_ms, frames.frame_shift_ms = (
            1000 * n / peers.RATE for n in (spec.n_fft, spec.hop)
        )
        frames.dither, frames.preemph_coeff, frames.remove_dc_offset = 0, 0, False
        options.mel_opts.num_bins, options.use_energy = spec.n_mels, False
        return lambda: computer(options).accept_waveform(peers.RATE, samples)

    alternatives = {
        "librosa": lambda: np.log(librosa.feature.melspectrogram(y=music.mono, **shared) + spec.floor),
        "kaldi-native-fbank": kaldi(knf.OnlineFbank, knf.FbankOptions()),
    }
    yield Comparison("log-mel", lambda: spec.extract(music.mono, peers.RATE), alternatives)
    cepstra = replace(spec, features=[MFCC(count=20)])
    options = knf.MfccOptions()
    options.num_ceps = 20
    alternatives = {
        "librosa": lambda: librosa.feature.mfcc(y=music.mono, n_mfcc=20, **shared),
        "kaldi-native-fbank": kaldi(knf.OnlineMfcc, options),
    }
    yield Comparison("MFCC", lambda: cepstra.extract(music.mono, peers.RATE), alternatives)


def smoothers(music: Music) -> Iterator[Comparison]:
    import librosa
    from scipy import ndimage
    from textbook_loader import load_textbook

    with mock.patch.dict(os.environ, LD_PRELOAD=""):  # The compiler cannot run under avx2.c.
        textbook = load_textbook()
    logits = music.logits
    for width in 5, 19, 101:
        for name, alternative in {
            "scipy": lambda width=width: ndimage.median_filter(logits, width, mode="nearest"),
            "Cython": lambda width=width: textbook.median(logits, width),
        }.items():
            yield Comparison(
                f"median of {width}",
                lambda width=width: finish(_core.Median(width), logits),
                {name: alternative},
            )
    scores = np.stack([-np.logaddexp(0, logits), -np.logaddexp(0, -logits)], axis=1).astype(float)
    likelihood, moves = np.exp(scores).T.copy(), np.array([[0.99, 0.01], [0.01, 0.99]])
    for name, alternative in {
        "librosa": lambda: librosa.sequence.viterbi(likelihood, moves),
        "Cython": lambda: textbook.viterbi(scores, np.log(moves)),
    }.items():
        yield Comparison(
            "Viterbi", lambda: finish(_core.Viterbi(np.log(99), 250), logits), {name: alternative}
        )


def startup(music: Music) -> Iterator[Comparison]:
    path = music.write("clip.wav", seconds=10)

    def detect() -> None:
        subprocess.run(
            [
                sys.executable,
                "-m",
                "vocalgate",
                "detect",
                path,
                "--model",
                music.model,
                "--quiet",
                "--no-cache",
            ],
            check=True,
        )
        path.with_suffix(".lab").unlink()

    command = [sys.executable, "-c", "import numpy, onnxruntime, soundfile"]
    alternatives = {"Python importing three libraries": lambda: subprocess.run(command, check=True)}
    yield Comparison("vocalgate detect, 10 s, the whole process", detect, alternatives, as_cost=True)


GROUPS = {group.__name__: group for group in (array, mp3, flac, m4a, wav, spectra, smoothers, startup)}
