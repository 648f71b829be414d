"""The scripts in ``examples/``."""

import runpy
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import soundfile as sf

import vocalgate

ROOT = Path(__file__).parent.parent
CLIP = ROOT / "examples/synthetic.ogg"


@pytest.fixture
def example(monkeypatch, capsys, tmp_path):
    def run(name, *args):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, args)])
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return run


def test_the_default_model_finds_the_clips_two_phrases():
    activity = vocalgate.detect(CLIP)
    edges = [time for s in activity.segments() for time in (s.start, s.end)]
    assert edges == pytest.approx([2.5, 6.5, 9.5, 13.5], abs=0.25)
    assert activity.summary().verdict == "vocal"


def test_the_producers_edits(example):
    for _ in "first run", "rerun":
        assert example("producer.py")[0].startswith("vocal from")
    sung, unsung, dub = (sf.read(f"edits/synthetic.{name}.wav")[0] for name in ("sung", "unsung", "dub"))
    np.testing.assert_allclose(sung + unsung, sf.read(CLIP)[0], atol=1e-6)
    assert sung.any() and unsung.any() and dub.shape == sung.shape


@pytest.mark.parametrize("model", ["fast", "live"])
def test_live_input_reports_what_detect_finds(example, model):
    _, *lines = example("live_input.py", CLIP, model)
    edges = [time for s in vocalgate.detect(CLIP, model=model).segments() for time in (s.start, s.end)]
    assert edges and [float(line.split()[0]) for line in lines] == pytest.approx(edges, abs=0.006)


def test_whisper_is_handed_padded_clips(example, monkeypatch):
    whisper = mock.Mock()
    transcribe = whisper.WhisperModel.return_value.transcribe
    transcribe.return_value = [], None
    monkeypatch.setitem(sys.modules, "faster_whisper", whisper)
    printed = [float(time) for time in example("whisper_clips.py", CLIP, "small")[0].split(",")]
    transcribe.assert_called_once_with(str(CLIP), clip_timestamps=printed)
    activity = vocalgate.detect(CLIP)
    assert printed == sorted(printed) and activity.segments()
    for segment in activity.segments():
        start, end = max(0, segment.start - 0.39), min(segment.end + 0.39, activity.duration - 0.01)
        assert any(a <= start and end <= b for a, b in zip(printed[::2], printed[1::2], strict=True))


def test_the_wrapped_model_runs_by_path(example):
    example("wrap_model.py", "mine.onnx")
    tone = np.pad(0.3 * np.sin(np.arange(16_000) / 5), 16_000)
    [segment] = vocalgate.detect(tone, 16_000, model="mine.onnx").segments()
    assert (segment.start, segment.end) == pytest.approx((1, 2), abs=0.03)
