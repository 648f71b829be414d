"""Pairs to train on: those mined from a library, those made from stems, and labelled songs in their guise."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from vocalgate.base.reading import DEFAULT_READING, Reading
from vocalgate.base.stage import Floats
from vocalgate.errors import LabelError
from vocalgate.mining.alignment import UNMATCHED
from vocalgate.mining.density import PEAK, contour, equaliser, gain_of, scale_of
from vocalgate.mining.pairs import LEAST_VOICE
from vocalgate.mining.spectra import FRAME_RATE, front_end, read_spectra
from vocalgate.mining.store import density_beside, read_density
from vocalgate.train.clips import GRID, RATE, Clip, Random
from vocalgate.train.material.effects import pieces
from vocalgate.train.methods.cqt_cnn.sampling import MARGIN, Pair, Spectra
from vocalgate.train.pools import Pools

_INNER = np.s_[:, MARGIN:-MARGIN]
_BREAK_SHARE = 0.65


def mined(songs: Sequence[Path], readings: Mapping[Path, Reading] | None = None) -> Iterator[Pair]:
    """The songs that ``vocalgate mine`` has paired."""
    for song in songs:
        if path := density_beside(song):
            density = read_density(path)
            if not density.instrumental.is_file():
                raise LabelError(f"{path}: its instrumental is gone; delete it, or run vocalgate mine again")
            reading = (readings or {}).get(song, DEFAULT_READING)
            original, backing = (
                read_spectra(file, reading, margin=MARGIN)[0] for file in (song, density.instrumental)
            )
            matched = density.alignment != UNMATCHED
            if len(original) != len(matched) or not 0 <= density.alignment.max() < len(backing):
                raise LabelError(f"{path}: the audio has changed; run vocalgate mine again")
            original *= gain_of(original[_INNER])
            # Otherwise the mastering would tell the two classes apart.
            backing *= equaliser(original[matched], backing[density.alignment[matched]])
            everywhere = np.arange(len(backing))
            yield Pair(_half(original), _half(backing), density.values, density.alignment, everywhere)


def made(pools: Pools, count: int, random: Random) -> Iterator[Pair]:
    """Voices over backings. The density is mined from the two mixes; only the alignment is known."""
    kinds = [clips for clips in (pools.breaks, pools.backings) if clips]
    for voice in pieces(pools.vocals if kinds else [], count, random):
        music = next(pieces(kinds[0 if random.random() < _BREAK_SHARE else -1], 1, random))
        length = min(len(voice.samples), len(music.samples))
        backing = music.samples[:length] / np.float32(music.level)
        sung = voice.samples[-length:] * np.float32(10 ** (random.uniform(-9, 4) / 20) / voice.level)
        original, instrumental = (_transform(part.astype(np.float32)) for part in (backing + sung, backing))
        gain = gain_of(original[_INNER])
        height = contour(original[_INNER] * gain, instrumental[_INNER] * gain)
        if np.percentile(height, 95) >= LEAST_VOICE:
            frames = np.arange(len(height))
            yield Pair(
                _half(original * gain), _half(instrumental * gain), height * scale_of(height), frames, frames
            )


def labelled(songs: Sequence[Clip]) -> Iterator[Pair]:
    """Each song as its own instrumental, where its labels say that nobody sings."""
    for song in songs:
        spectra = _transform(song.audio)
        spectra *= gain_of(spectra[_INNER])
        sung = song.target.take(np.arange(len(spectra)) * RATE // (FRAME_RATE * GRID), mode="clip") > 0.5
        both, nowhere = _half(spectra), np.full(len(sung), UNMATCHED)
        yield Pair(both, both, sung * np.float32(PEAK), nowhere, np.flatnonzero(~sung))


def shelved(pairs: Iterable[Pair], folder: Path) -> list[Pair]:
    """The pairs with their spectra in a mapped, nameless file, since a library's do not fit in memory."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=folder) as file:
        stubs, lengths = [], []
        for pair in tqdm(pairs, "preparing pairs", unit=" pairs", leave=False, disable=None):
            own = (
                [pair.original] if pair.instrumental is pair.original else [pair.original, pair.instrumental]
            )
            file.writelines(spectra.tobytes() for spectra in own)
            lengths.append([len(spectra) for spectra in own])
            stubs.append(replace(pair, original=own[0][:0].copy(), instrumental=own[0][:0].copy()))
        if not stubs:
            return []
        file.flush()
        rows = np.asarray(np.memmap(file, np.float16, "r")).reshape(-1, stubs[0].original.shape[1])
    parts = iter(np.split(rows, np.cumsum(np.concatenate(lengths))))
    owned = ([next(parts) for _ in own] for own in lengths)
    return [replace(s, original=own[0], instrumental=own[-1]) for s, own in zip(stubs, owned, strict=True)]


def _transform(audio: Floats) -> Floats:
    return front_end(margin=MARGIN).extract(audio, RATE)


def _half(spectra: Floats) -> Spectra:
    return np.minimum(spectra, np.finfo(np.float16).max).astype(np.float16)
