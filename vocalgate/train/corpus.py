"""Which files a run learns from, and reading them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vocalgate import _core
from vocalgate.audio import find_audio, open_audio
from vocalgate.base.grid import on_grid
from vocalgate.base.reading import DEFAULT_READING, Reading
from vocalgate.base.references import labels_beside
from vocalgate.base.stage import Chain, Floats, finish
from vocalgate.errors import VocalgateError
from vocalgate.formats import read_timeline
from vocalgate.stages.frontend import open_mono
from vocalgate.train.clips import GRID, RATE, Cache, Clip, Pool
from vocalgate.train.sources import INSTRUMENTALS, all_terms, public_sources

# People who label songs count a breath between two words as sung; stems are brought to that convention.
_SHORTEST_PAUSE_CELLS = 35
_SHORTEST_SOUND_CELLS = 12
_SILENCE_DB = -100
_HELD_OUT_EVERY = 6
_WITHOUT_LABELS = "backings", "unlabelled", "unscreened", "valid_unlabelled", "sung_notes", "played_notes"


@dataclass
class Sources:
    """Audio files by their role."""

    songs: list[Path] = field(default_factory=list)
    """Mixes with a ``.lab`` beside them."""
    unlabelled: list[Path] = field(default_factory=list)
    """Mixes that only a teacher can label."""
    vocals: list[Path] = field(default_factory=list)
    """Voices alone, labelled by a ``.lab`` or else by their level."""
    backings: list[Path] = field(default_factory=list)
    """Music with no voice."""
    valid: list[Path] = field(default_factory=list)
    """Labelled mixes that tune the calibration and the smoothing."""
    sung: list[Path] = field(default_factory=list)
    """Excerpts that are sung nearly throughout, with rough labels or none. A teacher times them."""
    rare_voices: list[Path] = field(default_factory=list)
    """Choirs and backing parts alone, labelled by their level."""
    sung_notes: list[Path] = field(default_factory=list)
    """Single notes and screams."""
    played_notes: list[Path] = field(default_factory=list)
    """Single notes of instruments that sound like a voice."""
    speech: list[Path] = field(default_factory=list)
    """Real speech alone, labelled by its level."""
    unscreened: list[Path] = field(default_factory=list)
    """Music that seldom has a voice. It serves as backings, unless a teacher hears one."""
    valid_unlabelled: list[Path] = field(default_factory=list)
    """Mixes that join ``valid`` once a teacher has labelled them."""
    origins: dict[Path, str] = field(default_factory=dict)
    """The name of the public source of each file that has one."""
    free: bool = False
    """Whether the run is held to the free sources."""
    readings: dict[Path, Reading] = field(default_factory=dict)
    """How the user's own files are read. Those of a corpus are read the default way."""

    def reading(self, path: Path) -> Reading:
        return self.readings.get(path, DEFAULT_READING)

    def add(self, role: str, paths: Sequence[Path], origin: str) -> None:
        getattr(self, role).extend(paths)
        self.origins |= dict.fromkeys(paths, origin)

    def karaoke(self) -> list[tuple[int, int]]:
        """Each singer's place in ``vocals``, and that of their own accompaniment in ``backings``."""
        bands = {path.parent: i for i, path in enumerate(self.backings) if path.stem == "accompaniment"}
        return [(i, bands[path.parent]) for i, path in enumerate(self.vocals) if path.parent in bands]


def find_sources(
    folders: Sequence[Path],
    corpus: Path | None,
    instrumentals: Sequence[Path],
    valid: Sequence[Path],
    reading: Reading = DEFAULT_READING,
    *,
    gathered: Path | None = None,
) -> Sources:
    """Without validation files, every sixth labelled song is held out to serve as them."""
    sources = Sources(backings=_find(instrumentals), valid=_find(valid))
    for path in sources.valid:
        if not labels_beside(path):
            raise VocalgateError(f"{path}: a validation file needs a .lab beside it")
    held_out = {path.resolve() for path in sources.valid + sources.backings}
    for path in _find(folders):
        if path.resolve() not in held_out:
            (sources.songs if labels_beside(path) else sources.unlabelled).append(path)
    own = *sources.songs, *sources.unlabelled, *sources.backings, *sources.valid
    sources.readings = dict.fromkeys(own, reading)
    if corpus:
        _check_corpus(corpus)

        def under(name: str) -> list[Path]:
            return _find([corpus / name]) if (corpus / name).is_dir() else []

        stems = under("mir1k/train")
        sources.add("songs", under("jamendo/train"), "jamendo")
        sources.add("valid", under("jamendo/valid"), "jamendo")
        sources.add("unlabelled", under("emotify"), "emotify")
        sources.add("vocals", [path for path in stems if path.stem == "vocals"], "mir1k")
        sources.add("vocals", under("acappella"), "acappella")
        sources.add("backings", [path for path in stems if path.stem == "accompaniment"], "mir1k")
    if gathered:
        _add_gathered(sources, gathered)
    if not sources.songs:
        raise VocalgateError(
            "nothing to train on: give --corpus, or folders of audio with .lab files beside it"
        )
    if not sources.valid:
        sources.valid = sources.songs[_HELD_OUT_EVERY - 1 :: _HELD_OUT_EVERY]
        del sources.songs[_HELD_OUT_EVERY - 1 :: _HELD_OUT_EVERY]
    return sources


