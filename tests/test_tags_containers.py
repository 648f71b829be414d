"""Our fields go in and out of each container, and nothing else changes. ffprobe is the second reader."""

import json
import shutil
import struct
import subprocess
import zlib

import mutagen
import numpy as np
import pytest
import soundfile as sf
from batch_helpers import RATE, write_song
from hypothesis import given
from hypothesis import strategies as st
from mutagen import flac, id3, mp4

from vocalgate import OutputError
from vocalgate.audio import open_audio
from vocalgate.tags.editing import remove_fields, write_fields

FIELDS = {"verdict": "vocal", "first_vocal": "1.250"}
STORED = {"VOCALGATE_SCHEMA_VERSION": "1", "VOCALGATE_VERDICT": "vocal", "VOCALGATE_FIRST_VOCAL": "1.250"}
BINARY = bytes(range(256)) + b"\xff\xe0\xff\0"
KINDS = ["mp3", "flac", "ogg", "opus", "m4a", "wav", "aiff"]
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs the ffmpeg program")


def encode(path, *options):
    if not shutil.which("ffmpeg"):
        pytest.skip("needs the ffmpeg program")
    source = write_song(path.with_name("source.wav"), seconds=1.5)
    subprocess.run(["ffmpeg", "-v", "error", "-i", source, *options, path], check=True)
    return path


def plain(folder, kind):
    path = folder / f"song.{kind}"
    if kind == "m4a":
        return encode(path, "-movflags", "+faststart")  # The audio follows the tags, so it has to move.
    if kind == "opus":
        sf.write(path, np.sin(np.arange(RATE) / 9) / 2, RATE, "OPUS", format="OGG")
        return path
    return write_song(path, seconds=1.5)


def from_a_dj(folder, kind):
    """With a title, lyrics, a cover and Serato's cue data."""
    path = plain(folder, kind)
    audio = mutagen.File(path)
    if audio.tags is None:
        audio.add_tags()
    if isinstance(audio.tags, id3.ID3):
        audio.tags.add(id3.TIT2(text="Café 歌"))
        audio.tags.add(id3.USLT(lang="eng", text="la la"))
        audio.tags.add(id3.APIC(mime="image/x-test", data=BINARY * 40))
        audio.tags.add(id3.GEOB(desc="Serato Markers2", data=BINARY))
    elif kind == "m4a":
        audio.update({"©nam": "Café 歌", "©lyr": "la la", "----:com.serato.dj:markersv2": BINARY})
        audio["covr"] = [mp4.MP4Cover(BINARY * 40)]
    else:
        audio.update(title="Café 歌", lyrics="la la", artist=["A", "B"], serato_markers_v2="AQF" * 30_000)
        if kind == "flac":
            audio.add_picture(flac.Picture())
            audio.pictures[0].data = BINARY * 40
    audio.save(padding=lambda _: 0)
    return path


def sound(path):
    with open_audio(path) as audio:
        return np.concatenate(list(audio.blocks())).tobytes()


def probed(path):
    command = ["ffprobe", "-v", "quiet", "-of", "json", "-show_entries", "format_tags:stream_tags", path]
    found = json.loads(subprocess.check_output(command))
    return {k: v for part in (found["format"], *found["streams"]) for k, v in part.get("tags", {}).items()}


def tags_of(path):
    audio = mutagen.File(path)
    return dict((audio.tags or {}).items()), getattr(audio, "pictures", None)


def syncsafe(number):
    return bytes(number >> shift & 127 for shift in (21, 14, 7, 0))


def frame(version, name, data):
    if version == 2:
        return name + len(data).to_bytes(3, "big") + data
    return name + (syncsafe(len(data)) if version == 4 else len(data).to_bytes(4, "big")) + b"\0\0" + data


def tag(version, body, flags=0):
    head = bytes([version, 0, flags]) + syncsafe(len(body))
    return b"ID3" + head + body + (b"3DI" + head if flags & 0x10 else b"")


