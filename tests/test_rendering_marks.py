"""What samplers and DAWs rely on survives a render. libsndfile, wavinfo and ffprobe read the results."""

import shutil
import subprocess
from pathlib import Path
from struct import pack, unpack

import mutagen
import numpy as np
import pytest
import soundfile as sf
from batch_helpers import RATE, cli_fixture, write_song  # noqa: F401
from hypothesis import given
from hypothesis import strategies as st
from wavinfo import WavInfoReader

from vocalgate import Activity, VocalgateWarning, render
from vocalgate.audio import speakers
from vocalgate.audio.metadata_in import read_metadata
from vocalgate.audio.writer import AudioWriter

VOCAL = Activity.from_segments([(1, 2)], 3)
XML = (
    b"<BWFXML><SCENE>12A</SCENE><SPEED><TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>9"
    b"</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO></SPEED><SYNC_POINT_LIST>5</SYNC_POINT_LIST></BWFXML>"
)
LOOPS = [(7, 0, 16_000, 19_999, 0, 0), (8, 1, 0, 47_999, 0, 0)]
KEPT = {
    b"acid": pack("<IHHfIHHf", 6, 57, 0x8000, 0, 6, 4, 4, 120),
    b"smpl": pack("<9I12I", 0, 0, 62_500, 57, 0, 0, 0, 2, 0, *LOOPS[0], *LOOPS[1]),
    b"inst": bytes([57, 3, 2, 40, 70, 1, 127]),
    b"iXML": XML,
}
CUES = [(100, "Intro", None), (8000, "Verse", 16_000), (20_000, "Drop", None)]


def chunk(name, body, order="<"):
    return name + pack(order + "I", len(body)) + body + bytes(len(body) % 2)


def chunks(path):
    data, at, found = Path(path).read_bytes(), 12, {}
    while at < len(data):
        name, size = unpack(">4sI" if data.startswith(b"FORM") else "<4sI", data[at : at + 8])
        found[name], at = data[at + 8 : at + 8 + size], at + 8 + size + size % 2
    return found


def loop_wav(path, cues=CUES):
    body = write_song(path).read_bytes()[8:] + b"".join(chunk(*item) for item in KEPT.items())
    points, texts = pack("<I", len(cues)), b"adtl"
    for number, (place, label, length) in enumerate(cues, 1):
        points += pack("<II4sIII", number, place, b"data", 0, 0, place)
        texts += chunk(b"labl", pack("<I", number) + label.encode() + b"\0")
        texts += chunk(b"ltxt", pack("<II4s8x", number, length, b"rgn ")) if length else b""
    Path(path).write_bytes(chunk(b"RIFF", body + chunk(b"cue ", points) + chunk(b"LIST", texts)))
    return Path(path)


def cues_of(path):
    cues = WavInfoReader(path).cues
    return [(start, cues.label_and_note(n)[0], cues.range(n)) for n, start in cues.each_cue()]


def instrument(path):
    """The root note, and each loop's mode, start and end, as libsndfile reads them in WAV and AIFF alike."""
    data = sf._ffi.new("unsigned char[272]")
    with sf.SoundFile(path) as file:
        assert sf._snd.sf_command(file._file, 0x10D0, data, 272)  # SFC_GET_INSTRUMENT
    words = np.frombuffer(bytes(data), np.int32)
    return data[4], [tuple(words[4 + 4 * n : 7 + 4 * n].tolist()) for n in range(words[3])]


@pytest.mark.parametrize(
    ("verb", "name"), [("gate", "a.gated.wav"), ("duck", "a.ducked.wav"), ("split", "a.nonvocal.wav")]
)
def test_a_whole_render_keeps_every_chunk_and_cue(cli, verb, name):
    VOCAL.save("a.lab")
    assert cli(verb, loop_wav("a.wav"), "--labels", "a.lab").exit_code == 0
    assert KEPT.items() <= chunks(name).items() and instrument(name) == instrument("a.wav")
    assert cues_of(name) == sorted([*CUES, (16_000, "Vocal 1", 16_000)])


def test_a_render_of_a_render_has_the_users_cues_and_only_the_new_regions(tmp_path):
    many = [(place, f"Hit {place}", None) for place in range(1, 1200)]
    render(loop_wav(tmp_path / "a.wav", many), tmp_path / "b.wav", VOCAL)
    render(tmp_path / "b.wav", tmp_path / "c.wav", Activity.from_segments([(2, 3)], 3))
    assert cues_of(tmp_path / "c.wav") == [*many, (32_000, "Vocal 1", 16_000)]


def test_a_slice_keeps_what_is_still_true(cli):
    VOCAL.save("a.lab")
    cli("slice", loop_wav("a.wav"), "--labels", "a.lab")
    path = "a.slices/a.001.wav"
    start, found = WavInfoReader(path).bext.time_reference, chunks(path)
    assert 8000 < start < 16_000 and cues_of(path) == [
        (0, "Verse", 24_000 - start),
        (20_000 - start, "Drop", None),
    ]
    assert (
        instrument(path) == (57, [(801, 16_000 - start, 20_000 - start)]) and found[b"inst"] == KEPT[b"inst"]
    )
    assert unpack("<IHHfIHHf", found[b"acid"]) == (
        3,
        57,
        0x8000,
        0,
        0,
        4,
        4,
        120,
    )  # A one-shot, at the tempo.
    assert WavInfoReader(path).ixml.scene == "12A" and b"SYNC_POINT" not in found[b"iXML"]
    assert b"MIDNIGHT_LO>%d<" % (start + 9) in found[b"iXML"]


