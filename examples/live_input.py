"""For a programmer: follow the vocals and duck the rest, block by block, as an audio callback would.

    python examples/live_input.py song.flac

A file stands in for the sound card. With sounddevice, give ``callback`` to ``sounddevice.Stream``.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

import vocalgate

song = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("synthetic.ogg")
model = vocalgate.Model.load(sys.argv[2] if len(sys.argv) > 2 else "live")
rate, channels = soundfile.info(song).samplerate, soundfile.info(song).channels

stream = model.stream(rate, channels)
gate = vocalgate.Gate(model=model, depth_db=12, pre_roll_ms=0, attack_ms=20)
gate.prepare(rate, channels)
print(
    f"events come {1000 * stream.latency:.0f} ms late, and audio {1000 * gate.latency_samples / rate:.0f} ms"
)


def show(frames: vocalgate.Frames) -> None:
    for event in frames.events:
        print(f"{event.time:7.2f} s  vocal {event.kind}s")


def callback(indata: np.ndarray, outdata: np.ndarray, *_: object) -> None:
    """Sound cards give ``(samples, channels)``."""
    show(stream.push(indata.T))
    outdata[:] = gate(indata.T, rate, reset=False).T


for block in soundfile.blocks(song, 512, dtype="float32", always_2d=True):
    callback(block, np.empty_like(block))
show(stream.flush())
