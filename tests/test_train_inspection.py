"""``train`` on a folder with mistakes in it. Nothing here gets as far as training."""

from pathlib import Path

import pytest
from batch_helpers import tree, write_song
from click.testing import CliRunner

from vocalgate.cli import main
from vocalgate.train.recipe import Recipe


class Offline(Recipe):
    def train(self, run, report):
        raise ConnectionError("no route to the weights")


@pytest.fixture
def train(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("vocalgate.cli.train.load_recipe", lambda name: Offline(description=""))
    return lambda *args: CliRunner().invoke(main, ["train", "fast", *args], catch_exceptions=False)


def labelled(name, labels="1 2 sing", **options):
    write_song(name, **options).with_suffix(".lab").write_text(labels)


def test_every_mistake_is_listed_before_any_work(train):
    labelled("songs/good.wav")
    labelled("songs/typo.wav", "1 2 snig")
    labelled("songs/backwards.wav", "2 1 sing")
    labelled("songs/click.wav", seconds=0.005)
    labelled("songs/broken.wav")
    Path("songs/broken.wav").write_text("<html>")
    write_song("songs/forgotten.wav")
    write_song("corpus/jamendo/train/bare.wav")
    before, result = tree(), train("songs", "--corpus", "corpus")
    assert result.exit_code == 1 and tree() == before
    assert [line.split(": ")[:2] for line in result.stderr.splitlines()] == [
        ["warning", "songs/forgotten.wav"],
        ["error", "songs/broken.wav"],
        ["error", "songs/click.wav"],
        ["error", "songs/backwards.lab"],
        ["error", "songs/typo.lab"],
        ["error", "corpus/jamendo/train/bare.wav"],
        ["error", "nothing was trained"],
    ]


def test_labels_without_a_vocal_get_a_warning(train):
    labelled("songs/a.wav", "0 3 nosing")
    assert "warning: no training song has a vocal" in train("songs").stderr


def test_a_failure_in_training_is_not_blamed_on_the_output(train):
    labelled("songs/a.wav")
    assert train("songs").stderr == "error: training: no route to the weights\n"
    assert "cannot be written" in train("songs", "-o", "songs/a.wav/m.onnx").stderr
