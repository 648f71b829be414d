import shutil
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

import vocalgate
from vocalgate.cli import main

torch = pytest.importorskip("torch", reason="needs the train extra")
RATE = 16_000


def warble(seconds, start, end, seed):
    """Noise, with a wavering harmonic tone from ``start`` to ``end``."""
    time = np.arange(seconds * RATE) / RATE
    phase = 2 * np.pi * (200 + 20 * seed) * time + 3 * np.sin(2 * np.pi * 6 * time)
    tone = sum(np.sin(k * phase) / k for k in range(1, 9)) * ((start <= time) & (time < end))
    return 0.1 * tone + np.random.default_rng(seed).normal(0, 0.02, len(time))


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("songs")
    for seed in range(6):
        start = 1 + seed % 3
        soundfile.write(folder / f"{seed}.wav", warble(8, start, start + 4, seed), RATE)
        (folder / f"{seed}.lab").write_text(f"{start} {start + 4} sing\n")
    return folder


@pytest.fixture
def train(songs, tmp_path, monkeypatch):
    """Runs the command with small batches."""
    from dataclasses import replace

    from vocalgate.train.recipes import fast, live

    for module in fast, live:
        monkeypatch.setattr(module, "RECIPE", replace(module.RECIPE, batch=4, frames=128))
    monkeypatch.chdir(tmp_path)
    torch.set_num_threads(1)

    def invoke(recipe, *args, folder=songs, work=songs.parent / "work"):
        words = ["train", recipe, folder, "--work-dir", work, *args]
        return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)

    return invoke


@pytest.mark.parametrize("recipe", ["fast", "live"])
def test_a_trained_model_finds_what_it_was_taught_at_the_right_time(train, recipe):
    assert train(recipe, "--steps", 60).exit_code == 0
    activity = vocalgate.detect(warble(8, 2.5, 5.5, 7), RATE, model=f"my-{recipe}.onnx")
    assert np.mean(activity.mask == (abs(activity.times - 4) < 1.5)) > 0.94


def test_a_resumed_run_gives_the_same_file_and_another_seed_does_not(train, tmp_path, monkeypatch):
    from vocalgate.train import loop

    train("fast", "--steps", 4, "-o", "whole/m.onnx")
    train("fast", "--steps", 4, "-o", "other/m.onnx", "--seed", 1)
    save = loop._save

    def save_and_fail(*args):
        save(*args)
        raise vocalgate.VocalgateError("the power went")

    with monkeypatch.context() as patch:
        patch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
        patch.setattr(loop, "_save", save_and_fail)
        assert train("fast", "--steps", 4, "-o", "resumed/m.onnx", work="work").exit_code == 1
    assert "resuming at step 1" in train("fast", "--steps", 4, "-o", "resumed/m.onnx", work="work").stderr
    whole, resumed, other = ((tmp_path / n / "m.onnx").read_bytes() for n in ("whole", "resumed", "other"))
    assert whole == resumed != other


@pytest.mark.parametrize("count", [3, 6])
def test_fine_tuning_on_few_songs_keeps_the_weights_calibration_and_smoothing(train, songs, tmp_path, count):
    """Six songs give one to validate on, and three none."""
    import onnx

    from vocalgate.detection.model import locate

    few = shutil.copytree(songs, tmp_path / "few", ignore=shutil.ignore_patterns(f"[{count}-9].*"))
    assert train("fast", "--init", "fast", "--steps", 1, "--lr-scale", 1e-6, folder=few).exit_code == 0
    shipped, tuned = vocalgate.Model.load(), vocalgate.Model.load("my-fast.onnx")
    assert tuned.provenance["init"]["sha256"] == shipped.digest and tuned.smoothing == shipped.smoothing
    before, after = (
        {t.name: onnx.numpy_helper.to_array(t) for t in onnx.load(locate(name)).graph.initializer}
        for name in ("fast", "my-fast.onnx")
    )
    for name in "merge.weight", "calibration":
        np.testing.assert_allclose(after[name], before[name], atol=1e-5)


def test_open_keeps_its_defaults_when_live_fine_tunes_it(train, songs, tmp_path):
    from vocalgate.detection.model import graph_of

    few = shutil.copytree(songs, tmp_path / "few", ignore=shutil.ignore_patterns("[3-9].*"))
    assert train("live", "--init", "open", "--steps", 1, folder=few).exit_code == 0
    shipped, tuned = (graph_of(vocalgate.Model.load(name)).spec for name in ("open", "my-live.onnx"))
    assert (tuned.smoothing, tuned.growth) == (shipped.smoothing, shipped.growth)


