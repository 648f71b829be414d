"""Imports an exported .mid into Ardour itself, and checks the markers and the notes that arrive.

    python tests/hosts/ardour.py

It needs Debian's ardour (7), xvfb and xdotool, and is no part of CI. Only Ardour's editor can import, so
it runs on a display of its own, with a fresh configuration and the dummy sound card.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from vocalgate import Activity

VOCALS = [(1.5, 4.0), (6.25, 7.125), (61.0, 75.5)]
PATIENCE_S = 400
CONFIG = """<Ardour><Config><Option name="try-autostart-engine" value="1"/>
<Option name="hide-dummy-backend" value="0"/><Option name="discover-plugins-on-start" value="0"/></Config>
<Extra><AudioMIDISetup><EngineStates>
<State backend="None (Dummy)" driver="Normal Speed" device="Silence" input-device="" output-device=""
 sample-rate="48000" buffer-size="8192" n-periods="0" input-latency="0" output-latency="0" input-channels="0"
 output-channels="0" active="1" use-buffered-io="0" midi-option="No MIDI I/O" lru="1"><MIDIDevices/></State>
</EngineStates></AudioMIDISetup></Extra></Ardour>"""
SCRIPT = """ardour { ["type"] = "SessionInit", name = "Import" }
local function import(folder)
  local files = C.StringVector()
  files:push_back(folder .. "/song.mid")
  Editor:do_import(files, Editing.ImportDistinctFiles, Editing.ImportAsTrack, ARDOUR.SrcQuality.SrcBest,
    ARDOUR.MidiTrackNameSource.SMFTrackName, ARDOUR.MidiTempoMapDisposition.SMFTempoIgnore,
    Temporal.timepos_t(0), ARDOUR.PluginInfo(), ARDOUR.Track(), true)
  local out, rate = io.open(folder .. "/rows", "w"), Session:nominal_sample_rate()
  for mark in Session:locations():list():iter() do
    if mark:is_mark() then out:write(mark:start():samples() / rate, "\\t", mark:name(), "\\n") end
  end
  for track in Session:get_tracks():iter() do
    for region in track:to_track():playlist():region_list():iter() do
      for note in ARDOUR.LuaAPI.note_list(region:to_midiregion():model()):iter() do
        for _, edge in ipairs({note:time(), note:time() + note:length()}) do
          out:write(Temporal.TempoMap.read():sample_at_beats(edge) / rate, "\\tnote\\n")
        end
      end
    end
  end
  out:close()
end
function factory () return function ()
  local _, fault = pcall(import, os.getenv("HOME"))
  io.open(os.getenv("HOME") .. "/done", "w"):write(fault or ""):close()
end end"""


def imported(home):
    """The time and the name of each marker, and of each note's two edges, in Ardour's new session."""
    settings = home / "ardour7"
    (settings / "scripts").mkdir(parents=True)
    (settings / ".a7").touch()  # No welcome.
    (settings / "config").write_text(CONFIG)
    (settings / "instant.xml").write_text("<instant><no-memory-warning/></instant>")
    (settings / "scripts/import.lua").write_text(SCRIPT)
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-nolisten", "tcp"], stdout=subprocess.PIPE, text=True
    )
    env = {"PATH": os.environ["PATH"], "HOME": home, "XDG_CONFIG_HOME": home}
    env["DISPLAY"] = f":{server.stdout.readline().strip()}"
    with (home / "log").open("w") as log:
        command = ["ardour", "--no-announcements", "--no-splash", "-T", "Import", "-N", home / "session"]
        ardour = subprocess.Popen(command, env=env, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + PATIENCE_S
        while not (home / "done").exists():
            if ardour.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"Ardour imported nothing:\n{(home / 'log').read_text()}")
            time.sleep(2)
            start = "search --onlyvisible --name Audio/MIDI mousemove --window %1 10 10 key Return"
            subprocess.run(["xdotool", *start.split()], env=env, capture_output=True)
    finally:
        ardour.kill(), ardour.wait(), server.terminate(), server.wait()
    if fault := (home / "done").read_text():
        sys.exit(fault)
    rows = (line.split("\t") for line in (home / "rows").read_text().splitlines())
    return sorted((float(seconds), name) for seconds, name in rows)


def main():
    with tempfile.TemporaryDirectory() as home:
        Activity.from_segments(VOCALS, 80).save(Path(home, "song.mid"))
        rows = imported(Path(home))
    markers, notes = ([row for row in rows if (row[1] == "note") == wanted] for wanted in (False, True))
    print(f"markers: {markers}\nnote edges: {[seconds for seconds, _ in notes]}")
    names = [name for number in range(len(VOCALS)) for name in (f"Vocal {number + 1}", "No vocal")]
    assert [name for _, name in markers] == names
    for found in markers, notes:
        np.testing.assert_allclose([seconds for seconds, _ in found], np.ravel(VOCALS), atol=1e-3)
    print("Every marker and note arrived, to the millisecond.")


if __name__ == "__main__":
    main()
