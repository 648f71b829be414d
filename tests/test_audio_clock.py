"""Gaps in timestamps, the video's clock, and the choice of a track."""

import warnings

import numpy as np
import pytest
from decoding import (  # noqa: F401
    PCM,
    RATE,
    SOUND,
    decoder_fixture,
    encode_fixture,
    every_decoder,
    ffmpeg,
    read,
    save_fixture,
)

from vocalgate.audio import open_audio
from vocalgate.audio.gaps import GapFiller
from vocalgate.audio.tracks import Piece
from vocalgate.errors import AudioError, VocalgateWarning

pytestmark = pytest.mark.filterwarnings("error::vocalgate.errors.VocalgateWarning")
DROPOUT = r"-af aselect=not(between(t\,0.6\,1.2))"
VIDEO = "-f lavfi -i color=s=16x16:d=3 -c:v mpeg4"
TWO_TRACKS = (
    "-filter_complex volume=0:precision=fixed[quiet] -map [quiet] -map 0:a -c:a flac "
    "-metadata:s:a:1 language=deu -metadata:s:a:1 title=Mic"
)


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("mp4", "-c:a aac"),
        ("mkv", "-c:a flac"),
        ("ts", "-c:a mp2 -pes_payload_size 0"),
        ("flv", "-c:a aac"),
        ("webm", "-c:a libopus"),
        ("ogg", "-c:a libvorbis -page_duration 100000"),
        ("opus", "-page_duration 100000"),
    ],
)
def test_a_gap_is_filled(encode, save, decoder, suffix, options):
    whole = read(save(encode(suffix, options)))
    with (
        pytest.warns(VocalgateWarning, match=r"a gap at 0\.[5-7]\d s"),
        open_audio(save(encode(suffix, f"{DROPOUT} {options}"))) as reader,
    ):
        sound, rate = np.concatenate(list(reader.blocks())), reader.sample_rate
    assert len(sound) / rate == pytest.approx(len(whole) / rate, abs=0.03)
    assert not sound[int(0.8 * rate) : int(1.1 * rate)].any()
    # The sweep's place, to within the millisecond that some containers count in.
    late = whole[int(1.6 * rate) : int(1.8 * rate), 0]
    match = np.correlate(sound[int(1.55 * rate) : int(1.85 * rate), 0], late)
    assert match.argmax() / rate == pytest.approx(0.05, abs=0.002)


def test_a_gap_is_filled_to_the_sample(encode, save, decoder):
    with pytest.warns(VocalgateWarning, match="a gap"):
        sound = read(save(encode("nut", f"{DROPOUT} -c:a pcm_s16le")), "int16")
    assert len(sound) == len(PCM) and ((sound == PCM) | (sound == 0)).all() and sound[-1].all()


def test_joined_streams_whose_time_begins_anew_lose_nothing(encode, save, decoder):
    one = encode("ts", "-c:a mp2")
    with warnings.catch_warnings(action="ignore"):
        assert len(read(save(one + one))) == pytest.approx(2 * len(read(save(one))), abs=1152)


def filled(times, zero=None):
    """Pieces of 20 ones at 1,000 Hz."""
    filler = GapFiller((Piece(time, 1000, np.ones((20, 1))) for time in times), 1000, zero)
    return np.concatenate(list(filler))[:, 0], filler.problem


@pytest.mark.parametrize("seed", range(10))
def test_any_gaps_put_each_piece_at_its_time(seed):
    random = np.random.default_rng(seed)
    kept = np.flatnonzero((random.random(300) < random.uniform(0.2, 0.95)) | (np.arange(300) < 15))
    expected = np.isin(np.arange(kept[-1] + 1), kept).repeat(20)
    assert np.array_equal(filled(7 + kept * 0.02)[0], expected)


@pytest.mark.parametrize(
    "error",
    [
        np.random.default_rng(0).uniform(-0.03, 0.03, 500),
        np.linspace(0, 0.1, 500),
        np.eye(500)[200] * 99,
        np.eye(500)[200] * -99,
        -np.arange(500) % 10 * 0.02,
    ],
    ids=["jitter", "drift", "one late", "one early", "bursts"],
)
def test_unsteady_timestamps_do_not_break_the_sound(error):
    sound, problem = filled(np.arange(500) * 0.02 + error)
    assert (len(sound), problem) == (10_000, None)


def test_drift_is_made_up_on_a_videos_clock():
    assert len(filled(np.arange(500) * 0.0204, zero=0)[0]) == pytest.approx(10_200, abs=60)


def test_a_jump_past_the_limit_is_named_and_not_filled():
    sound, problem = filled(np.arange(100) * 0.02 + (np.arange(100) >= 50) * 1e6)
    assert len(sound) == 2000 and "past the limit" in problem


@every_decoder
@pytest.mark.parametrize(("suffix", "codec"), [("mov", "alac"), ("mkv", "flac"), ("m2ts", "pcm_bluray")])
def test_the_videos_clock(encode, save, decoder, tmp_path, suffix, codec):
    path, source = tmp_path / f"late.{suffix}", save(encode("wav", "-ar 48000"))
    ffmpeg("-itsoffset", "0.5", "-i", source, *VIDEO.split(), "-c:a", codec, path)
    with pytest.warns(VocalgateWarning, match=r"starts 0\.50 s into the video.*--video-clock"):
        assert np.array_equal(read(path), read(source))
    assert np.array_equal(read(path, video_clock=True), np.pad(read(source), ((24_000, 0), (0, 0))))


@pytest.mark.parametrize(("suffix", "options"), [("wav", None), ("m4a", ""), ("ts", ""), ("mp4", VIDEO)])
def test_the_videos_clock_changes_no_other_file(encode, save, decoder, suffix, options):
    path = save(encode(suffix, options))
    assert np.array_equal(read(path, video_clock=True, audio_track=1), read(path))


@pytest.mark.parametrize("suffix", ["wmv", "mp4", "mkv", "avi"])
def test_sound_that_ends_before_the_picture_is_not_truncated(encode, save, decoder, suffix):
    assert len(read(save(encode(suffix, VIDEO)))) == pytest.approx(len(PCM), abs=4096)


@every_decoder
def test_tracks_are_counted_from_one(encode, save, decoder):
    path = save(encode("mkv", TWO_TRACKS))
    tags = "" if decoder == "ffmpeg alone" else r" \('deu', 'Mic'\)"
    with pytest.warns(VocalgateWarning, match=rf"using track 1 and not track 2{tags}; .*--audio-track"):
        assert not read(path).any()
    assert not read(path, audio_track=1).any()
    assert np.array_equal(read(path, "int16", audio_track=2), PCM)
    with pytest.raises(AudioError, match="only 2 audio tracks, so there is no track 3"):
        read(path, audio_track=3)


def test_the_files_default_track_is_taken(encode, save, decoder):
    path = save(encode("mkv", f"{TWO_TRACKS} -disposition:a:0 0 -disposition:a:1 default"))
    with pytest.warns(VocalgateWarning, match="using track 2"):
        assert np.array_equal(read(path, "int16"), PCM)


def test_a_plain_file_has_one_track(encode, save):
    with pytest.raises(AudioError, match="only one audio track"):
        read(save(encode("wav")), audio_track=2)
