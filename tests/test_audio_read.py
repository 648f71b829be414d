"""Decoding, against ffmpeg's and against the samples that went in."""

import os
import shutil
import struct
import subprocess
import warnings
import wave

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from vocalgate.audio import open_audio
from vocalgate.errors import AudioError, VocalgateWarning

pytestmark = pytest.mark.filterwarnings("error::vocalgate.errors.VocalgateWarning")
FFMPEG = shutil.which("ffmpeg")
RATE = 44_100
# Longer than one block. Sweeps, so that a shift of one sample shows.
TIME = np.arange(2 * RATE) / RATE
SOUND = 0.4 * np.sin(2 * np.pi * np.outer(TIME + TIME**2, [300, 470]))
PCM = np.rint(SOUND * 32768).astype(np.int16)


def read(path, dtype="float32"):
    with open_audio(path) as reader:
        return np.concatenate(list(reader.blocks(dtype)))


def ffmpeg(*arguments):
    if FFMPEG is None:
        pytest.skip("needs the ffmpeg program")
    return subprocess.run([FFMPEG, "-v", "error", *arguments], check=True, capture_output=True).stdout


def ffmpeg_read(path):
    return np.frombuffer(ffmpeg("-i", path, "-ac", "2", "-f", "f32le", "-"), "<f4").reshape(-1, 2)


def id3(size):
    return b"ID3\x03\0\0" + bytes(size >> shift & 127 for shift in (21, 14, 7, 0)) + bytes(size)


@pytest.fixture
def no_ffmpeg(monkeypatch):
    monkeypatch.setenv("PATH", "")


@pytest.fixture
def save(tmp_path):
    def save(data, name="song.dat"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


@pytest.fixture(scope="module")
def encode(tmp_path_factory):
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
        ("m4a", "-c:a alac", "PCM_16"),
        ("m4a", "-c:a alac -sample_fmt s32p", "PCM_24"),
        ("wv", "", "PCM_16"),
        ("w64", "-c:a pcm_f32le", "FLOAT"),
        ("voc", "", "PCM_16"),
        ("oga", "-c:a flac", "PCM_16"),
        ("mkv", "-f lavfi -i color=s=16x16:d=3 -c:v mpeg4 -c:a pcm_s24le", "PCM_24"),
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
        ("wav", "-c:a pcm_mulaw"),
        ("avi", "-c:a libmp3lame"),
        ("ts", "-c:a mp2"),
        ("ogv", "-f lavfi -i color=s=16x16:d=2 -c:a libvorbis"),
    ],
)
def test_lossy_files_match_ffmpeg(encode, save, suffix, options):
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


@pytest.mark.parametrize("suffix", ["mp3", "ogg", "wav", "flac"])
@pytest.mark.parametrize("joint", [b"", b"TAG" + bytes(125) + id3(99)], ids=["bare", "tags"])
def test_joined_files_are_read_to_the_end(encode, save, no_ffmpeg, capfd, suffix, joint):
    one = read(save(encode(suffix)))
    assert len(one) == len(SOUND)
    assert np.array_equal(read(save(encode(suffix) + joint + encode(suffix))), np.tile(one, (2, 1)))
    assert capfd.readouterr().err == ""


def test_joined_mp3s_of_different_rates_keep_their_duration(encode, save):
    path = save(encode("mp3", "-q:a 2 -write_xing 0") + encode("mp3", "-q:a 2 -write_xing 0 -ar 32000"))
    with warnings.catch_warnings(action="ignore"), open_audio(path) as reader:
        assert sum(map(len, reader.blocks())) / reader.sample_rate == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        *[(suffix, None) for suffix in ("wav", "flac", "aiff", "w64", "rf64", "au", "caf", "mp3")],
        ("mp3", "-q:a 2 -write_xing 0"),
        ("ogg", "-page_duration 100000"),
        ("opus", "-page_duration 100000"),
        ("pipe", "-f flac"),
        ("m4a", "-movflags faststart"),
        ("mka", "-c:a flac"),
        ("wv", ""),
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
def test_reading_carries_on_past_a_hole(encode, save, suffix, options):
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


def test_a_joined_file_of_another_layout_is_warned_of(encode, save):
    wav = encode("wav")
    with pytest.warns(VocalgateWarning, match="another rate"):
        assert np.array_equal(read(save(wav + wav[:24] + struct.pack("<I", 8000) + wav[28:]), "int16"), PCM)


def test_a_tag_in_front_of_an_mp4(encode, save):
    assert np.array_equal(read(save(id3(99) + encode("m4a", "-c:a alac")), "int16"), PCM)


