"""Gathering public music, from small repositories that the tests make with git."""

import re
import shutil
import subprocess
from dataclasses import fields, replace
from pathlib import PurePosixPath

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from vocalgate import Activity, VocalgateError
from vocalgate.cli import gather as verb
from vocalgate.cli import main
from vocalgate.train.corpus import Sources, find_sources
from vocalgate.train.sources import public_sources
from vocalgate.train.sources.splits import split_rule

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs the git program")
SOURCES = {source.name: source for source in public_sources()}


def tone(seconds, start=0, end=99):
    time = np.arange(round(seconds * 44_100)) / 44_100
    return 0.2 * np.sin(2 * np.pi * 440 * time) * ((start <= time) & (time < end))


@pytest.fixture
def gather(tmp_path, monkeypatch):
    """Commits files as a clone of the named source, and runs the command on it."""

    def run(name, files, **changes):
        clone = tmp_path / "clones" / SOURCES[name].repository.partition("/")[2]
        for path, content in files.items():
            (clone / path).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                (clone / path).write_text(content)
            else:
                soundfile.write(clone / path, content, 44_100, format="WAV")
        git = ["git", "-C", clone, "-c", "user.name=n", "-c", "user.email=n@example.com"]
        for words in ["init"], ["add", "."], ["commit", "--allow-empty", "-m", "music"]:
            subprocess.run([*git, *words], check=True, capture_output=True)
        monkeypatch.setattr(verb, "_SOURCES", [replace(SOURCES[name], **{"commit": "HEAD"} | changes)])
        words = ["gather", str(tmp_path / "music"), name, "--clones", str(tmp_path / "clones")]
        return CliRunner().invoke(main, words, catch_exceptions=False)

    return run


def test_every_source_has_a_commit_terms_credit_and_a_role():
    for source in SOURCES.values():
        assert re.fullmatch("[0-9a-f]{40}", source.commit) or "=" in source.package
        assert source.terms and source.credit
        assert source.role in {"stems", *(field.name for field in fields(Sources))}


def test_audio_and_labels_are_laid_out_and_only_train_is_learnt_from(gather, tmp_path):
    files = {"test/1.flac": tone(2), "test/1.txt": "0.5 1.25 60\n", "notes.flac": tone(1)}
    files |= {
        f"train&valid/{n}.{end}": it for n in range(9) for end, it in (("flac", tone(1)), ("txt", "0 1 60"))
    }
    result = gather("ssvd", files)
    assert result.exit_code == 0 and "Terms: none seen" in result.stdout
    folder = tmp_path / "music/ssvd"
    audio, rate = soundfile.read(folder / "test/1.flac")
    assert (rate, audio.shape) == (16_000, (32_000,)) and audio.std() == pytest.approx(0.2 / 2**0.5, 0.01)
    assert [(s.start, s.end) for s in Activity.load(folder / "test/1.lab").segments()] == [(0.5, 1.25)]
    assert len(list(folder.rglob("*.flac"))) == 10 and list(folder.glob("valid/*.flac"))
    sources = find_sources([folder / "test"], None, [], [], gathered=tmp_path / "music")
    assert sources.vocals == sorted(folder.glob("train/*.flac"))


def test_a_society_is_in_one_split_alone(gather, tmp_path):
    rows = "".join(f"{n}-{take},society{n}\n" for n in range(12) for take in "ab")
    files = {f"cldf/songs/{n}-{take}.mp3": tone(0.2) for n in range(12) for take in "ab"}
    assert gather("traditional", files | {"raw/NHS2-metadata.csv": "song,glottocode\n" + rows}).exit_code == 0
    places = {(p.stem.partition("-")[0], p.parent.name) for p in (tmp_path / "music").rglob("*.flac")}
    assert len(places) == 12 and len({split for _, split in places}) > 1


def test_an_artist_is_in_the_same_split_in_both_sets():
    class Tables:
        def read(self, path):
            if "taffc" in path:
                return ("Song,Artist\n" + "".join(f"{n},Ann N{n}\n" for n in range(30))).encode()
            return ("Artist;Filename\n" + "".join(f"N{n}, Ann & Band;{n}.mp3\n" for n in range(30))).encode(
                "utf-16"
            )

    one, other = (
        [rule(PurePosixPath(f"{n}.mp3")) for n in range(30)]
        for rule in (split_rule(name, Tables()) for name in ("4q artist", "mood artist"))
    )
    assert one == other and set(one) == {"train", "valid", "test"}


def test_stems_are_summed_and_labelled_by_the_lead(gather, tmp_path):
    stems = {"VOX LEAD": tone(3, 1, 2), "BGVOX": tone(3, 0, 0.5), "KICK": tone(4) / 2, "PAD": tone(2) / 2}
    assert (
        gather("electronic", {f"src/1.H/1.H_Stem_{k}_mobile.m4a": v for k, v in stems.items()}).exit_code == 0
    )
    song = tmp_path / "music/electronic/train/1.H"
    parts = {path.stem: soundfile.read(path)[0] for path in song.glob("*.flac")}
    np.testing.assert_allclose(parts.pop("mix"), sum(parts.values()), atol=1e-3)
    [phrase] = Activity.load(song / "mix.lab").segments()
    assert (phrase.start, phrase.end) == pytest.approx((1, 2), abs=0.03)


def test_a_known_instrumental_goes_to_the_negatives(gather, tmp_path):
    assert gather("gtzan", {f"data/genres/jazz/jazz.000{n}.au": tone(1) for n in (40, 49)}).exit_code == 0
    laid_out = {path.relative_to(tmp_path / "music").as_posix() for path in tmp_path.rglob("*.flac")}
    assert laid_out == {"gtzan/train/jazz.00049.flac", "instrumentals/train/gtzan-jazz.00040.flac"}


def test_a_clone_without_the_commit_gives_one_line_and_leaves_nothing(gather, tmp_path):
    result = gather("fma", {"fma_small/1.mp3": tone(1)}, commit="1" * 40)
    assert result.exit_code == 1 and result.stderr.count("\n") == 1 and "Data_Mining" in result.stderr
    assert str(tmp_path / "clones" / "Data_Mining") in result.stderr
    assert not list((tmp_path / "music").iterdir())
    with pytest.raises(VocalgateError, match="holds none of the music"):
        find_sources([], None, [], [], gathered=tmp_path / "music")
