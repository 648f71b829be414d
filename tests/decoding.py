"""One sound in every format, for the tests of decoding."""

import shutil
import subprocess
import sys
import wave

import numpy as np
import pytest
import soundfile

from vocalgate.audio import open_audio
from vocalgate.base.reading import Reading

FFMPEG = shutil.which("ffmpeg")
RATE = 44_100
# Longer than one block. Sweeps, so that a shift of one sample shows.
TIME = np.arange(2 * RATE) / RATE
SOUND = 0.4 * np.sin(2 * np.pi * np.outer(TIME + TIME**2, [300, 470]))
PCM = np.rint(SOUND * 32768).astype(np.int16)


def read(path, dtype="float32", **reading):
    with open_audio(path, Reading(**reading)) as reader:
        return np.concatenate(list(reader.blocks(dtype)))


def ffmpeg(*arguments):
    if FFMPEG is None:
        pytest.skip("needs the ffmpeg program")
    return subprocess.run([FFMPEG, "-v", "error", *arguments], check=True, capture_output=True).stdout


def ffmpeg_read(path):
    return np.frombuffer(ffmpeg("-i", path, "-ac", "2", "-f", "f32le", "-"), "<f4").reshape(-1, 2)


def id3(size):
    return b"ID3\x03\0\0" + bytes(size >> shift & 127 for shift in (21, 14, 7, 0)) + bytes(size)


@pytest.fixture(name="no_ffmpeg")
def no_ffmpeg_fixture(monkeypatch):
    monkeypatch.setenv("PATH", "")
    hide_pyav(monkeypatch)


def hide_pyav(monkeypatch):
    monkeypatch.setitem(sys.modules, "vocalgate.audio.pyav", None)


@pytest.fixture(name="decoder", params=["PyAV", "ffmpeg"])
def decoder_fixture(request, monkeypatch):
    """Leaves vocalgate just one way to FFmpeg. A test may also ask for "ffmpeg alone", with no ffprobe."""
    if request.param == "PyAV":
        pytest.importorskip("av")
        monkeypatch.setenv("PATH", "")
    elif FFMPEG is None:
        pytest.skip("needs the ffmpeg program")
    else:
        hide_pyav(monkeypatch)
    if request.param == "ffmpeg alone":
        monkeypatch.setattr(shutil, "which", lambda name, **_: FFMPEG if name == "ffmpeg" else None)
    return request.param


every_decoder = pytest.mark.parametrize("decoder", ["PyAV", "ffmpeg", "ffmpeg alone"], indirect=True)


@pytest.fixture(name="save")
def save_fixture(tmp_path):
    def save(data, name="song.dat"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


@pytest.fixture(name="encode", scope="module")
def encode_fixture(tmp_path_factory):
    """The sound as the bytes of a file: by the wave module, by soundfile, or with options by ffmpeg."""
    folder = tmp_path_factory.mktemp("encoded")
    with wave.open(str(folder / "source.wav"), "wb") as file:
        file.setparams((2, 2, RATE, 0, "NONE", ""))
        file.writeframes(PCM.astype("<i2").tobytes())
    made = {("wav", None): (folder / "source.wav").read_bytes()}

    def encode(suffix, options=None):
        if (suffix, options) not in made:
            path = folder / f"{len(made)}.{suffix}"
            if options is None:
                soundfile.write(path, SOUND if suffix in ("mp3", "ogg") else PCM, RATE)
            elif suffix == "pipe":
                path.write_bytes(ffmpeg("-i", folder / "source.wav", *options.split(), "-"))
            else:
                ffmpeg("-i", folder / "source.wav", *options.split(), path)
            made[suffix, options] = path.read_bytes()
        return made[suffix, options]

    return encode
