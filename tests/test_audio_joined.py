"""Files with tags or padding around them, and files joined with ``cat``."""

import struct
import warnings

import numpy as np
import pytest
from decoding import (  # noqa: F401
    PCM,
    SOUND,
    decoder_fixture,
    encode_fixture,
    id3,
    no_ffmpeg_fixture,
    read,
    save_fixture,
)

from vocalgate.audio import open_audio
from vocalgate.errors import VocalgateWarning

pytestmark = pytest.mark.filterwarnings("error::vocalgate.errors.VocalgateWarning")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (id3(300_000), b"TAG" + bytes(125)),
        (id3(20) + id3(5000), b""),
        (bytes(3000), b""),
        (b"", b"APETAGEX" + np.random.default_rng(0).bytes(60_000)),
    ],
    ids=["cover art", "two tags", "zeros", "APE tag"],
)
def test_mp3_tags_change_nothing_and_there_is_no_delay(encode, save, no_ffmpeg, capfd, before, after):
    plain = read(save(encode("mp3")))
    assert (plain - SOUND).std() < 0.01  # A shift of one sample would give 0.03.
    assert np.array_equal(read(save(before + encode("mp3") + after)), plain)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("suffix", ["mp3", "ogg", "wav", "flac", "aiff"])
@pytest.mark.parametrize("joint", [b"", b"TAG" + bytes(125) + id3(99)], ids=["bare", "tags"])
def test_joined_files_are_read_to_the_end(encode, save, no_ffmpeg, capfd, suffix, joint):
    one = read(save(encode(suffix)))
    assert len(one) == len(SOUND)
    assert np.array_equal(read(save(encode(suffix) + joint + encode(suffix))), np.tile(one, (2, 1)))
    assert capfd.readouterr().err == ""


def test_joined_mp3s_of_different_rates_keep_their_duration(encode, save, decoder):
    path = save(encode("mp3", "-q:a 2 -write_xing 0") + encode("mp3", "-q:a 2 -write_xing 0 -ar 32000"))
    with warnings.catch_warnings(action="ignore"), open_audio(path) as reader:
        assert sum(map(len, reader.blocks())) / reader.sample_rate == pytest.approx(4, abs=0.15)


def test_a_joined_file_of_another_layout_is_warned_of(encode, save):
    wav = encode("wav")
    with pytest.warns(VocalgateWarning, match="another rate"):
        assert np.array_equal(read(save(wav + wav[:24] + struct.pack("<I", 8000) + wav[28:]), "int16"), PCM)


@pytest.mark.parametrize("suffix", ["wav", "aiff"])
@pytest.mark.parametrize("second", ["mp3", "ogg", "flac"])
def test_a_joined_file_of_another_format_is_never_dropped_in_silence(encode, save, suffix, second):
    path = save(encode(suffix) + id3(5000) + encode(second))
    if second == "flac":
        assert np.array_equal(read(path, "int16"), np.tile(PCM, (2, 1)))
    else:
        with pytest.warns(VocalgateWarning, match="joined to its end"):
            assert np.array_equal(read(path, "int16"), PCM)


def test_joined_mp4s_are_warned_of(encode, save, decoder):
    with pytest.warns(VocalgateWarning, match="joined to its end"):
        assert np.array_equal(read(save(2 * encode("m4a", "-c:a alac")), "int16"), PCM)


def test_a_stream_that_begins_midway_through_a_broadcast(encode, save, decoder):
    main = encode("ts", "-af apad=whole_dur=12 -c:a mp2")
    other = encode("ts", "-c:a mp2 -streamid 0:300 -streamid 1:301 -streamid 2:302 -map 0 -map 0 -map 0")
    path = save(main + other + main)
    for _ in range(5):  # Whether PyAV trips over such a stream depends on what its memory held before.
        assert len(read(path, audio_track=1)) / len(PCM) == pytest.approx(12, abs=0.1)


def test_a_tag_in_front_of_an_mp4(encode, save, decoder):
    assert np.array_equal(read(save(id3(99) + encode("m4a", "-c:a alac")), "int16"), PCM)


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff", "ogg"])
@pytest.mark.parametrize(
    ("before", "after"),
    [(id3(999), b""), (b"", b"TAG" + bytes(125)), (b"", bytes(9000))],
    ids=["v2", "v1", "0"],
)
def test_tags_and_padding_around_other_formats(encode, save, no_ffmpeg, suffix, before, after):
    plain = read(save(encode(suffix)))
    assert np.array_equal(read(save(before + encode(suffix) + after)), plain)