@pytest.fixture(scope="module")
def mpeg(tmp_path_factory):
    return write_song(tmp_path_factory.mktemp("mpeg") / "a.mp3", seconds=1.5).read_bytes()


@needs_ffmpeg
@pytest.mark.parametrize("kind", KINDS)
def test_the_fields_come_and_go_and_all_else_stays(tmp_path, kind):
    path = from_a_dj(tmp_path, kind)
    original, audio, (tags, pictures) = path.read_bytes(), sound(path), tags_of(path)
    assert write_fields(path, {"verdict": "instrumental", "stale": "x"}, no_lyrics=True)
    assert write_fields(path, FIELDS) and not write_fields(path, FIELDS)
    assert {k: v for k, v in probed(path).items() if "VOCALGATE" in k} == STORED
    now, new_pictures = tags_of(path)
    assert {k: v for k, v in now.items() if "VOCALGATE" not in k.upper()} == tags
    assert new_pictures == pictures and sound(path) == audio
    assert remove_fields(path) and not remove_fields(path)
    assert tags_of(path) == (tags, pictures)
    assert path.read_bytes() == original if kind in ("mp3", "wav", "aiff") else sound(path) == audio


@pytest.mark.parametrize("kind", KINDS)
def test_a_misnamed_file_with_no_tags(tmp_path, kind):
    path = plain(tmp_path, kind)
    original, tags = path.read_bytes(), tags_of(path)
    wrong = path.rename(path.with_suffix(".flac" if kind == "mp3" else ".mp3"))
    assert not remove_fields(wrong) and write_fields(wrong, FIELDS)
    assert sum("VOCALGATE" in key.upper() for key in tags_of(wrong.rename(path))[0]) == 3
    assert remove_fields(path) and tags_of(path) == tags
    assert kind not in ("mp3", "wav", "aiff") or path.read_bytes() == original


def test_a_file_that_is_only_named_mp3_is_not_called_damaged(tmp_path):
    (path := tmp_path / "song.mp3").write_bytes(original := b"wvpk" + bytes(5000))
    assert not remove_fields(path)
    with pytest.raises(OutputError, match="only MP3, FLAC"):
        write_fields(path, FIELDS)
    assert path.read_bytes() == original


@pytest.mark.parametrize("version", [2, 3, 4])
def test_id3_keeps_its_version_and_frames_that_a_resave_would_lose(tmp_path, mpeg, version):
    title, comment, date = (b"TT2", b"COM", b"TDA") if version == 2 else (b"TIT2", b"COMM", b"TDAT")
    frames = [(title, b"\0A"), (title, b"\0B"), (comment, b"\x09"), (date, b"\0"), (title.lower(), BINARY)]
    body = b"".join(frame(version, *entry) for entry in frames) + b"\0\0\0\0\0\0MP3ext "
    rest = mpeg + b"APETAGEX" + bytes(24) + b"TAG" + b"Another title".ljust(125)
    (path := tmp_path / "a.mp3").write_bytes(tag(version, body) + rest)
    write_fields(path, FIELDS, no_lyrics=True)
    read = id3.ID3(path)
    assert read.version == (2, version, 0) and read["TXXX:VOCALGATE_VERDICT"] == "vocal"
    assert read["TLAN"] == "zxx" and path.read_bytes().endswith(body + rest)
    remove_fields(path)
    assert path.read_bytes() == tag(version, body) + rest


GEOB = b"\0x\0\0Serato\0" + BINARY
OLD_FRAMES = frame(3, b"GEOB", GEOB) + frame(3, b"TIT2", b"\0Song")
NEW_FRAMES = frame(4, b"GEOB", GEOB) + frame(4, b"TIT2", b"\0Song")
UNUSUAL = {
    "unsynchronised": tag(3, OLD_FRAMES.replace(b"\xff", b"\xff\0"), 0x80),
    "extended 2.3": tag(3, struct.pack(">IHII", 10, 0x8000, 0, zlib.crc32(OLD_FRAMES)) + OLD_FRAMES, 0x40),
    "extended 2.4": tag(4, b"\0\0\0\x06\x01\0" + NEW_FRAMES, 0x40),
    "flag but no extension": tag(3, OLD_FRAMES, 0x40),
    "footer": tag(4, NEW_FRAMES, 0x10),
    "iTunes' sizes": tag(4, OLD_FRAMES),
}


