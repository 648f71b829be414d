"""For a producer: an edit with only the sung parts, one without them, and a dub mix.

    python examples/producer.py song.mp3 edits

A second run replaces the three files.
"""

import sys
from pathlib import Path

from pedalboard import Delay, Gain, LowpassFilter, Pedalboard, Reverb

import vocalgate

song = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("synthetic.ogg")
folder = Path(sys.argv[2] if len(sys.argv) > 2 else "edits")

activity = vocalgate.detect(song)
for segment in activity.segments():
    print(f"vocal from {segment.start:.2f} to {segment.end:.2f} s")

vocalgate.render(song, folder / f"{song.stem}.sung.wav", activity, overwrite=True)
vocalgate.render(song, folder / f"{song.stem}.unsung.wav", activity, when="vocal", overwrite=True)
vocalgate.render(
    song,
    folder / f"{song.stem}.dub.wav",
    activity,
    depth_db=3,
    vocal=Pedalboard([Gain(-3), Delay(0.375, feedback=0.4, mix=0.3), Reverb(room_size=0.7)]),
    nonvocal=Pedalboard([LowpassFilter(800)]),
    overwrite=True,
)
print(f"wrote three edits to {folder}")
