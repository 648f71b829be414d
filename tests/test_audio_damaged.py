"""Files that are cut off, damaged or never closed give the audio that they hold."""

import struct
import warnings

import numpy as np
import pytest
import soundfile
from decoding import PCM, RATE, SOUND, encode_fixture, id3, no_ffmpeg_fixture, read, save_fixture  # noqa: F401
from hypothesis import given, settings
from hypothesis import strategies as st

from vocalgate.audio import open_audio
from vocalgate.errors import AudioError, VocalgateWarning

pytestmark = pytest.mark.filterwarnings("error::vocalgate.errors.VocalgateWarning")


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        *[(suffix, None) for suffix in ("wav", "flac", "aiff", "w64", "rf64", "au", "caf", "mp3")],
        ("mp3", "-q:a 2 -write_xing 0"),
        ("ogg", "-page_duration 100000"),
        ("opus", "-page_duration 100000"),
        ("pipe", "-f flac"),
    ],
)
def test_truncated_files_give_what_is_there_and_warn(encode, save, capfd, suffix, options):
    data = encode(suffix, options)
    whole = read(save(data))
    with pytest.warns(VocalgateWarning, match=r"song\.dat: .*truncated"):
        part = read(save(data[: len(data) * 7 // 10]))
    assert 0.45 < len(part) / len(whole) < 0.8
    np.testing.assert_allclose(part[:-2048], whole[: len(part) - 2048], atol=1e-6)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("suffix", "options"),
    [("flac", None), ("mp3", None), ("mp3", "-write_xing 0"), ("ogg", "-page_duration 50000")],
)
def test_reading_carries_on_past_a_hole(encode, save, no_ffmpeg, suffix, options):
    data = bytearray(encode(suffix, options))
    whole = read(save(data))
    data[len(data) // 2 : len(data) // 2 + 700] = bytes(700)
    with pytest.warns(VocalgateWarning, match="damaged"):
        part = read(save(data))
    assert len(part) > 0.85 * len(whole)
    if suffix != "ogg":
        assert len(part) == len(whole)
        np.testing.assert_allclose(part[-9000:], whole[-9000:], atol=1e-6)


def test_an_mp3_that_starts_midway_starts_quietly(encode, save, no_ffmpeg, capfd):
    whole, part = read(save(encode("mp3"))), read(save(encode("mp3")[3001:]))
    assert 0.6 < len(part) / len(whole) < 1 and abs(part).max() < 0.5
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("suffix", "change"),
    [
        ("wav", lambda data: data[:36] + b"junk\3\0\0\0abc" + data[36:]),
        ("wav", lambda data: data[:12] + data[36:] + data[12:36]),
        ("wav", lambda data: data[:34] + bytes(2) + data[36:]),
        ("wav", lambda data: bytes(512) + data),
        ("aiff", lambda data: b"\0\4song".ljust(128, b"\0") + data),
        ("aiff", lambda data: b"FORM\0\0\0\0" + data[8:22] + bytes(4) + data[26:42] + bytes(4) + data[46:]),
        ("flac", lambda data: id3(16) + bytes(300) + data),
        ("mp3", lambda data: b"ID3\3\0\0\0\x7f\0\0" + bytes(200) + data),
        ("mp3", lambda data: b"ICY 200 OK\r\n" + b"icy-name: radio\r\n" * 900 + data),
    ],
    ids=[
        "unpadded",
        "fmt last",
        "no depth",
        "zeros",
        "MacBinary",
        "never closed",
        "short tag",
        "long tag",
        "rip",
    ],
)
def test_damaged_headers_cost_no_audio(encode, save, no_ffmpeg, suffix, change):
    assert np.array_equal(read(save(change(encode(suffix)), "changed")), read(save(encode(suffix))))


def test_flac_that_states_too_short_a_length(encode, save, no_ffmpeg):
    data = encode("flac")
    with pytest.warns(VocalgateWarning, match="too short"):
        assert np.array_equal(read(save(data[:22] + struct.pack(">I", 5000) + data[26:]), "int16"), PCM)


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_wav_that_was_never_closed(encode, save, no_ffmpeg, size):
    data = bytearray(encode("wav"))
    data[4:8], data[40:44] = struct.pack("<I", min(size + 36, 2**32 - 1)), struct.pack("<I", size)
    assert np.array_equal(read(save(data), "int16"), PCM)


def test_wav_whose_header_stopped_being_updated(encode, save):
    data = bytearray(encode("wav"))
    data[4:8], data[40:44] = struct.pack("<I", 4036), struct.pack("<I", 4000)
    with pytest.warns(VocalgateWarning, match="too short"):
        assert np.array_equal(read(save(data), "int16"), PCM)


def test_nan_is_kept_and_warned_of_once(tmp_path):
    sound = SOUND.copy()
    sound[5, 0], sound[-5, 1] = np.nan, np.inf
    soundfile.write(tmp_path / "a.wav", sound, RATE, "FLOAT")
    with pytest.warns(VocalgateWarning, match=r"a\.wav: .*NaN") as caught:
        np.testing.assert_array_equal(read(tmp_path / "a.wav"), sound.astype(np.float32))
    assert len(caught) == 1


@pytest.mark.parametrize("suffix", ["wav", "rf64", "w64", "mp3", "ogg", "flac", "aiff"])
def test_any_damage_gives_audio_or_an_audio_error(encode, save, no_ffmpeg, suffix):
    original = encode(suffix)[:9000]
    edits = st.tuples(st.integers(0, 120) | st.integers(0, 9000), st.integers(0, 8), st.binary(max_size=8))

    @settings(max_examples=25, derandomize=True, deadline=None, database=None)
    @given(st.lists(edits, max_size=4), st.integers(0, 9000))
    def check(changes, cut):
        data = bytearray(original[: 9000 - cut])
        for at, length, new in changes:
            data[at : at + length] = new
        try:
            with warnings.catch_warnings(action="ignore"), open_audio(save(data)) as reader:
                for block in reader.blocks():
                    assert len(block) and block.shape[1] == reader.channels and block.dtype == np.float32
        except AudioError as error:
            assert "\n" not in str(error)

    check()
