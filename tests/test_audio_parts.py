"""A file that is decoded in parts gives the samples and the warnings of a single decoder."""

import io
import os
import tempfile
import warnings
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
from decoding import RATE, id3, read, save_fixture  # noqa: F401
from threads import set_cores

from vocalgate.audio import open_audio, parts
from vocalgate.audio.sndfile import Decoder
from vocalgate.base.team import open_team
from vocalgate.errors import AudioError

PART = 2**14
NOISE = np.random.default_rng(0).normal(0, 0.1, (8 * PART + 999, 2)).astype(np.float32)
FORMATS = ["MP3", "FLAC", "OGG"]


def encoded(kind, sound=NOISE, rate=RATE, **options):
    soundfile.write(file := io.BytesIO(), sound, rate, format=kind, **options)
    return file.getvalue()


@pytest.fixture(name="compare")
def compare_fixture(monkeypatch, save):
    """Checks a file's bytes on one core and on three, and returns how many parts were used."""
    monkeypatch.setattr(Decoder, "block_size", PART // 2)
    monkeypatch.setattr(parts, "_PART_VALUES", 2 * PART)
    used, take_over = [], parts._Parts._take_over

    def counted(*arguments):
        part = take_over(*arguments)
        used.append(part is not None)
        return part

    monkeypatch.setattr(parts._Parts, "_take_over", counted)

    def outcome(path, cores):
        set_cores(monkeypatch, cores)
        with warnings.catch_warnings(record=True) as caught, open_team():
            warnings.simplefilter("always")
            try:
                return read(path).tobytes(), [str(warning.message) for warning in caught]
            except AudioError as error:
                return b"", [str(error)]

    def compare(data):
        used.clear()
        alone = outcome(path := save(bytes(data)), 1)
        assert not any(used)
        shared = outcome(path, 3)
        assert shared[1] == alone[1]
        assert np.array_equal(np.frombuffer(shared[0], np.uint32), np.frombuffer(alone[0], np.uint32))
        return sum(used)

    return compare


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *[(kind, {}) for kind in FORMATS],
        ("MP3", {"bitrate_mode": "CONSTANT", "compression_level": 0.0}),
        ("MP3", {"rate": 22_050}),
        ("FLAC", {"subtype": "PCM_24"}),
    ],
)
def test_every_part_of_a_sound_file_is_used(compare, capfd, kind, options):
    assert compare(encoded(kind, **options)) == 7
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(("cores", "ahead"), [(1, 0), (2, 4), (3, 6)])
def test_two_parts_are_queued_for_each_thread(monkeypatch, save, cores, ahead):
    """With fewer a thread would go idle, and with no limit the whole file would be held."""
    monkeypatch.setattr(Decoder, "block_size", PART // 2)
    monkeypatch.setattr(parts, "_PART_VALUES", 2 * PART)
    set_cores(monkeypatch, cores)
    with open_team() as team, open_audio(save(encoded("MP3"))) as audio:
        team.submit = Mock(wraps=team.submit)
        next(audio.blocks())
        assert team.submit.call_count == ahead


def test_tags_and_a_missing_xing_header_do_not_prevent_it(compare, capfd):
    assert compare(encoded("MP3").replace(b"Xing", bytes(4), 1)) == 7
    for kind in "MP3", "FLAC":
        assert compare(id3(300) + encoded(kind) + b"TAG".ljust(128)) == 7
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("kind", FORMATS)
def test_no_part_starts_in_silence(compare, kind):
    sound = NOISE.copy()
    sound[5 * PART // 2 : 9 * PART // 2] = 0
    assert compare(encoded(kind, sound)) == 5


@pytest.mark.parametrize("kind", FORMATS)
def test_damage_has_the_same_outcome(compare, kind):
    data, random, used = encoded(kind), np.random.default_rng(1), 0
    for size in 1, 30, 900, 20_000:
        at = int(random.integers(len(data) // 3, len(data)))
        before, after = data[:at], data[at + size :]
        used += compare(before + random.bytes(size) + after)
        used += compare(before + after)
        used += compare(before + data[max(0, at - size) :])
        used += compare(before)
    assert used + compare(data + data) > 10


@pytest.mark.parametrize(("kind", "start"), [("FLAC", b"\xff\xf8\xc9"), ("OGG", b"OggS")])
def test_no_part_passes_over_frames_that_are_there_twice(compare, kind, start):
    head, *frames = encoded(kind).split(start)
    assert len(frames) > 8
    for index in (*range(3, len(frames))[:10], len(frames) - 3):
        compare(start.join([head, *frames[:index], *frames[index - 2 :]]))


def test_a_flac_that_understates_its_length_is_read_by_one_decoder(compare):
    data = bytearray(encoded("FLAC"))
    data[22:26] = (8 * PART).to_bytes(4)
    assert compare(data) == 0


def test_an_mp3_needs_no_temporary_folder(compare, monkeypatch, tmp_path):
    data = encoded("MP3")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert compare(data) == 7


def test_an_mp3_is_read_by_one_decoder_if_soundfile_loses_its_hook(compare, monkeypatch):
    data = encoded("MP3")
    monkeypatch.delattr(soundfile.SoundFile, "_init_virtual_io")
    assert compare(data) == 0


@pytest.mark.parametrize("kind", FORMATS)
def test_no_part_moves_a_position_that_the_first_decoder_shares(compare, monkeypatch, kind):
    """On macOS and the BSDs, opening /dev/stdin or /dev/fd/N only duplicates a descriptor."""
    opened, really_open = [], Path.open

    def duplicate(path, mode="r", *arguments, **options):
        if mode != "rb" or not opened or opened[0].closed:
            opened[:] = [really_open(path, mode, *arguments, **options)]
            return opened[0]
        return io.FileIO(os.dup(opened[0].fileno()))

    monkeypatch.setattr(Path, "open", duplicate)
    assert compare(encoded(kind)) == 0
