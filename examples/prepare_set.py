"""For a DJ: sort a folder into vocal and instrumental playlists, and see where there is room to mix.

    python examples/prepare_set.py music

No track is changed. A second run analyses only what is new.
"""

import json
import subprocess
import sys
from pathlib import Path

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else sys.exit(__doc__)
command = [sys.executable, "-m", "vocalgate", "tag", folder, "--playlist", "--json", "--quiet", *sys.argv[2:]]
run = subprocess.run(command, stdout=subprocess.PIPE, text=True)
tracks = json.loads(run.stdout)["tracks"] if run.stdout else []

# The longest intros come first: those can play longest under another track's vocal.
for track in sorted((t for t in tracks if t["verdict"] == "vocal"), key=lambda t: -t["first_vocal"]):
    intro, outro = track["first_vocal"], track["duration"] - track["last_vocal"]
    print(f"intro {intro:3.0f} s, outro {outro:3.0f} s  {track['path']}")
for track in tracks:
    if track["verdict"] == "instrumental":
        print(f"instrumental              {track['path']}")
sys.exit(run.returncode)
