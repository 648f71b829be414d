"""What ``detect`` and ``render`` take from a programmer, and how they name a mistake."""

import io
import json
import shutil
import subprocess
import tempfile
import zipfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

import vocalgate
from vocalgate import Activity, AudioError, VocalgateWarning, detect, render
from vocalgate.base.presets import PRESETS
from vocalgate.cli import main

CLIP = Path(__file__).parents[1] / "examples" / "synthetic.ogg"
LABELS = Activity.from_segments([(0.4, 0.5)], 1)
TONE = np.sin(np.arange(16_000) / 3) * (np.arange(16_000) > 8000) / 2


def encoded(**options):
    file = io.BytesIO()
    soundfile.write(file, TONE, 16_000, **options)
    return file.getvalue()


class Pipe:
    """Can only be read, and a little at a time."""

    def __init__(self, data):
        self._file = io.BytesIO(data)

    def read(self, size):
        return self._file.read(min(size, 1000))


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    yield
    assert not list((tmp_path / "temporary").iterdir())


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "OGG", "MP3"])
def test_an_open_file_gives_what_its_path_gives(level_model, tmp_path, temporary, kind):
    path, data = tmp_path / f"tone.{kind}", encoded(format=kind)
    path.write_bytes(data)
    with zipfile.ZipFile(tmp_path / "tones.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, "tone")
    expected, after_a_header = detect(path, model=level_model), io.BytesIO(b"other" + data)
    after_a_header.seek(5)
    with path.open("rb") as file, zipfile.ZipFile(tmp_path / "tones.zip") as archive:
        for source in file, archive.open("tone"), after_a_header, Pipe(data):
            found = detect(source, model=level_model)
            assert found.segments() == expected.segments() != [] and found.duration == expected.duration
        assert not file.closed


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
def test_an_open_file_may_need_ffmpeg(level_model, tmp_path, temporary):
    path = tmp_path / "tone.m4a"
    subprocess.run(["ffmpeg", "-v", "error", "-i", "-", path], input=encoded(format="WAV"), check=True)
    found = detect(io.BytesIO(path.read_bytes()), model=level_model)
    assert found.segments() == detect(path, model=level_model).segments() != []


def test_messages_name_the_open_file_and_not_its_copy(level_model, tmp_path, temporary):
    (tmp_path / "notes.wav").write_text("no sound here")
    with (tmp_path / "notes.wav").open("rb") as file:
        with pytest.raises(AudioError, match=r"notes\.wav: ") as raised:
            detect(file, model=level_model)
        assert "temporary" not in str(raised.value)
        with pytest.raises(AudioError, match=r"notes\.wav: nothing is left to read.*seek\(0\)"):
            detect(file, model=level_model)
        with pytest.raises(ValueError, match="sample_rate is for arrays"):
            detect(file, 16_000, model=level_model)
    with (tmp_path / "notes.wav").open() as text, pytest.raises(TypeError, match="binary mode"):
        detect(text, model=level_model)
    with pytest.warns(VocalgateWarning, match="^the open file: the file is truncated"):
        detect(io.BytesIO(encoded(format="WAV")[:-999]), model=level_model)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("changes", [{}, {"edges": "model", "threshold": 0.6}])
def test_a_preset_means_what_it_means_to_the_command(level_model, tmp_path, preset, changes):
    song = tmp_path / "tone.wav"
    song.write_bytes(encoded(format="WAV"))
    flags = [f"--{name}={value}" for name, value in changes.items()]
    command = [
        "detect",
        str(song),
        "--model",
        str(level_model),
        "--preset",
        preset,
        "--format",
        "json",
        *flags,
    ]
    assert CliRunner().invoke(main, [*command, "-o", str(tmp_path / "out")]).exit_code == 0
    detect(song, model=level_model, preset=preset, **changes).save(tmp_path / "own.json")
    own, theirs = (json.loads(p.read_text()) for p in (tmp_path / "own.json", *tmp_path.glob("out/*.json")))
    assert own == theirs and own["smoothing"] != asdict(vocalgate.Model.load(level_model).smoothing)


def test_an_unknown_preset_is_told_the_known_ones():
    with pytest.raises(ValueError, match="preset must be one of clean-stem, "):
        detect(CLIP, preset="clean")


@pytest.mark.parametrize("many", [[CLIP, CLIP], (str(CLIP),), {CLIP}, iter([CLIP]), [io.BytesIO()]])
def test_many_files_are_sent_to_detect_many(many):
    with pytest.raises(TypeError, match=r"one recording.*detect_many"):
        detect(many)


def test_bytes_are_sent_to_bytesio():
    with pytest.raises(TypeError, match=r"io\.BytesIO"):
        detect(CLIP.read_bytes())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: detect(CLIP, treshold=1), r"detect\(\) .* 'treshold'; did you mean 'threshold'"),
        (lambda: detect(CLIP, modle="live"), "did you mean 'model'"),
        (lambda: detect(TONE, sr=16_000), "did you mean 'sample_rate'"),
        (lambda: detect(CLIP, smoothing="viterbi"), "did you mean 'method'"),
        (lambda: detect(CLIP, colour=1), "'colour'; it takes sample_rate, model, .*, breaths"),
        (lambda: vocalgate.Gate(depth=6), r"Gate\(\) .* did you mean 'depth_db'"),
        (lambda: vocalgate.Model.load().stream(16_000, pad=1), r"Model.stream\(\) .* 'pad'; .*pad_ms"),
        (lambda: LABELS.smooth(min_gap=1), r"Activity.smooth\(\) .* did you mean 'min_gap_ms'"),
        (lambda: LABELS.save("x.lab", overwite=True), r"Activity.save\(\) .* did you mean 'overwrite'"),
    ],
)
def test_an_unknown_keyword_is_named_with_the_likely_one(call, message):
    with pytest.raises(TypeError, match=message):
        call()


class Tensor:
    """Offers its values as a PyTorch tensor or a pandas series does."""

    def __array__(self, dtype=None, copy=None):
        return TONE


@pytest.mark.parametrize(
    "audio",
    [
        TONE.tolist(),
        (TONE, TONE),
        memoryview(TONE),
        Tensor(),
        *map(TONE.astype, ["f2", ">f4", np.longdouble]),
    ],
    ids=["list", "tuple of channels", "memoryview", "tensor", "half", "big-endian", "extended"],
)
def test_render_takes_any_array_that_detect_takes(level_model, audio):
    assert detect(audio, 16_000, model=level_model).segments()
    given, result = np.asarray(audio), render(audio, 16_000, LABELS)
    assert (result.shape, result.dtype) == (given.shape, given.dtype)
    np.testing.assert_array_equal(result[..., 8000:12_000], given[..., 8000:12_000])
    expected = np.broadcast_to(render(TONE, 16_000, LABELS), result.shape)
    np.testing.assert_allclose(result.astype(float), expected, atol=1e-3)
    assert not result[..., -500:].any()
