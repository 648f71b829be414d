"""What FFmpeg decodes, through PyAV and through the program: depths, tags, packed files, odd FLAC, damage."""

import shutil
import struct
import subprocess
import warnings

import numpy as np
import pytest
from decoding import (  # noqa: F401
    PCM,
    RATE,
    decoder_fixture,
    encode_fixture,
    every_decoder,
    id3,
    no_ffmpeg_fixture,
    read,
    save_fixture,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from vocalgate.audio import open_audio
from vocalgate.errors import AudioError, VocalgateWarning

pytestmark = pytest.mark.filterwarnings("error::vocalgate.errors.VocalgateWarning")
VIDEO = "-f lavfi -i color=s=16x16:d=2"
PROGRAMS = {name: shutil.which(name) for name in ("wavpack", "flac")}


def run(name, *arguments):
    if PROGRAMS[name] is None:
        pytest.skip(f"needs the {name} program")
    return subprocess.run([PROGRAMS[name], *arguments], check=True, capture_output=True).stdout


@every_decoder
@pytest.mark.parametrize(
    ("suffix", "options", "subtype"),
    [
        ("m4a", "-c:a alac", "PCM_16"),
        ("m4a", "-c:a alac -sample_fmt s32p", "PCM_24"),
        ("wv", "-sample_fmt s32p -bits_per_raw_sample 24", "PCM_24"),
        ("w64", "-c:a pcm_f32le", "FLOAT"),
        ("voc", "", "PCM_16"),
        ("oga", "-c:a flac -sample_fmt s32", "PCM_24"),
        ("mov", "-c:a pcm_s32be", "PCM_32"),
        ("mkv", "-f lavfi -i color=s=16x16:d=3 -c:v mpeg4 -c:a pcm_s24le", "PCM_24"),
    ],
)
def test_lossless_files_are_exact_and_keep_their_depth(encode, save, decoder, suffix, options, subtype):
    with open_audio(save(encode(suffix, options), "misnamed.mp3")) as reader:
        assert (reader.sample_rate, reader.channels, reader.subtype) == (RATE, 2, subtype)
        assert np.array_equal(np.concatenate(list(reader.blocks())), PCM / 32768)


@pytest.mark.parametrize("options", ["-c:a aac", "-c:a aac -ac 1", "-c:a alac -ac 6", "-c:a tta -ar 96000"])
def test_blocks_are_the_callers_own_and_interleaved_unless_any_order_will_do(encode, save, decoder, options):
    """One packet of that True Audio is longer than a block."""
    path = save(encode("mka", options))
    with open_audio(path) as first, open_audio(path) as second:
        dtype = first.exact_dtype
        usual, unordered = list(first.blocks(dtype)), list(second.blocks(dtype, any_order=True))
    assert len(usual) > 1 and all(block.flags.c_contiguous for block in usual)
    for block, other in zip(usual, unordered, strict=True):
        assert block.any() and np.array_equal(block, other)
        block[:] = other[:] = 0  # Neither may be read-only, nor share memory with a later block.


def test_eight_channels_keep_their_order(encode, save, decoder):
    sound = read(save(encode("wv", "-af pan=7.1|FC=c0|SR=c1")), "int16")
    assert np.array_equal(sound[:, [2, 7]], PCM) and not sound[:, [0, 1, 3, 4, 5, 6]].any()


@pytest.mark.parametrize("before", [b"", id3(99), id3(9) + bytes(300)], ids=["bare", "tag", "padding"])
@pytest.mark.parametrize("depth", ["s16le", "s32le"])
def test_the_wav_header_inside_wavpack_is_not_the_files_own(encode, save, decoder, before, depth):
    packed = run("wavpack", "-q", save(encode("wav", f"-c:a pcm_{depth}"), "a.wav"), "-o", "-")
    assert b"RIFF" in packed[:99]
    with open_audio(save(before + packed)) as reader:
        assert reader.subtype == f"PCM_{depth[1:3]}"
        assert np.array_equal(np.concatenate(list(reader.blocks("int16"))), PCM)


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (b"wvpk\x10\x20\0\0\x10\x04", "WavPack"),
        (b"tBaK\1\x0d\0\0", "TAK"),
        (b"MAC \x96\x0f\0\0", "Monkey's Audio"),
        (b"OFR \x11\0\0\0", "OptimFROG"),
        (b"\x89unknown\1\2\3", "not audio"),
    ],
)
@pytest.mark.parametrize("suffix", ["wav", "aiff"])
def test_no_packer_is_read_as_the_header_that_it_keeps(encode, save, no_ffmpeg, start, cause, suffix):
    packed = start + encode(suffix)[:54] + np.random.default_rng(0).bytes(PCM.nbytes // 2)
    with pytest.raises(AudioError, match=cause):
        read(save(packed))


def test_a_packed_file_joined_to_a_wav_is_not_read_as_noise(encode, save):
    packed = run("wavpack", "-q", save(encode("wav"), "a.wav"), "-o", "-")
    with pytest.warns(VocalgateWarning, match="joined"):
        assert np.array_equal(read(save(encode("wav") + packed), "int16"), PCM)


@pytest.mark.parametrize(
    "text",
    ["Duration: 1:02:03", "Duration: 0:00:16...", "[error] partial file", "Stream #0:0: Audio: alac, s32p"],
)
def test_tags_and_names_are_not_messages(encode, save, decoder, text):
    from mutagen.mp4 import MP4

    path = save(encode("m4a", "-c:a alac"), text.replace(":", " ") + " Packet corrupt.m4a")
    tags = MP4(path)
    tags["\xa9cmt"] = f"{text}\nStream mapping:\n{text}"
    tags.save()
    with open_audio(path) as reader:
        assert reader.subtype == "PCM_16"
        assert np.array_equal(np.concatenate(list(reader.blocks("int16"))), PCM)


def test_a_tag_need_not_be_utf8(encode, save, decoder):
    data = encode("mka", "-c:a flac -metadata title=Bjork -metadata:s:a title=Bjork")
    assert np.array_equal(read(save(data.replace(b"Bjork", b"Bj\xf6rk")), "int16"), PCM)


def test_a_32_bit_flac_is_read_or_its_cause_is_named(encode, save, decoder):
    deep = (PCM.astype("<i4") << 16) + 12_345
    raw = "--force-raw-format --endian=little --sign=signed --channels=2 --bps=32 --sample-rate=44100"
    path = save(run("flac", "-sc", *raw.split(), save(deep.tobytes(), "deep.raw")))
    try:
        assert np.array_equal(read(path, "int32"), deep)
    except AudioError as error:
        assert decoder == "ffmpeg" and "32-bit FLAC" in str(error) and "vocalgate[av]" in str(error)


def frames_of(flac):
    at, last = 4, False
    while not last:
        at, last = at + 4 + int.from_bytes(flac[at + 1 : at + 4]), flac[at] >= 128
    return flac[at:]


@pytest.mark.parametrize("change", ["-ar 22050", "-ar 37000", "-ac 1"])
@pytest.mark.parametrize("part", [frames_of, bytes], ids=["frames", "joined"])
def test_a_flac_that_changes_midway_keeps_its_time(encode, save, decoder, change, part):
    with warnings.catch_warnings(action="ignore"):
        sound = read(save(encode("flac", "") + part(encode("flac", change)) + part(encode("flac", ""))))
    assert len(sound) == pytest.approx(3 * len(PCM), abs=50)
    assert np.array_equal(sound[: len(PCM)], PCM / 32768)
    assert np.array_equal(sound[-len(PCM) :], PCM / 32768)


def test_a_flac_whose_depth_changes_names_its_cause(encode, save):
    with pytest.raises(AudioError, match="from 16 to 24 bits"):
        read(save(encode("flac", "") + frames_of(encode("flac", "-sample_fmt s32"))))


def test_without_a_decoder_such_a_flac_names_its_cause(encode, save, no_ffmpeg):
    with pytest.raises(AudioError, match="changes midway"):
        read(save(encode("flac", "") + frames_of(encode("flac", "-ar 22050"))))


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("m4a", "-movflags faststart"),
        ("mka", "-c:a flac"),
        ("wv", ""),
        ("aac", ""),
        ("mkv", f"{VIDEO} -c:v mpeg4 -c:a flac"),
        ("avi", f"{VIDEO} -c:a pcm_s16le"),
        ("wmv", VIDEO),
        ("flv", f"{VIDEO} -c:a aac"),
        ("ts", VIDEO),
    ],
)
def test_truncated_files_give_what_is_there_and_warn(encode, save, decoder, capfd, suffix, options):
    data = encode(suffix, options)
    whole = read(save(data))
    with pytest.warns(VocalgateWarning, match=r"song\.dat: .*truncated"):
        part = read(save(data[: len(data) * 7 // 10]))
    assert 0.45 < len(part) / len(whole) < 0.8
    np.testing.assert_allclose(part[:-2048], whole[: len(part) - 2048], atol=1e-6)
    assert capfd.readouterr().err == ""


def test_a_hole_in_an_m4a_leaves_later_times_true(encode, save, decoder):
    data = bytearray(encode("m4a", "-c:a alac"))
    data[len(data) // 2 : len(data) // 2 + 5000] = b"\xff" * 5000
    with pytest.warns(VocalgateWarning, match="damaged"):
        sound = read(save(data), "int16")
    assert len(sound) == len(PCM) and np.array_equal(sound[-9000:], PCM[-9000:])


@pytest.mark.parametrize("decoder", ["PyAV"], indirect=True)
@pytest.mark.parametrize(
    ("suffix", "options"), [("m4a", "-movflags faststart"), ("mka", ""), ("wv", ""), ("ts", "")]
)
def test_any_damage_gives_audio_or_an_audio_error(encode, save, decoder, suffix, options):
    original = encode(suffix, options)

    @settings(max_examples=40, derandomize=True, deadline=None, database=None)
    @given(st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 2**32 - 1)), max_size=4))
    def check(changes):
        data = bytearray(original)
        for at, new in changes:
            struct.pack_into(">I", data, at, new)
        try:
            with warnings.catch_warnings(action="ignore"), open_audio(save(data)) as reader:
                for block, _ in zip(reader.blocks(), range(9), strict=False):
                    assert len(block) and block.shape[1] == reader.channels and block.flags.writeable
        except AudioError as error:
            assert "\n" not in str(error)

    check()


@pytest.mark.parametrize(("family", "speakers"), [(1, None), (255, 0)])
def test_opus_channels_keep_their_order_with_or_without_speakers(encode, save, family, speakers):
    path = save(encode("opus", f"-af pan=5.1|FC=c0 -c:a libopus -mapping_family {family}"))
    with open_audio(path) as reader:
        assert reader.speakers == speakers
    assert np.flatnonzero(read(path).std(axis=0) > 0.1).tolist() == [2]