def test_a_finished_run_leaves_no_checkpoint_and_a_damaged_cache_is_named(train, tmp_path):
    assert train("live", "--steps", 1, work="work").exit_code == 0
    assert not list(tmp_path.glob("work/*.pt"))
    for suffix in "pcm", "npz":
        path = next(tmp_path.glob(f"work/songs-*.{suffix}"))
        path.write_bytes(path.read_bytes()[:100])
        result = train("live", "--steps", 1, "--overwrite", work="work")
        assert result.exit_code == 1 and f"{path.name}: this prepared audio is damaged" in result.stderr


def test_features_that_cannot_be_bent_are_refused():
    from vocalgate.train.augment import example

    with pytest.raises(ValueError, match="plain log-mel"):
        example(None, vocalgate.FrontEnd(features=[vocalgate.features.MFCC()]), vocalgate.Network(), 9, None)


@pytest.mark.parametrize(
    ("args", "code", "message"),
    [
        (["--set", "colour=red"], 2, "'colour' is not a setting"),
        (["--set", "colour"], 2, "NAME=VALUE"),
        (["--init", "nothing.onnx"], 1, "nothing.onnx: neither a model file"),
        (["--init", "gmm"], 1, "gmm: not a model of this recipe, since its features differ"),
        (["--corpus", "."], 1, "not a corpus"),
        (["-o", "taken.onnx"], 1, "taken.onnx: already exists"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(train, tmp_path, args, code, message):
    (tmp_path / "taken.onnx").write_text("mine")
    result = train("fast", *args)
    assert result.exit_code == code and message in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("seed", range(4))
def test_targets_stay_aligned_through_effects_and_augmentation(seed):
    from vocalgate.train.augment import Mixer, example
    from vocalgate.train.clips import Clip
    from vocalgate.train.material.effects import produce
    from vocalgate.train.pools import Pools

    random = np.random.default_rng(seed)
    target = np.arange(2000) // 200 % 2
    clip = produce(
        Clip.of(random.normal(size=320_000) * np.repeat(target + 1e-4, 160), target), random, strength=0
    )
    pools = Pools([clip], [], [], [], [], [], [], [], [], "")
    features, wanted = example(
        Mixer(pools, {"songs": 1}), vocalgate.FrontEnd(), vocalgate.Network(), 400, random
    )
    level = features.mean(axis=1)
    assert np.mean((level > level.max() - 3) == (wanted > 0.5)) > 0.97


def test_a_view_that_starts_later_is_the_same_mix_moved():
    from vocalgate.train.augment import Mixer, views
    from vocalgate.train.clips import Clip
    from vocalgate.train.pools import Pools

    clip = Clip.of(warble(8, 3, 5, 0), np.arange(800) // 50 % 2)
    mixer = Mixer(Pools([clip], [], [], [], [], [], [], [], [], ""), {"songs": 1})
    random, network = np.random.default_rng(0), vocalgate.Network(stride=2)
    early, late = views(mixer, vocalgate.FrontEnd(), network, 200, random, [0, 4])
    assert np.array_equal(early[0][4:], late[0][:-4]) and np.array_equal(early[1][2:], late[1][:-2])


@pytest.mark.parametrize("semitones", [1, 6])
def test_a_tone_is_bent_as_far_as_asked_and_no_further(semitones):
    from vocalgate.train.augment import Bending, Mixer, views
    from vocalgate.train.clips import Clip
    from vocalgate.train.pools import Pools

    def tone(shift):
        return np.sin(2 * np.pi * 2000 * 2 ** (shift / 12) * np.arange(8 * RATE) / RATE)

    front_end, network, random = vocalgate.FrontEnd(), vocalgate.Network(stride=2), np.random.default_rng(0)
    mixer = Mixer(Pools([Clip.of(tone(0))], [], [], [], [], [], [], [], [], ""), {"songs": 1})
    bent = (
        views(mixer, front_end, network, 40, random, [0], Bending(semitones=semitones)) for _ in range(150)
    )
    bands = [features[20].argmax() for [(features, _)] in bent]
    ends = [front_end.extract(tone(shift), RATE)[20].argmax() for shift in (-semitones, semitones)]
    np.testing.assert_allclose([min(bands), max(bands)], ends, atol=1)


def test_a_stem_s_long_pauses_are_shortened_and_its_singing_kept(tmp_path):
    from vocalgate.train.clips import GRID, Cache, Clip, Pool
    from vocalgate.train.derived import without_long_pauses

    sung = np.repeat([0, 1, 0, 1, 0, 1], [1000, 50, 200, 50, 1000, 50])
    stem = Clip.of(
        np.repeat(sung, GRID) * np.random.default_rng(0).choice([-1.0, 1.0], len(sung) * GRID), sung
    )
    [short] = without_long_pauses(Cache(tmp_path), Pool([stem, Clip.of(np.zeros(RATE))], "stems")).clips
    np.testing.assert_allclose(
        [len(list(run)) for _, run in groupby(short.target)], [150, 50, 200, 50, 300, 50], atol=1
    )
    np.testing.assert_array_equal(short.samples != 0, np.repeat(short.target, GRID))


def test_a_karaoke_track_is_no_negative_and_its_backing_singers_count(tmp_path, monkeypatch):
    from vocalgate.train import pools, teaching
    from vocalgate.train.clips import Cache
    from vocalgate.train.corpus import Sources

    names = "a/vocals.wav", "b/vocals.wav", "game/level.wav", "b/accompaniment.wav"
    paths = [tmp_path / name for name in names]
    for seed, path in enumerate(paths):
        path.parent.mkdir(exist_ok=True)
        soundfile.write(path, warble(6, 0.5, 2, seed), RATE)
    (tmp_path / "b/vocals.lab").write_text("0.5 2 sing\n")
    heard = vocalgate.Activity.from_segments([vocalgate.Segment(4, 5.5)], 6)
    monkeypatch.setattr(teaching, "detect", lambda *args, **options: heard)
    sources, cache = Sources(vocals=paths[:2], backings=paths[2:]), Cache(tmp_path / "work")
    assert sources.karaoke() == [(1, 1)]
    made = pools.prepare(sources, cache, teaching.Teacher("fast", cache), synthesise=False)
    assert [clip.target.max() for clip in made.backings] == [0]
    assert [clip.target.mean() for clip in made.karaoke] == pytest.approx([0.5] * 3, abs=0.02)


def test_a_sung_excerpt_keeps_the_teachers_pauses_but_not_its_deafness():
    from vocalgate.train.clips import Clip
    from vocalgate.train.teaching import known_as_sung

    audio, rough = np.ones(16_000), np.arange(100) < 90
    deaf = np.repeat([0.05, 0.0005, 0.05, 0.05], [40, 10, 40, 10])
    target = known_as_sung(Clip.of(audio, rough), Clip.of(audio, deaf)).target
    assert np.array_equal(target > 0.5, np.repeat([True, False, True, False], [40, 10, 40, 10]))


def test_a_head_trains_on_the_kept_encoder_and_the_partner_is_joined(songs, tmp_path):
    from vocalgate.detection.model import graph_of, locate

    (tmp_path / "one").mkdir()
    for name in "0.wav", "0.lab":
        shutil.copy(songs / name, tmp_path / "one")
    command = ["train", "accurate", str(tmp_path / "one"), "--init", "accurate", "--steps", "1"]
    command += ["--work-dir", str(tmp_path), "-o", str(tmp_path / "mine.onnx")]
    refused = CliRunner().invoke(main, [*command, "--set", "partner=accurate"])
    assert refused.exit_code == 1 and "a partner must be" in refused.stderr
    result = CliRunner().invoke(main, [*command, "--set", "frozen=5", "--set", "mixes=2"])
    assert result.exit_code == 0, result.output
    model, clip = vocalgate.Model.load(tmp_path / "mine.onnx"), Path(__file__).parents[1] / "examples"
    assert graph_of(model).spec.partner.model == locate("fast").read_bytes()
    ours, shipped = (
        vocalgate.detect(clip / "synthetic.ogg", model=m).probability for m in (model, "accurate")
    )
    assert list(tmp_path.glob("encoder-*/*.npy")) and np.abs(ours - shipped).mean() < 0.05


@pytest.mark.parametrize("shape", [(8, 4, 3, 3), (24, 6, 1, 1)])
def test_muon_moves_as_pytorchs_does(shape):
    from vocalgate.train.optimisers import Muon

    torch.manual_seed(0)
    start = torch.randn(shape)
    ours, theirs = torch.nn.Parameter(start.clone()), torch.nn.Parameter(start.flatten(1).clone())
    optimisers = Muon([ours], 0.01, 0.03), torch.optim.Muon([theirs], lr=0.01, weight_decay=0.03)
    for _ in range(5):
        ours.grad = torch.randn(shape)
        theirs.grad = ours.grad.flatten(1).clone()
        for optimiser in optimisers:
            optimiser.step()
    assert (ours.flatten(1) - theirs).norm() < 0.05 * (ours - start).norm()  # Theirs rounds to bfloat16.


def test_fasts_integers_give_nearly_what_its_float_weights_give():
    from vocalgate.detection.model import locate
    from vocalgate.train.export import load_weights
    from vocalgate.train.recipes import fast

    clip = Path(__file__).parents[1] / "examples" / "synthetic.ogg"
    network = fast.RECIPE.build().eval()
    load_weights(network, locate("fast"))
    features = fast.RECIPE.front_end.extract(*soundfile.read(clip))
    with torch.no_grad():
        exact = network(torch.from_numpy(features)[None])[0][0].numpy()
    rounded = np.log(p := vocalgate.detect(clip).probability) - np.log1p(-p)
    assert np.abs(exact - rounded)[50:-50].mean() < 0.15