@pytest.mark.parametrize("head", UNUSUAL.values(), ids=list(UNUSUAL))
def test_unusual_id3_tags(tmp_path, mpeg, head):
    (path := tmp_path / "a.mp3").write_bytes(head + mpeg)
    write_fields(path, FIELDS)
    read = id3.ID3(path)
    assert read["GEOB:Serato"].data == BINARY and read["TIT2"] == "Song" and len(read) == 5
    assert path.read_bytes()[read.size + 10 * bool(head[5] & 0x10) :] == mpeg


def test_fields_are_found_after_another_tagger_saved_them(tmp_path):
    path = from_a_dj(tmp_path, "mp3")
    write_fields(path, FIELDS)
    read = id3.ID3(path)
    for text in read.getall("TXXX"):
        text.encoding, text.desc = id3.Encoding.UTF16, text.desc.lower()
    read.save(v2_version=3)
    assert not write_fields(path, FIELDS) and remove_fields(path)
    assert not id3.ID3(path).getall("TXXX") and len(id3.ID3(path)) == 4


@needs_ffmpeg
def test_a_new_tag_does_not_hide_an_id3v1_title(tmp_path, mpeg):
    original = mpeg + b"TAG" + b"Old song".ljust(124, b"\0") + b"\x11"
    (path := tmp_path / "a.mp3").write_bytes(original)
    write_fields(path, FIELDS)
    assert {"title": "Old song", "genre": "Rock"}.items() <= probed(path).items()
    assert remove_fields(path) and path.read_bytes() == original


def test_an_mp3_cut_from_a_stream(tmp_path, mpeg):
    (path := tmp_path / "a.mp3").write_bytes(mpeg[700:])
    assert write_fields(path, FIELDS) and path.read_bytes().endswith(mpeg[700:])


@pytest.mark.parametrize("kind", ["mp3", "flac", "m4a"])
def test_the_users_language_is_neither_replaced_nor_removed(tmp_path, kind):
    path = plain(tmp_path, kind)
    key = {"mp3": "TLAN", "flac": "language", "m4a": "----:com.apple.iTunes:LANGUAGE"}[kind]
    write_fields(path, FIELDS, no_lyrics=True)
    audio = mutagen.File(path)
    assert audio[key][0] in ("zxx", b"zxx")
    audio[key] = {"mp3": id3.TLAN(text="fra"), "flac": "fra", "m4a": b"fra"}[kind]
    audio.save()
    write_fields(path, FIELDS, no_lyrics=True)
    remove_fields(path)
    assert mutagen.File(path)[key][0] in ("fra", b"fra")


def test_mp4_atoms_keep_their_bytes(tmp_path):
    audio = mp4.MP4(path := plain(tmp_path, "m4a"))
    audio["xxxx"] = "ab"
    audio.save()
    genre = b"gnre\0\0\0\x12data\0\0\0\0\0\0\0\0\0\x12"  # By number, as iTunes writes it.
    path.write_bytes(path.read_bytes().replace(b"xxxx\0\0\0\x12data\0\0\0\x01\0\0\0\0ab", genre))
    assert write_fields(path, FIELDS) and genre in path.read_bytes()