def test_marks_cross_to_aiff_and_back(tmp_path):
    source, aiff, again, back = (tmp_path / name for name in ("a.wav", "b.aiff", "c.aiff", "d.wav"))
    (
        render(loop_wav(source), aiff, VOCAL),
        render(aiff, again, VOCAL),
        render(again, back, VOCAL, regions=False),
    )
    root, loops = instrument(aiff)
    assert (root, [loop[1:] for loop in loops]) == (57, [(16_000, 20_000), (0, 48_000)])
    assert mutagen.File(aiff)["TBPM"] == "120" and chunks(again)[b"MARK"] == chunks(aiff)[b"MARK"]
    assert instrument(back) == instrument(source) and chunks(back)[b"inst"] == KEPT[b"inst"]
    assert {cue[:2] for cue in CUES} <= {cue[:2] for cue in cues_of(back)} and chunks(back)[b"iXML"] == XML


def test_an_apple_loop_keeps_its_tempo(tmp_path):
    basc = pack(">IIHHHHH66x", 1, 6, 57, 3, 4, 4, 0)
    body = write_song(source := tmp_path / "a.aiff").read_bytes()[8:]
    source.write_bytes(chunk(b"FORM", body + chunk(b"basc", basc, ">"), ">"))
    render(source, tmp_path / "b.wav", VOCAL), render(source, tmp_path / "b.aiff", VOCAL)
    assert (
        chunks(tmp_path / "b.wav")[b"acid"] == KEPT[b"acid"] and chunks(tmp_path / "b.aiff")[b"basc"] == basc
    )


def test_flac_keeps_the_tempo_and_says_what_it_cannot(tmp_path):
    with pytest.warns(VocalgateWarning, match=r"b\.flac: FLAC cannot hold the source's cue points"):
        render(loop_wav(tmp_path / "a.wav"), tmp_path / "b.flac", VOCAL)
    assert mutagen.File(tmp_path / "b.flac")["BPM"] == ["120"]


def test_chunks_that_a_flac_keeps_for_its_wav_come_back(tmp_path):
    audio = mutagen.File(write_song(tmp_path / "a.flac"))
    audio.metadata_blocks.append(block := mutagen.flac.MetadataBlock(b"riff" + chunk(b"smpl", KEPT[b"smpl"])))
    block.code = 2
    audio.save()
    render(tmp_path / "a.flac", tmp_path / "b.wav", VOCAL)
    assert chunks(tmp_path / "b.wav")[b"smpl"] == KEPT[b"smpl"]


def layout_of(path):
    command = ["ffprobe", "-v", "error", "-of", "csv=p=0", "-show_entries", "stream=channel_layout", path]
    return subprocess.check_output(command, text=True).strip()


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs the ffmpeg program")
@pytest.mark.parametrize(
    ("layout", "name", "suffix"),
    [
        *(("4.0", "a.wav", suffix) for suffix in (".wav", ".flac", ".aiff")),
        *(("4.0", name, ".wav") for name in ("a.flac", "a.aiff", "a.caf", "a.w64", "a.m4a", "a.wv")),
        ("3.0(back)", "a.ac3", ".flac"),
        ("2.1", "a.aiff", ".aiff"),
        ("5.1(side)", "a.wav", ".wav"),
        ("FC+LFE", "a.wav", ".wav"),
    ],
)
def test_the_stated_speakers_are_kept(tmp_path, layout, name, suffix):
    source, out = tmp_path / name, tmp_path / f"out{suffix}"
    silence = ["-f", "lavfi", "-i", f"anullsrc=r=48000:cl={layout}:d=0.2"]
    subprocess.run(["ffmpeg", "-v", "error", *silence, source], check=True)
    render(source, out, Activity.from_segments([], 0.1))
    assert layout in layout_of(out)


@given(
    st.sampled_from([".wav", ".aiff"]),
    st.lists(st.tuples(st.integers(1, 520), st.integers(0, 255)), max_size=6),
)
@pytest.mark.filterwarnings("ignore::vocalgate.VocalgateWarning")
def test_damaged_marks_never_cost_the_render(tmp_path, suffix, damage):
    source = tmp_path / f"a{suffix}"
    render(loop_wav(tmp_path / "loop.wav"), source, VOCAL, overwrite=True)
    data = bytearray(source.read_bytes())
    for place, byte in damage:
        data[-place] = byte
    source.write_bytes(data)
    whole = read_metadata(source)
    for name in "b.wav", "b.aiff":
        for metadata in whole, whole.excerpt(9000):
            with AudioWriter(tmp_path / name, RATE, 1, "PCM_16", metadata=metadata) as writer:
                writer.write(np.full((3, 1), 0.5))
            assert sf.read(tmp_path / name)[0].tolist() == [0.5] * 3


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
def test_layouts_have_the_speakers_that_ffmpeg_lists():
    listing = subprocess.check_output(["ffmpeg", "-v", "quiet", "-layouts"], text=True)
    rows = dict(row.split() for row in listing.partition("DECOMPOSITION")[2].strip().splitlines())
    for name, mask in speakers._FFMPEG_LAYOUTS.items():
        assert speakers.from_ffmpeg(f"some channels ({rows[name]})", mask.bit_count()) == mask
