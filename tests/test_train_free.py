"""Holding a run to the free sources, and what a model's file says that it learnt from."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

import vocalgate
from vocalgate.cli import main
from vocalgate.train.clips import Cache, Clip, Pool
from vocalgate.train.corpus import find_free_sources, load
from vocalgate.train.sources import all_terms

FREE = ["--free", "--gathered", "music", "--corpus", "corpus"]
GIVEN = {"electronic", "singularity", "prompts"}
TAUGHT = {"jamendo-annie", "jamendo-once-again"}


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def train(tmp_path, monkeypatch):
    """Lays out free and other sources side by side, and trains on them for one small step."""
    pytest.importorskip("torch", reason="needs the train extra")
    from vocalgate.train import neural
    from vocalgate.train.recipes import live

    monkeypatch.setattr(
        live, "RECIPE", replace(live.RECIPE, batch=2, frames=64, smoothings=live.RECIPE.smoothings[:1])
    )
    monkeypatch.setattr(neural, "_SAMPLE_EXAMPLES", 1)
    monkeypatch.chdir(tmp_path)
    names = [f"music/electronic/{part}" for part in ("train/a/mix", "valid/b/mix", "test/c/mix")]
    names += [f"music/{name}/train/a" for name in ("traditional", "singularity", "prompts", "ssvd", "lofi")]
    names += ["music/singularity/train/b", "music/instrumentals/train/4q-a", "corpus/jamendo/valid/a"]
    names += [f"corpus/jamendo/train/{song}" for song in ("01 - Annie", "02 - Once Again", "01 - Burn")]
    for seed, name in enumerate([*names, "corpus/acappella/makam/a"]):
        (path := tmp_path / f"{name}.flac").parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, np.random.default_rng(seed).normal(0, 0.1, 32_000), 16_000)
        if "mix" in name or "jamendo" in name:
            path.with_suffix(".lab").write_text("0.5 1.5 sing\n")
    return lambda *words, recipe="live": run("train", recipe, "--steps", 1, "--work-dir", "work", *words)


def test_every_free_source_has_an_allowed_licence_and_says_where():
    allowed = r"CC0|CC BY(-SA)? [234]\.[05]( FR| or later)?|MIT|Apache-2\.0|public domain"
    free = [terms for terms in all_terms().values() if terms.free]
    assert free and all(re.fullmatch(allowed, t.terms) and t.stated and t.credit for t in free)


def test_a_free_model_names_its_sources_and_hands_them_on(train):
    assert "the gate on them" in train(*FREE, "-o", "first.onnx").stderr  # The growth is its own.
    assert set(vocalgate.Model.load("first.onnx").provenance["sources"]) == GIVEN
    shutil.rmtree("music/prompts")
    assert train(*FREE, "--teacher", "first.onnx", "-o", "second.onnx").exit_code == 0
    [row] = json.loads(run("models", "second.onnx", "--json").stdout)["models"]
    assert set(row["provenance"]["sources"]) == set(row["provenance"]["credits"]) == GIVEN | TAUGHT
    assert row["terms"] == "CC BY-SA 4.0" and row["terms"] in run("models", "second.onnx").stdout

    assert train("corpus/jamendo/valid", "--init", "second.onnx", "-o", "own.onnx").exit_code == 0
    assert set(vocalgate.Model.load("own.onnx").provenance["sources"]) == GIVEN | TAUGHT | {"other audio"}
    assert "none stated" in run("models", "own.onnx").stdout
    assert "since it learnt from 'other audio'" in train(*FREE, "--teacher", "own.onnx").stderr


@pytest.mark.parametrize(
    ("recipe", "words", "cause"),
    [
        ("live", ["corpus"], "corpus: not a listed free source"),
        ("live", ["--instrumentals", "music"], "music: not a listed free source"),
        ("live", ["--valid", "corpus"], "corpus: not a listed free source"),
        ("live", ["--teacher", "fast"], "fast: cannot be the teacher"),
        ("live", ["--init", "live"], "live: cannot be the starting point"),
        ("accurate", [], "fast: cannot be the partner"),
    ],
)
def test_nothing_else_flows_in(train, tmp_path, recipe, words, cause):
    result = train(*FREE, *words, recipe=recipe)
    assert result.exit_code == 1 and cause in result.stderr and result.stderr.count("\n") == 1
    assert not (tmp_path / "work").exists()


def test_the_recipe_open_is_refused_without_free(train, tmp_path):
    result = train("corpus/jamendo/valid", recipe="open")
    assert result.exit_code == 2 and "needs --free" in result.stderr and not (tmp_path / "work").exists()


def test_the_teacher_screens_the_games_and_the_corpus_s_labels_are_not_read(train, tmp_path):
    from vocalgate.train.pools import prepare

    class Hears:
        """A voice throughout the first clip, none in the second, and one in a tenth of the third."""

        def label(self, pool):
            clips = [
                Clip(c.samples, np.float32(np.arange(len(c.target)) < share * len(c.target)), c.level)
                for share, c in zip([1, 0, 0.1], pool.clips, strict=False)
            ]
            return Pool(clips, pool.key + "heard")

    soundfile.write(
        "music/singularity/train/c.flac", np.random.default_rng(99).normal(0, 0.1, 32_000), 16_000
    )
    sources, cache = find_free_sources(tmp_path / "corpus", tmp_path / "music"), Cache(tmp_path / "work")
    assert not any(load(cache, sources, r).clips[0].target.any() for r in ("unlabelled", "valid_unlabelled"))
    voiced, clean, _doubtful = load(cache, sources, "unscreened").clips
    pools = prepare(sources, cache, Hears(), synthesise=False)
    np.testing.assert_array_equal([clip.samples for clip in pools.backings], [clean.samples])
    np.testing.assert_array_equal(pools.taught[-1].samples, voiced.samples)
    assert [clip.target.mean() for clip in pools.valid] == [0.5, 1]


@pytest.mark.skipif(not (shutil.which("dpkg-deb") and shutil.which("ffmpeg")), reason="needs both programs")
def test_speech_is_gathered_from_a_debian_package_without_its_beeps(tmp_path):
    (control := tmp_path / "package/DEBIAN").mkdir(parents=True, mode=0o755)
    (control / "control").write_text("Package: a1\nVersion: 1\nArchitecture: all\n")
    subprocess.run(
        ["ffmpeg", "-f", "lavfi", "-i", "sine=f=440:r=16000:d=1", control.parent / "hello.g722"],
        check=True,
        capture_output=True,
    )
    (control.parent / "sounds").mkdir()
    shutil.copy(control.parent / "hello.g722", control.parent / "sounds/beep.g722")
    archive = tmp_path / "asterisk-core-sounds-en-g722_1.6.1-1_all.deb"
    subprocess.run(["dpkg-deb", "-b", control.parent, archive], check=True, capture_output=True)
    assert run("gather", tmp_path / "music", "prompts", "--clones", tmp_path).exit_code == 0
    audio, rate = soundfile.read(tmp_path / "music/prompts/train/0000.flac")
    assert len(audio) == rate and np.abs(np.fft.rfft(audio)).argmax() == 440


def test_an_instrumental_is_credited_to_the_set_that_it_came_from(train, tmp_path):
    from vocalgate.train.corpus import find_sources

    folder = tmp_path / "music/instrumentals/train"
    for name in "music-speech-b", "gtzan-genres-c", "gtzan-d":
        shutil.copy(folder / "4q-a.flac", folder / f"{name}.flac")
    origins = find_sources([], tmp_path / "corpus", [], [], gathered=tmp_path / "music").origins
    assert {origins[path] for path in folder.iterdir()} == {"4q", "music-speech", "gtzan-genres", "gtzan"}