@pytest.mark.parametrize("form", ["odd length, no pad", "ID3v1 after it", "RF64"])
def test_unusual_wavs(tmp_path, form):
    path = tmp_path / "a.wav"
    sf.write(path, np.linspace(-1, 1, 1001), RATE, "PCM_24", format="RF64" if form == "RF64" else "WAV")
    tail = b"TAG".ljust(128) if form == "ID3v1 after it" else b""
    path.write_bytes(path.read_bytes()[: -1 if form == "odd length, no pad" else None] + tail)
    audio = sound(path)
    assert write_fields(path, FIELDS) and not write_fields(path, FIELDS) and sound(path) == audio
    data = path.read_bytes()
    stated = int.from_bytes(data[20:28] if form == "RF64" else data[4:8], "little")
    assert data.endswith(tail) and stated == len(data) - len(tail) - 8 and data.index(b"id3 ") % 2 == 0


def changed(kind, change):
    def make(folder):
        path = from_a_dj(folder, kind) if kind == "flac" else plain(folder, kind)
        path.write_bytes(change(path.read_bytes()))
        return path

    return make


def latin_1_ogg(folder):
    path = from_a_dj(folder, "ogg")
    audio = mutagen.File(path)
    text = audio.tags.write().replace("é".encode(), b"\xe9 ")
    audio.tags.write = lambda: text
    audio.save()
    return path


RISKY = {
    "cut WAV": (changed("wav", lambda data: data[:-1000]), "does not match its length"),
    "unclosed WAV": (changed("wav", lambda data: data[:40] + bytes(4) + data[44:]), "does not match"),
    "ID3 before WAV": (changed("wav", lambda data: tag(3, OLD_FRAMES) + data), "in front of its header"),
    "cut ID3": (changed("mp3", lambda data: tag(3, OLD_FRAMES)[:50]), "ID3 tag is damaged"),
    "cut FLAC header": (changed("flac", lambda data: data[:100]), "damaged"),
    "Latin-1 FLAC": (changed("flac", lambda data: data.replace("é".encode(), b"\xe9 ", 1)), "not UTF-8"),
    "Latin-1 Ogg": (latin_1_ogg, "not UTF-8"),
    "fragments": (lambda f: encode(f / "a.m4a", "-movflags", "empty_moov"), "fragmented"),
    "Matroska": (lambda f: encode(f / "a.mp3", "-c:a", "libmp3lame", "-f", "matroska"), "only MP3, FLAC"),
    "AU": (lambda folder: write_song(folder / "a.au"), "only MP3, FLAC"),
}


@pytest.mark.parametrize(("make", "cause"), RISKY.values(), ids=list(RISKY))
def test_a_file_that_could_be_harmed_is_left_alone(tmp_path, make, cause):
    path = make(tmp_path)
    original = path.read_bytes()
    with pytest.raises(OutputError, match=f"{path.name}: tags not written: .*{cause}"):
        write_fields(path, FIELDS)
    assert path.read_bytes() == original and not list(tmp_path.glob(".*"))


def test_fields_from_a_newer_version_are_only_removed(tmp_path):
    audio = flac.FLAC(path := plain(tmp_path, "flac"))
    audio.update(vocalgate_schema_version="2", vocalgate_new="x")
    audio.save()
    with pytest.raises(OutputError, match="newer vocalgate"):
        write_fields(path, FIELDS)
    assert remove_fields(path) and not flac.FLAC(path).tags


@pytest.mark.parametrize("kind", ["mp3", "flac", "opus", "m4a", "aiff"])
def test_a_damaged_header_gives_tags_or_one_line(tmp_path, kind):
    path = plain(tmp_path, kind)
    write_fields(path, {"verdict": "old"})
    original = path.read_bytes()
    near = original.index(b"VOCALGATE")

    @given(st.integers(0, 60) | st.integers(max(0, near - 120), near + 60), st.binary(min_size=1, max_size=2))
    def check(at, new):
        damaged = original[:at] + new + original[at + len(new) :]
        path.write_bytes(damaged)
        try:
            write_fields(path, FIELDS)
        except OutputError as error:
            assert "\n" not in str(error) and path.read_bytes() == damaged
        else:
            assert not write_fields(path, FIELDS)

    check()
