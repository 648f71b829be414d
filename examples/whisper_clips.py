"""Hand Whisper only the sung parts of a song, so that it invents no words for the solos.

    pip install faster-whisper
    python examples/whisper_clips.py song.mp3 small

Without a Whisper model's name, it only prints the clip timestamps, which suit `whisper --clip_timestamps`.
"""

import sys
from pathlib import Path

import vocalgate

song = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("synthetic.ogg")

# Padding keeps each line's first and last consonant, and closing short gaps gives Whisper whole verses.
activity = vocalgate.detect(song, pad_ms=400, min_gap_ms=2000)
clips = [round(time, 2) for segment in activity.segments() for time in (segment.start, segment.end)]
if not clips:  # To Whisper, an empty list means the whole file.
    sys.exit(f"{song}: no vocals")
print(",".join(map(str, clips)))

if len(sys.argv) > 2:
    from faster_whisper import WhisperModel

    lines, _ = WhisperModel(sys.argv[2]).transcribe(str(song), clip_timestamps=clips)
    for line in lines:
        print(f"{line.start:7.2f} s {line.text}")
