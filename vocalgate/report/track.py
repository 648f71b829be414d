"""The page of one track, written as its audio is decoded."""

from __future__ import annotations

import shlex
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from vocalgate.audio import open_audio
from vocalgate.base.envelope import Gating
from vocalgate.base.reading import Reading
from vocalgate.base.summary import summarise
from vocalgate.base.timeline import Timeline, details_of
from vocalgate.batch.outputs import OutputSet
from vocalgate.batch.spec import Product
from vocalgate.formats.sources import warn_of_overrun, with_duration
from vocalgate.report import preview
from vocalgate.report.markup import as_base64, as_json, fill, readable, source, text, url
from vocalgate.report.spectrogram import Spectrogram
from vocalgate.stages.smoothing import to_logits

INLINE_SECONDS = 600
"""A track up to this long is one file. A longer one's pieces lie beside its page, which loads few of them."""
_FOLDER = ".report"
_RAMPS = ("pre_roll_ms", "hold_ms", "attack_ms", "release_ms")
_PORTS = ("smoothing", "gain", "summary")  # Python's rules, for the page to apply as the user edits.
_SCRIPTS = (*_PORTS, "editor", "pieces", "player", "view", "draw", "pointer", "panel", "main")


@dataclass(frozen=True)
class TrackPage(Product):
    gating: Gating
    suffix = ".report.html"

    def write(self, track: Path, timeline: Timeline, outputs: OutputSet) -> None:
        name = outputs.name
        # Labels may end long before their audio does, so the count is bounded too.
        inline = INLINE_SECONDS * preview.RATE // preview.PIECE if timeline.duration <= INLINE_SECONDS else 0
        with (
            open_audio(track, details_of(timeline).reading) as audio,
            outputs.main.open("w", encoding="utf-8", newline="\n") as page,
        ):
            page.write(fill("track.html", name=text(track.name), style=source("base.css", "track.css")))
            pieces = preview.Preview(audio)
            spectrogram = Spectrogram(pieces.channels)
            count = 0
            for count, piece in enumerate(pieces, 1):
                outputs.check()
                content = as_json(
                    {"sound": as_base64(preview.encode(piece)), "picture": spectrogram.add(piece)}
                )
                if count <= inline:
                    page.write(f'<script type="application/json" id="piece-{count}">{content}</script>\n')
                else:
                    part = outputs.part(f"{_FOLDER}/{count}.js")
                    part.write_bytes(f"document.currentScript.piece = {content};\n".encode())
            warn_of_overrun(track, timeline, pieces.duration)
            timeline = with_duration(timeline, pieces.duration)
            data = {
                "duration": pieces.duration,
                "labels": readable(f"{name}.lab"),
                "command": self._command(track, f"{name}.lab", details_of(timeline).reading),
                "ramps": {ramp: getattr(self.gating, ramp) for ramp in _RAMPS},
                "spectrogram": spectrogram.describe(),
                "preview": _describe_preview(count, pieces.channels, name),
                "model": timeline.model,
                "verdict": summarise(timeline).verdict,
                "segments": [[segment.start, segment.end] for segment in timeline.segments()],
                "frames": _describe_frames(timeline),
                "grow": self.gating.grow,
            }
            page.write(f'<script type="application/json" id="data">{as_json(data)}</script>\n')
            page.write(f"<script>\n{source(*(f'{script}.js' for script in _SCRIPTS))}</script>\n")

    def _command(self, track: Path, labels: str, reading: Reading) -> str:
        """The command that renders what the page plays."""
        track_name, labels = (f"./{name}" if name.startswith("-") else name for name in (track.name, labels))
        words = ["vocalgate", "gate", track_name, "--labels", labels]
        if reading.audio_track is not None:
            words += ["--audio-track", str(reading.audio_track)]
        if reading.video_clock:
            words.append("--video-clock")
        for ramp in _RAMPS:
            if (value := getattr(self.gating, ramp)) != getattr(Gating, ramp):
                words += [f"--{ramp.replace('_', '-')}", f"{value:g}"]
        return readable(shlex.join(words))


def _describe_preview(count: int, channels: int, name: str) -> dict[str, Any]:
    return {
        "rate": preview.RATE,
        "channels": channels,
        "count": count,
        "length": preview.PIECE,
        "clickAt": preview.CLICK_AT,
        "start": preview.LEADER + preview.MARGIN,
        "folder": url(name + _FOLDER),
        "folderName": readable(name + _FOLDER),
    }


def _describe_frames(timeline: Timeline) -> dict[str, Any] | None:
    """Logits go whole, so that the page decides as Python does. Frames made from segments are only 0 or 1."""
    details = details_of(timeline)
    if not details.smoothing or not (timeline.probability % 1).any():
        return None
    onsets, rulings = details.onsets, details.rulings
    return {
        "period": timeline.frame_period,
        "logits": as_base64(to_logits(timeline.probability).astype("<f4").tobytes()),
        "onsets": None if onsets is None else as_base64(onsets.astype("<f4").tobytes()),
        "rulings": None if rulings is None else as_base64(rulings.tobytes()),
        "smoothing": dict(details.smoothing),
        "growth": details.growth and asdict(details.growth),
    }
