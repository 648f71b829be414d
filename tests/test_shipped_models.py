"""What the four main models promise."""

import numpy as np
import pytest
import soundfile

import vocalgate
from vocalgate.base.grid import on_grid
from vocalgate.detection.model import locate, shipped_models
from vocalgate.train.lineage import why_not_free
from vocalgate.train.sources import all_terms


@pytest.mark.parametrize(("name", "megabytes"), [("fast", 1), ("live", 1), ("open", 1), ("accurate", 30)])
def test_size(name, megabytes):
    assert locate(name).stat().st_size < megabytes * 1e6


@pytest.mark.parametrize("name", shipped_models())
def test_results_carry_the_name_that_chooses_the_model(name):
    assert (
        vocalgate.Model.load(name).name == vocalgate.detect(np.zeros(1600), 16_000, model=name).model == name
    )


def test_accuracy_on_the_validation_songs(corpus):
    """Decoding costs more than the models, so they share it."""
    right = {"fast": [], "live": [], "open": []}
    for path in sorted((corpus / "jamendo" / "valid").glob("*.opus")):
        audio, rate = soundfile.read(path, dtype="float32")
        truth = on_grid(vocalgate.Activity.load(path.with_suffix(".lab"), duration=len(audio) / rate))
        for name, frames in right.items():
            frames.append(on_grid(vocalgate.detect(audio, rate, model=name)) == truth)
    accuracy = {name: np.concatenate(frames).mean() for name, frames in right.items()}
    assert accuracy["fast"] > 0.91 and accuracy["live"] > 0.89 and accuracy["open"] > 0.86, accuracy


def test_the_accuracy_of_accurate_on_a_part_of_every_other_validation_song(corpus):
    """The whole songs would take this model several times as long."""
    right = []
    for path in sorted((corpus / "jamendo" / "valid").glob("*.opus"))[::2]:
        audio, rate = soundfile.read(path, 28 * 16_000, start=40 * 16_000)
        found = on_grid(vocalgate.detect(audio, rate, model="accurate"))
        right.append(found == on_grid(vocalgate.Activity.load(path.with_suffix(".lab")))[4000:][: len(found)])
    assert np.concatenate(right).mean() > 0.935


def test_accurate_follows_a_real_singer_and_ignores_the_band(corpus):
    song = sorted((corpus / "mir1k" / "valid").iterdir())[0]
    voice, band = (
        soundfile.read(song / f"{stem}.opus", 24 * 16_000)[0] for stem in ("vocals", "accompaniment")
    )
    activity = vocalgate.detect(band + voice * band.std() / voice.std(), 16_000, model="accurate")
    sung = vocalgate.Activity.load(song / "vocals.lab").mask[: 2400 : round(activity.frame_period * 100)]
    assert activity.mask[: len(sung)][sung].mean() > 0.9  # The labels count breaths as sung.
    assert vocalgate.detect(band, 16_000, model="accurate").mask.mean() < 0.02


@pytest.mark.parametrize("name", ["fast", "live", "open", "accurate"])
@pytest.mark.parametrize("level", [0, 1e-4, 0.1])
def test_silence_and_noise_are_not_vocal(name, level):
    noise = np.random.default_rng(0).normal(0, level, 80_000)
    assert vocalgate.detect(noise, 16_000, model=name).segments() == []


@pytest.mark.parametrize("name", ["live", "open"])
@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000])
def test_a_causal_model_decides_each_sound_within_200_ms(name, rate):
    model = vocalgate.Model.load(name)
    stream = model.stream(rate)
    audio, block, decided, worst = np.random.default_rng(0).normal(0, 0.1, rate), rate // 1000, 0.0, 0.0
    for end in range(block, rate, block):
        worst = max(worst, end / rate - decided)
        if frames := stream.push(audio[end - block : end]):
            decided = frames.times[-1] + model.frame_period / 2
    assert worst <= stream.latency + 0.002 and stream.latency <= 0.2


def test_an_option_that_looks_ahead_adds_to_the_latency():
    model = vocalgate.Model.load("live")
    assert model.stream(48_000, pad_ms=200).latency == pytest.approx(model.stream(48_000).latency + 0.2)


def test_open_learnt_from_free_sources_alone():
    assert why_not_free(vocalgate.Model.load("open")) is None
    assert why_not_free(vocalgate.Model.load("live"))


def test_the_card_and_the_file_credit_all_that_open_learnt_from():
    provenance = vocalgate.Model.load("open").provenance
    card = locate("open").with_name("README.md").read_text(encoding="utf-8")
    rows = card.partition("### `open`")[2].splitlines()
    for name in provenance["sources"]:
        source = all_terms()[name]
        assert provenance["credits"][name] == f"{source.credit}. {source.terms}."
        assert any(source.credit in row and source.terms in row for row in rows), name