def test_surround_that_is_marked_as_pcm_is_decoded(encode, save):
    bitstream = encode("pipe", "-c:a ac3 -f spdif")
    sound = read(save(encode("wav")[:40] + struct.pack("<I", len(bitstream)) + bitstream))
    assert (sound[256 : 256 + len(SOUND)] - SOUND).std() < 0.02  # AC-3 is 256 samples late.


def test_a_truncated_video_is_warned_of(encode, save):
    data = encode("avi", "-f lavfi -i color=s=16x16:d=2 -c:a pcm_s16le")
    with pytest.warns(VocalgateWarning, match="truncated"):
        assert 0.4 < len(read(save(data[: len(data) * 6 // 10]))) / len(PCM) < 0.7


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


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff", "ogg"])
@pytest.mark.parametrize(
    ("before", "after"),
    [(id3(999), b""), (b"", b"TAG" + bytes(125)), (b"", bytes(9000))],
    ids=["v2", "v1", "0"],
)
def test_tags_and_padding_around_other_formats(encode, save, no_ffmpeg, suffix, before, after):
    plain = read(save(encode(suffix)))
    assert np.array_equal(read(save(before + encode(suffix) + after)), plain)


def test_surround_vorbis_comes_in_wav_order(encode, save):
    centre_only = read(save(encode("ogg", "-af pan=5.1|FC=c0")))
    assert np.flatnonzero(centre_only.std(axis=0) > 0.01).tolist() == [2]


def test_nan_is_kept_and_warned_of_once(tmp_path):
    sound = SOUND.copy()
    sound[5, 0], sound[-5, 1] = np.nan, np.inf
    soundfile.write(tmp_path / "a.wav", sound, RATE, "FLOAT")
    with pytest.warns(VocalgateWarning, match=r"a\.wav: .*NaN") as caught:
        np.testing.assert_array_equal(read(tmp_path / "a.wav"), sound.astype(np.float32))
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("suffix", "options"), [("wav", None), ("m4a", "-c:a alac")], ids=["soundfile", "ffmpeg"]
)
@pytest.mark.parametrize("name", ["-i a:b %03d 日本 .x", os.fsdecode(b"Bj\xf6rk")])
def test_odd_names(encode, save, monkeypatch, suffix, options, name):
    try:
        path = save(encode(suffix, options), name)
    except OSError:
        pytest.skip("this file system refuses the name")
    monkeypatch.chdir(path.parent)
    assert np.array_equal(read(name, "int16"), PCM)


def test_bad_files_get_one_line_with_name_and_cause(encode, save, tmp_path):
    wav = encode("wav")
    os.mkfifo(tmp_path / "pipe")
    for path, cause in [
        (tmp_path / "gone.wav", "No such file"),
        (tmp_path, "folder"),
        (tmp_path / "pipe", "not a regular file"),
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


def test_bad_containers_name_the_cause(encode, save):
    with pytest.raises(AudioError, match="truncated"):
        read(save(encode("m4a", "")[:9000]))
    with pytest.raises(AudioError, match="no audio track"):
        read(save(encode("mp4", "-f lavfi -i color=s=16x16:d=1 -an -c:v mpeg4")))


def test_missing_ffmpeg_says_how_to_get_it(save, no_ffmpeg):
    with pytest.raises(AudioError, match=r"song\.dat: .*install ffmpeg"):
        read(save(b"\0\0\0\x20ftypM4A " + bytes(99)))


def test_a_playlist_cannot_pull_in_another_file(encode, save):
    save(encode("wav"), "other.wav")
    # The control character takes it past the check for text, to ffmpeg's own list of containers.
    playlist = save(b"ffconcat version 1.0\n#\x01\nfile other.wav\n")
    assert len(ffmpeg_read(playlist)) == len(PCM)
    with pytest.raises(AudioError, match="not an audio or video file"):
        read(playlist)


@pytest.mark.parametrize(("suffix", "options"), [("wav", None), ("mp3", None), ("ogg", None), ("m4a", "")])
def test_stopping_early_leaves_nothing_open(encode, save, suffix, options):
    path = save(encode(suffix, options) * (2 if suffix in ("mp3", "ogg") else 1))
    before = len(os.listdir("/dev/fd"))  # noqa: PTH208
    with open_audio(path) as reader:
        blocks = reader.blocks()
        next(blocks)[:] = 0
        with pytest.raises(ValueError, match="read already"):
            reader.blocks()
    assert len(os.listdir("/dev/fd")) == before  # noqa: PTH208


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
