"""Training and running the models of Gui et al. (2022) and Romero-Arenas et al. (2022)."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from test_train import RATE, songs, warble  # noqa: F401 - songs is a fixture

import vocalgate
from vocalgate.cli import main
from vocalgate.detection.graph import OnnxGraph, separate
from vocalgate.detection.model import graph_of, locate
from vocalgate.detection.spec import ModelSpec
from vocalgate.train.recipes import load_recipe

torch = pytest.importorskip("torch", reason="needs the train extra")


@pytest.fixture
def train(songs, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    torch.set_num_threads(1)

    def invoke(recipe, *args):
        words = ["train", recipe, songs, "--work-dir", songs.parent / "work", "-o", "m.onnx", *args]
        return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)

    return invoke


def assert_finds_the_warble():
    found = vocalgate.detect(warble(8, 2.5, 6.5, 2), RATE, model="m.onnx")
    assert np.mean(found.mask == (abs(found.times - 4.5) < 2)) > 0.8


def test_a_tiny_resnet_learns(train, monkeypatch):
    from vocalgate.train.methods.resnet import se as se_resnet

    monkeypatch.setattr(se_resnet, "RECIPE", replace(se_resnet.RECIPE, batch=12))
    assert train("se-resnet", "--set", "width=4", "--steps", 60).exit_code == 0
    assert_finds_the_warble()


def test_a_tiny_lrcn_learns_without_separation(train):
    changes = "--set", "separate=false", "--set", "features=lpcc,spectral", "--set", "block=7"
    assert train("lrcn", *changes, "--steps", 30).exit_code == 0
    assert_finds_the_warble()


def test_the_u_net_learns_from_a_corpus_of_stems(train, tmp_path, monkeypatch):
    from vocalgate.train.methods.lrcn import separator

    monkeypatch.setattr(separator, "_BATCH", 2)
    (tmp_path / "corpus/jamendo/train").mkdir(parents=True)
    (stems := tmp_path / "corpus/mir1k/train/song").mkdir(parents=True)
    random = np.random.default_rng(0)
    voice = random.normal(0, 0.1, 5 * RATE)
    music = sum(np.sin(np.arange(len(voice)) * pitch) for pitch in random.uniform(0.1, 2, 30)) * 0.026
    soundfile.write(stems / "vocals.wav", voice, RATE)
    soundfile.write(stems / "accompaniment.wav", music, RATE)
    changes = "--set", "unet-width=2", "--set", "features=spectral", "--set", "block=5"
    result = train("lrcn", "--corpus", "corpus", *changes, "--steps", 25, "--lr-scale", 4)
    assert result.exit_code == 0
    spec = graph_of(vocalgate.Model.load("m.onnx")).spec
    found = separate(spec.separator, (voice + music).astype(np.float32))
    assert np.corrcoef(found, voice)[0, 1] > 0.78, result.stderr  # The mix has 0.71.


@pytest.mark.parametrize(
    ("recipe", "args", "code", "message"),
    [
        ("lrcn", [], 1, "give --corpus, or keep a trained one with --init lrcn"),
        ("lrcn", ["--set", "features=mfcc,pitch"], 2, "features must be some of mfcc,lpcc"),
        ("lrcn", ["--teacher", "fast"], 2, "takes no --teacher"),
        ("sdp-resnet", ["--teacher", "fast"], 2, "takes no --teacher"),
        ("se-resnet", ["--set", "depth=19"], 2, "18, 34, 50, 101, 152, 200"),
    ],
)
def test_bad_requests_are_refused(train, tmp_path, recipe, args, code, message):
    result = train(recipe, *args)
    assert result.exit_code == code and message in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("sdp-resnet", {"width": "2"}),
        ("shallow-cnn", {"width": "2"}),
        ("bi-lstm", {}),
        ("lrcn", {"recurrent": "true", "block": "6"}),
    ],
)
def test_the_export_equals_pytorch_and_its_weights_come_back(name, changes, tmp_path):
    from vocalgate.train.export import export, load_weights
    from vocalgate.train.methods.shared.half_precision import with_half_weights

    torch.manual_seed(0)
    recipe = load_recipe(name).changed(changes)
    network, run = recipe.build(), recipe.network
    for parameter in network.parameters():
        parameter.data += 0.05 * torch.randn_like(parameter)
    traced, other = 3 * torch.randn(2, 1, run.chunk + 2 * run.context, recipe.front_end.width)
    spec = ModelSpec(name=name, front_end=recipe.front_end, network=run, smoothing=vocalgate.Smoothing())
    whole = export(network, spec, traced[0].numpy())
    (path := tmp_path / "m.onnx").write_bytes(half := with_half_weights(whole))
    load_weights(loaded := recipe.build().eval(), path)
    with torch.no_grad():
        expected, restored = network(other)[0].numpy(), loaded(other)[0].numpy()
    assert len(half) < 0.9 * len(whole)
    np.testing.assert_allclose(restored, expected, atol=5e-3)
    np.testing.assert_allclose(OnnxGraph(half, name).infer([other.numpy()])[0], restored, atol=1e-4)


def test_training_sees_the_images_that_the_model_will():
    from vocalgate.train.methods.resnet.training import CLIP_FRONT_END, FRONT_END
    from vocalgate.train.methods.shared.windows import standardised

    audio = warble(1, 0.3, 0.7, 0)
    # The top band is left out, since the resampler's filter cuts into it.
    ours, real = (f.extract(audio, RATE)[None, :70, :-1] for f in (CLIP_FRONT_END, FRONT_END))
    assert (standardised(torch.tensor(ours)) - standardised(torch.tensor(real))).abs().mean() < 0.03


def test_fine_tuning_the_lrcn_keeps_its_u_net(train):
    assert train("lrcn", "--init", "lrcn", "--steps", 1).exit_code == 0
    before, after = (OnnxGraph(locate(name).read_bytes(), name).spec for name in ("lrcn", "m.onnx"))
    assert after.separator == before.separator is not None