def find_free_sources(corpus: Path | None, gathered: Path) -> Sources:
    """Only what the lists call free. The corpus gives a few songs, and none of its labels."""
    sources = Sources(free=True)
    _add_gathered(sources, gathered)
    if corpus:
        _check_corpus(corpus)
        songs = {terms.song: terms for terms in all_terms().values() if terms.song and terms.free}
        for path in _find([corpus / "jamendo" / "train"]):
            if song := songs.get(path.stem):
                sources.add("valid_unlabelled" if song.held_out else "unlabelled", [path], song.name)
    if not (sources.songs and sources.valid):
        raise VocalgateError(f"{gathered}: holds no free labelled songs; run `vocalgate gather --free` on it")
    return sources


def _check_corpus(corpus: Path) -> None:
    if not (corpus / "jamendo" / "train").is_dir():
        raise VocalgateError(f"{corpus}: not a corpus, since it has no folder jamendo/train")


def _add_gathered(sources: Sources, folder: Path) -> None:
    """The train folders of whichever public sources are there."""
    listed = public_sources()
    present = [source for source in listed if (folder / source.name / "train").is_dir()]
    if not present:
        raise VocalgateError(f"{folder}: holds none of the music that `vocalgate gather` lays out")
    stem_roles = {"vocals": "vocals", "backing-vocals": "rare_voices", "accompaniment": "backings"}
    if sources.free:  # No other free song has labels, so these serve whole as well.
        stem_roles["mix"] = "songs"
    for source in present:
        if sources.free and not source.free:
            continue
        for path in _find([folder / source.name / "train"])[:: source.every]:
            if role := stem_roles.get(path.stem) if source.role == "stems" else source.role:
                sources.add(role, [path], source.name)
        if sources.free and source.role == "stems":
            sources.add("valid", sorted((folder / source.name).glob("valid/*/mix.flac")), source.name)
    if not sources.free and (instrumentals := folder / INSTRUMENTALS / "train").is_dir():
        for path in _find([instrumentals]):
            names = (source.name for source in listed if path.stem.startswith(f"{source.name}-"))
            sources.add("backings", [path], max(names, key=len, default=INSTRUMENTALS))


def load(cache: Cache, sources: Sources, role: str) -> Pool:
    """The files of one of ``Sources``' roles."""
    paths: list[Path] = getattr(sources, role)
    files = [file for path in paths for file in (path, labels_beside(path)) if file]
    identity = [
        (file.name + sources.reading(file).cache_key(), file.stat().st_size, file.stat().st_mtime_ns)
        for file in files
    ]
    return cache.pool(role, identity, lambda: (_read(path, role, sources.reading(path)) for path in paths))


def read_mono(path: Path, reading: Reading = DEFAULT_READING) -> Floats:
    """A whole file at RATE, at its own level."""
    with open_audio(path, reading) as reader:
        mono = open_mono(reader.sample_rate, reader.channels, RATE)
        return np.concatenate([*map(mono.push, reader.blocks()), mono.flush()])


def voice_by_level(audio: Floats, within_db: float = 27) -> NDArray[np.bool_]:
    """Labels for a bare voice: near the level of its loud passages, and clear of the noise floor."""
    cells = audio[: len(audio) // GRID * GRID].reshape(-1, GRID)
    level = 10 * np.log10(np.convolve(cells.var(axis=1), np.full(3, 1 / 3), "same") + 1e-12)
    # A stem may be silent nearly throughout, so its pauses must not count towards the loud level.
    loud = np.percentile(level[level > np.percentile(level, 99.9) - 35], 90)
    threshold = max(min(np.percentile(level, 2) + 12, loud - 18), loud - within_db, _SILENCE_DB)
    return _close_pauses(level > threshold)


def _close_pauses(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    rules = _core.ShortRuns(True, _SHORTEST_SOUND_CELLS // 2), _core.ShortRuns(False, _SHORTEST_PAUSE_CELLS)
    return finish(Chain(*rules, _core.ShortRuns(True, _SHORTEST_SOUND_CELLS), lookahead=0), mask)


def _read(path: Path, role: str, reading: Reading) -> Clip:
    audio = read_mono(path, reading)
    if role in _WITHOUT_LABELS or len(audio) < 3 * GRID:
        return Clip.of(audio)
    labels = labels_beside(path)
    if labels is None:
        return Clip.of(audio, voice_by_level(audio))
    mask = on_grid(read_timeline(labels, len(audio) / RATE))
    return Clip.of(audio, _close_pauses(mask) if role == "vocals" else mask)


def _find(folders: Sequence[Path]) -> list[Path]:
    files, errors = find_audio(folders)
    if errors:
        raise errors[0]
    return files
