"""``vocalgate stream``, checked against the library on the whole recording."""

import io
import json
import shutil
import subprocess

import numpy as np
import pytest
import soundfile as sf
from batch_helpers import RATE, cli_fixture, write_song  # noqa: F401
from click.testing import CliRunner

from vocalgate import detect, render
from vocalgate.cli import main


class Trickle(io.BytesIO):
    """A pipe whose reads end in the middle of a sample."""

    def read1(self, size=-1):
        return super().read1(1001)


@pytest.fixture
def song(tmp_path):
    return write_song(tmp_path / "song.wav")


@pytest.fixture
def stream(level_model):
    def run(data, *args):
        command = ["stream", "-r", str(RATE), "--model", str(level_model), *args]
        return CliRunner().invoke(main, command, input=Trickle(data), catch_exceptions=False)

    return run


def raw(audio, subtype="PCM_16"):
    file = io.BytesIO()
    sf.write(file, audio, RATE, subtype, format="RAW", endian="LITTLE")
    return file.getvalue()


def events(activity):
    edges = [(kind, getattr(segment, kind)) for segment in activity.segments() for kind in ("start", "end")]
    return [{"schema_version": 1, "event": kind, "time": time} for kind, time in edges]


@pytest.mark.parametrize(
    ("encoding", "subtype"),
    [("s16le", "PCM_16"), ("s24le", "PCM_24"), ("s32le", "PCM_32"), ("f32le", "FLOAT")],
)
def test_events_and_audio_equal_the_offline_result(stream, song, level_model, encoding, subtype):
    audio, activity = sf.read(song)[0], detect(song, model=level_model)
    lines = stream(raw(audio, subtype), "--encoding", encoding).stdout.splitlines()
    assert [json.loads(line) for line in lines] == events(activity) != []
    data = stream(raw(audio, subtype), "--encoding", encoding, "--pcm", "--depth-db", "9").stdout_bytes
    out = sf.read(io.BytesIO(data), channels=2, samplerate=RATE, subtype=subtype, format="RAW")[0]
    step = 2.0**-15 if encoding == "s16le" else 2.0**-23
    np.testing.assert_allclose(out, render(audio, RATE, activity, depth_db=9), atol=0.51 * step, rtol=0)


def test_a_vocal_ends_with_the_input_and_half_a_frame_is_remarked(stream, song):
    result = stream(raw(sf.read(song)[0][: 3 * RATE // 2]) + b"\0")
    assert json.loads(result.stdout.splitlines()[-1]) == {"schema_version": 1, "event": "end", "time": 1.5}
    assert result.exit_code == 0 and "middle of a frame" in result.stderr


@pytest.mark.parametrize("frames", [0, 10])
def test_less_audio_than_the_latency_keeps_its_length(stream, frames):
    assert stream(bytes(4 * frames), "--pcm", "--vocal-fx", "Resample").stdout_bytes == bytes(4 * frames)


def test_mistakes_are_named(stream, song):
    result = stream(song.read_bytes())
    assert (result.exit_code, result.stdout) == (1, "") and "not raw PCM" in result.stderr
    result = stream(b"", "--hold-ms", "10")
    assert result.exit_code == 2 and "--hold-ms needs --pcm" in result.stderr


def test_the_default_model_is_live(corpus):
    path = sorted((corpus / "jamendo/valid").glob("*.opus"))[0]
    audio = sf.read(path, 20 * RATE, 20 * RATE, dtype="int16")[0]
    lines = CliRunner().invoke(main, ["stream", "-r", "16000", "-c", "1"], input=raw(audio)).stdout
    assert (
        [json.loads(line) for line in lines.splitlines()] == events(detect(audio, RATE, model="live")) != []
    )
    assert "[default: live]" in " ".join(CliRunner().invoke(main, ["stream", "--help"]).stdout.split())


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
@pytest.mark.parametrize("options", [[], ["--pcm"]])
def test_an_endless_pipe_from_ffmpeg_answers_at_once_and_ends_with_its_reader(cli, song, options):
    command = ["ffmpeg", "-v", "quiet", "-nostdin", "-stream_loop", "-1", "-i", song, "-f", "s16le", "-"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE) as source,
        cli.start("stream", "-r", RATE, *options, stdin=source.stdout, text=False) as process,
    ):
        source.stdout.close()
        assert process.stdout.read(20) == (bytes(20) if options else b'{"schema_version": 1')
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (0, b"")
