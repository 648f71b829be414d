"""Tags, timestamps and regions in renders. ffmpeg makes the sources; ffprobe and wavinfo read results."""

import json
import shutil
import subprocess
from pathlib import Path

import mutagen
import numpy as np
import pytest
import soundfile as sf
from batch_helpers import RATE, cli_fixture, write_song  # noqa: F401
from hypothesis import given
from hypothesis import strategies as st
from mutagen import id3
from wavinfo import WavInfoReader

from vocalgate import Activity, VocalgateWarning, render
from vocalgate.audio import headers, is_render
from vocalgate.audio.metadata import Metadata, Picture
from vocalgate.audio.metadata_in import read_metadata
from vocalgate.audio.writer import AudioWriter

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
VOCAL = Activity.from_segments([(0.5, 1), (1.25, 2.75)], 3)
TAGS = {"title": "Été; 夜", "artist": "A=B", "album": "Odd", "genre": "Jazz", "comment": "Hi", "track": "3"}
STAMP = 2**32 + 7
SOURCES = ["a.mp3", "a.flac", "a.ogg", "a.m4a", "a.wav", "a.aiff", "a.wv", "a.wma"]


def probe(path):
    command = ["ffprobe", "-v", "error", "-of", "json", "-show_format", "-show_chapters", path]
    found = json.loads(subprocess.check_output(command))
    return {key.lower(): text for key, text in found["format"]["tags"].items()}, found["chapters"]


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tagged")
    tags = TAGS | {"time_reference": STAMP, "replaygain_track_gain": "-9 dB", "VOCALGATE_VERDICT": "vocal"}
    options = [part for key, text in tags.items() for part in ("-metadata", f"{key}={text}")]
    extra = {"a.wav": ["-write_bext", "1", "-rf64", "always"], "a.aiff": ["-write_id3v2", "1"]}
    extra["a.wma"] = ["-b:a", "32k"]
    outputs = [part for name in SOURCES for part in (*options, *extra.get(name, []), folder / name)]
    subprocess.run(["ffmpeg", "-v", "error", "-i", write_song(folder / "plain.wav"), *outputs], check=True)
    return folder


@needs_ffmpeg
@pytest.mark.filterwarnings("ignore:.*clipped")
@pytest.mark.parametrize(
    ("name", "suffix"),
    [*zip(SOURCES, [".wav", ".aiff", ".flac"] * 3, strict=False), ("a.wav", ".wav"), ("a.wav", ".flac")],
)
def test_tags_and_the_timestamp_cross_formats(sources, tmp_path, name, suffix):
    out = tmp_path / f"out{suffix}"
    render(sources / name, out, Activity.from_segments([(0, 2)], 2))
    tags, _ = probe(out)
    assert {key: tags.get(key) for key in TAGS} == TAGS and is_render(out)
    assert not [key for key in tags if key.startswith(("replaygain", "vocalgate"))]
    if name not in ("a.m4a", "a.wv", "a.wma"):
        assert tags["time_reference"] == str(STAMP)
    if suffix == ".wav":
        assert WavInfoReader(out, info_encoding="utf-8").info.title == TAGS["title"]


@needs_ffmpeg
def test_a_slices_timestamp_moves_with_it(cli, sources):
    VOCAL.save("a.lab")
    cli("slice", sources / "a.wav", "--labels", "a.lab", "-o", ".")
    reader = WavInfoReader("a.slices/a.002.wav")
    assert (reader.bext.time_reference, reader.info.album) == (STAMP + round(1.05 * RATE), "Odd")


def test_cover_art_and_a_djs_cues_survive(tmp_path):
    song = mutagen.File(write_song(tmp_path / "song.aiff"))
    song.add_tags()
    cover = bytes(range(256)) * 99
    song.tags.add(id3.APIC(mime="image/png", type=3, data=cover))
    song.tags.add(id3.GEOB(desc="Serato Markers2", data=b"\1\1cue"))
    song.tags.add(id3.TKEY(text="8A"))
    song.tags.add(id3.TXXX(desc="Energy", text=["7", "8"]))
    song.save(v2_version=4)
    for source, out in ("song.aiff", "a.wav"), ("a.wav", "b.flac"), ("b.flac", "c.aiff"):
        render(tmp_path / source, tmp_path / out, VOCAL)
    wav, flac, aiff = (mutagen.File(tmp_path / name) for name in ("a.wav", "b.flac", "c.aiff"))
    assert (wav["APIC:"].data, wav["GEOB:Serato Markers2"].data, wav["TKEY"]) == (cover, b"\1\1cue", "8A")
    assert (flac.pictures[0].data, flac["initialkey"], flac["energy"]) == (cover, ["8A"], ["7", "8"])
    assert (aiff["APIC:"].data, aiff["TKEY"]) == (cover, "8A") and is_render(tmp_path / "b.flac")
    assert sf.info(tmp_path / "c.aiff").frames == 3 * RATE


