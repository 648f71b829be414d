"""What cannot be read gets one line with its name and the cause."""

import os
import struct
from pathlib import Path

import numpy as np
import pytest
from decoding import (  # noqa: F401
    PCM,
    decoder_fixture,
    encode_fixture,
    every_decoder,
    ffmpeg,
    ffmpeg_read,
    id3,
    no_ffmpeg_fixture,
    read,
    save_fixture,
)
from systems import NOT_FOUND, WINDOWS

from vocalgate.errors import AudioError

pytestmark = pytest.mark.filterwarnings("error::vocalgate.errors.VocalgateWarning")


def test_bad_files_get_one_line_with_name_and_cause(encode, save, decoder, tmp_path):
    wav = encode("wav")
    if not WINDOWS:
        os.mkfifo(tmp_path / "pipe")
    for path, cause in [
        (tmp_path / "gone.wav", NOT_FOUND),
        (tmp_path, "folder"),
        (Path(os.devnull) if WINDOWS else tmp_path / "pipe", "not a regular file"),
        (save(b"", "empty"), "empty"),
        (save(b"<html>404</html>", "page"), "text"),
        (save(id3(99), "tag"), "no audio"),
        (save(wav[:20], "half"), "header"),
        (save(wav[:44], "bare"), "truncated"),
        (save(wav[:24] + struct.pack("<I", 7) + wav[28:], "slow"), "sample rate"),
        (save(wav[:22] + struct.pack("<H", 900) + wav[24:], "wide"), "channels"),
        (save(np.random.default_rng(1).bytes(99_999), "noise.mp3"), "not audio"),
    ]:
        with pytest.raises(AudioError) as caught:
            read(path)
        name, _, rest = str(caught.value).partition(": ")
        assert name == str(path) and cause in rest and "\n" not in rest


@every_decoder
def test_bad_containers_name_the_cause(encode, save, decoder):
    with pytest.raises(AudioError, match="truncated"):
        read(save(encode("m4a", "")[:9000]))
    with pytest.raises(AudioError, match="no audio track"):
        read(save(encode("mp4", "-f lavfi -i color=s=16x16:d=1 -an -c:v mpeg4")))


def test_missing_ffmpeg_says_how_to_get_it(save, no_ffmpeg):
    with pytest.raises(AudioError, match=r"song\.dat: .*pip install .vocalgate\[av\].*install ffmpeg"):
        read(save(b"\0\0\0\x20ftypM4A " + bytes(99)))


@every_decoder
def test_a_playlist_cannot_pull_in_another_file(encode, save, decoder):
    save(encode("wav"), "other.wav")
    # The control character takes it past the check for text, to ffmpeg's own list of containers.
    playlist = save(b"ffconcat version 1.0\n#\x01\nfile other.wav\n")
    assert len(ffmpeg_read(playlist)) == len(PCM)
    with pytest.raises(AudioError, match=r"not (an )?audio"):
        read(playlist)


@every_decoder
def test_a_streaming_playlist_cannot_pull_in_another_file(encode, save, decoder):
    save(encode("ts", "-c:a mp2"), "other.ts")
    lines = b"#EXTM3U\n#\x01\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nother.ts\n#EXT-X-ENDLIST\n"
    playlist = save(lines, "song.m3u8")
    assert len(ffmpeg_read(playlist)) >= len(PCM)
    with pytest.raises(AudioError, match=r"not (an )?audio"):
        read(playlist)


def test_a_reference_movie_cannot_pull_in_another_file(encode, save, decoder):
    movie = encode("mov", "-c:a pcm_s16le")  # Its index comes last, so it may grow.
    save(movie, "other.mov")
    path = b"Disk:other.mov"
    alias = bytes(10) + b"\4Disk".ljust(28, b"\0") + bytes(12) + b"\x09other.mov".ljust(64, b"\0") + bytes(16)
    alias += struct.pack(">HH16xHH", 1, 1, 2, len(path)) + path + b"\xff\xff\0\0"
    entry = movie.rindex(b"dref") + 12
    data = bytearray(
        movie[:entry] + struct.pack(">I4sI", 12 + len(alias), b"alis", 0) + alias + movie[entry + 12 :]
    )
    for box in b"moov", b"trak", b"mdia", b"minf", b"dinf", b"dref":
        at = movie.index(box, movie.rindex(b"moov")) - 4
        struct.pack_into(">I", data, at, struct.unpack_from(">I", data, at)[0] + len(alias))
    sound = movie.index(b"mdat") + 4
    data[sound : sound + PCM.nbytes] = bytes(PCM.nbytes)
    assert ffmpeg("-enable_drefs", "1", "-i", save(data), "-f", "s16le", "-") == PCM.tobytes()
    with pytest.raises(AudioError):
        read(save(data))


@every_decoder
@pytest.mark.parametrize("codec", ["aac", "alac"])
def test_an_encrypted_mp4_is_not_decoded_to_noise(encode, save, decoder, codec):
    keys = f"-encryption_key {'1' * 32} -encryption_kid {'2' * 32}"
    with pytest.raises(AudioError, match="it is copy-protected"):
        read(save(encode("m4a", f"-c:a {codec} -encryption_scheme cenc-aes-ctr {keys}")))
