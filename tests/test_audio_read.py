"""Decoding sound files, against ffmpeg's and against the samples that went in."""

import struct
import subprocess
import sys

import numpy as np
import pytest
from decoding import (  # noqa: F401
    PCM,
    RATE,
    SOUND,
    decoder_fixture,
    encode_fixture,
    ffmpeg_read,
    no_ffmpeg_fixture,
    read,
    save_fixture,
)
from systems import free_descriptors, odd_name

from vocalgate.audio import open_audio

pytestmark = pytest.mark.filterwarnings("error::vocalgate.errors.VocalgateWarning")


@pytest.mark.parametrize(
    ("suffix", "options", "subtype"),
    [
        *[(suffix, None, "PCM_16") for suffix in ("wav", "flac", "aiff", "w64", "rf64", "caf", "au")],
        *[("pipe", f"-f {name}", "PCM_16") for name in ("wav", "flac", "aiff", "au", "w64")],
        ("pipe", "-f wav -rf64 always", "PCM_16"),
        ("pipe", "-f wav -c:a pcm_s24le", "PCM_24"),
        ("wav", "-c:a pcm_s32le", "PCM_32"),
        ("wav", "-c:a pcm_f32le", "FLOAT"),
        ("wav", "-c:a pcm_f64le", "DOUBLE"),
    ],
)
def test_lossless_files_are_exact_whatever_their_name(encode, save, suffix, options, subtype):
    path = save(encode(suffix, options), "misnamed.mp3")
    with open_audio(path) as reader:
        assert (reader.sample_rate, reader.channels, reader.subtype) == (RATE, 2, subtype)
        assert np.array_equal(np.concatenate(list(reader.blocks("int16"))), PCM)
    assert np.array_equal(read(path), PCM / 32768)


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("m4a", ""),
        ("aac", ""),
        ("wma", ""),
        ("asf", "-c:a wmav2 -ar 22050"),
        ("webm", "-c:a libopus"),
        ("webm", "-c:a libvorbis"),
        ("flv", "-c:a aac"),
        ("vob", "-c:a ac3"),
        ("wav", "-c:a pcm_mulaw"),
        ("avi", "-c:a libmp3lame"),
        ("ts", "-c:a mp2"),
        ("ogv", "-f lavfi -i color=s=16x16:d=2 -c:a libvorbis"),
    ],
)
def test_lossy_files_match_ffmpeg(encode, save, decoder, suffix, options):
    path = save(encode(suffix, options))
    with open_audio(path) as reader:
        assert (reader.subtype, reader.exact_dtype) == ("FLOAT", "float32")
    np.testing.assert_allclose(read(path), ffmpeg_read(path), atol=1e-4)


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("mp3", "-b:a 128k"),
        ("mp3", "-q:a 2 -write_xing 0"),
        ("mp3", "-q:a 2 -write_xing 0 -ar 8000"),
        ("mp3", "-q:a 5 -ar 22050"),
        ("mp2", ""),
        ("wav", "-c:a libmp3lame"),
    ],
)
def test_mpeg_audio_is_whole_and_quiet_without_ffmpeg(encode, save, no_ffmpeg, capfd, suffix, options):
    path = save(encode(suffix, options))
    np.testing.assert_allclose(read(path), ffmpeg_read(path), atol=2e-4)
    assert capfd.readouterr().err == ""


def test_surround_that_is_marked_as_pcm_is_decoded(encode, save, decoder):
    bitstream = encode("pipe", "-c:a ac3 -f spdif")
    sound = read(save(encode("wav")[:40] + struct.pack("<I", len(bitstream)) + bitstream))
    assert (sound[256 : 256 + len(SOUND)] - SOUND).std() < 0.02  # AC-3 is 256 samples late.


def test_surround_vorbis_comes_in_wav_order(encode, save):
    centre_only = read(save(encode("ogg", "-af pan=5.1|FC=c0")))
    assert np.flatnonzero(centre_only.std(axis=0) > 0.01).tolist() == [2]


@pytest.mark.parametrize(
    ("suffix", "options"), [("wav", None), ("m4a", "-c:a alac")], ids=["soundfile", "ffmpeg"]
)
@pytest.mark.parametrize("name", ["-i a:b %03d 日本 .x", odd_name(b"Bj\xf6rk")])
def test_odd_names(encode, save, decoder, monkeypatch, suffix, options, name):
    try:
        path = save(encode(suffix, options), name)
    except OSError:
        pytest.skip("this file system refuses the name")
    monkeypatch.chdir(path.parent)
    assert np.array_equal(read(name, "int16"), PCM)


@pytest.mark.parametrize(("suffix", "options"), [("wav", None), ("mp3", None), ("ogg", None), ("m4a", "")])
def test_stopping_early_leaves_nothing_open(encode, save, decoder, suffix, options):
    path = save(encode(suffix, options) * (2 if suffix in ("mp3", "ogg") else 1))
    before = free_descriptors()
    with open_audio(path) as reader:
        blocks = reader.blocks()
        next(blocks)[:] = 0
        with pytest.raises(ValueError, match="read already"):
            reader.blocks()
    assert free_descriptors() == before


def test_reading_loads_no_other_decoder_and_no_writer(encode, save):
    code = "import sys, vocalgate.audio; vocalgate.audio.open_audio(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, save(encode("wav"))], text=True).split()
    names = "wav", "aiff", "flac", "ogg", "mp3", "container", "pyav", "ffmpeg", "writer"
    assert [name for name in names if f"vocalgate.audio.{name}" in loaded] == ["wav"]