@pytest.mark.parametrize("rf64", [False, True])
def test_a_wav_marks_each_vocal(tmp_path, monkeypatch, rf64):
    if rf64:
        monkeypatch.setattr(headers, "MAX_CHUNK_BYTES", 3000)
    sf.write(tmp_path / "song.wav", np.zeros(41_601), RATE, "PCM_24")  # An odd number of bytes.
    render(tmp_path / "song.wav", tmp_path / "out.wav", Activity.from_segments(VOCAL.segments(), 2.75))
    cues = WavInfoReader(tmp_path / "out.wav").cues
    assert [(start, cues.label_and_note(n)[0], cues.range(n)) for n, start in cues.each_cue()] == [
        (8000, "Vocal 1", 8000),
        (20_000, "Vocal 2", 21_601),
    ]
    assert (sf.info(tmp_path / "out.wav").format == "RF64") == rf64
    assert sf.info(tmp_path / "out.wav").frames == 41_601
    if shutil.which("ffprobe"):
        chapters = probe(tmp_path / "out.wav")[1]
        assert [(c["start"], c["tags"]["title"]) for c in chapters] == [
            (8000, "Vocal 1"),
            (20_000, "Vocal 2"),
        ]


def test_regions_can_be_left_out(cli):
    write_song("song.wav")
    cli("gate", "song.wav")
    cli("duck", "song.wav", "--no-regions")
    assert [b"Vocal 1" in Path(name).read_bytes() for name in ("song.gated.wav", "song.ducked.wav")] == [1, 0]


def test_flac_from_a_lossy_source_has_24_bits_and_its_clipping_is_reported(cli):
    sf.write("song.ogg", np.sign(np.sin(np.arange(RATE) / 9)), RATE)
    result = cli("gate", "song.ogg", "--audio-format", "FLAC", "-q")
    assert (
        "song.gated.flac" in result.stderr and "clipped" in result.stderr and "rounded" not in result.stderr
    )
    expected = np.clip(sf.read("song.ogg")[0], -1, 1)
    np.testing.assert_allclose(sf.read("song.gated.flac")[0], expected, atol=2.0**-23, rtol=0)


def test_a_damaged_tag_costs_only_a_warning(tmp_path):
    song = write_song(tmp_path / "song.wav")
    song.write_bytes(song.read_bytes() + headers.chunk(b"id3 ", b"ID3\x09\0\0\0\0\0\x7f"))
    with pytest.warns(VocalgateWarning, match=r"song\.wav: its tags cannot all be copied"):
        render(song, tmp_path / "out.wav", VOCAL)
    assert sf.info(tmp_path / "out.wav").frames == 3 * RATE


@pytest.mark.filterwarnings("ignore::vocalgate.VocalgateWarning")
@given(
    suffix=st.sampled_from([".wav", ".aiff", ".flac"]),
    fields=st.dictionaries(st.sampled_from(["TITLE", "DATE", "LYRICS"]) | st.text(), st.text(), max_size=3),
    damage=st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 255)), max_size=4),
)
def test_any_tags_however_damaged_can_be_written_again(tmp_path, suffix, fields, damage):
    def write(path, metadata):
        with AudioWriter(path, RATE, 1, "PCM_16", metadata=metadata) as writer:
            writer.write(np.full((3, 1), 0.5))
        assert sf.read(path)[0].tolist() == [0.5] * 3 and is_render(path)
        return bytearray(path.read_bytes())

    metadata = Metadata(pictures=[Picture(b"x", "image/png")], time_reference=5)
    for name, text in fields.items():
        metadata.add(name, [text])
    data = write(tmp_path / f"a{suffix}", metadata)
    for place, byte in damage:
        data[place % len(data)] = byte
    (tmp_path / "damaged").write_bytes(data)
    for other in ".wav", ".flac":
        write(tmp_path / f"b{other}", read_metadata(tmp_path / "damaged"))
