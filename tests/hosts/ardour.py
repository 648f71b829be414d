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
from xml.etree import ElementTree

import numpy as np

from vocalgate import Activity

VOCALS = [(1.5, 4.0), (6.25, 7.125), (61.0, 75.5)]
TICKS_A_SECOND = 2 * 1920  # In a new session, at 120 BPM.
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
  for track in Session:get_tracks():iter() do
    for region in track:to_track():playlist():region_list():iter() do
      for note in ARDOUR.LuaAPI.note_list(region:to_midiregion():model()):iter() do
        for _, edge in ipairs({note:time(), note:time() + note:length()}) do
          out:write(Temporal.TempoMap.read():sample_at_beats(edge) / rate, "\\n")
        end
      end
    end
  end
  out:close()
  Session:save_state("", false, false, false, false, false)
end
function factory () return function ()
  local _, fault = pcall(import, os.getenv("HOME"))
  io.open(os.getenv("HOME") .. "/done", "w"):write(fault or ""):close()
end end"""


def imported(home):
    """Each marker's time and name, and the times of the notes' edges, in Ardour's new session."""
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
    # The markers belong to the imported region, and only the saved session shows them.
    cues = ElementTree.parse(home / "session/session.ardour").iterfind("Sources//Cue")
    markers = sorted((int(cue.get("position").lstrip("b")) / TICKS_A_SECOND, cue.get("text")) for cue in cues)
    return markers, sorted(map(float, (home / "rows").read_text().split()))


def main():
    with tempfile.TemporaryDirectory() as home:
        Activity.from_segments(VOCALS, 80).save(Path(home, "song.mid"))
        markers, edges = imported(Path(home))
    print(f"markers: {markers}\nnote edges: {edges}")
    names = [name for number in range(len(VOCALS)) for name in (f"Vocal {number + 1}", "No vocal")]
    assert [name for _, name in markers] == names
    for found in [seconds for seconds, _ in markers], edges:
        np.testing.assert_allclose(found, np.ravel(VOCALS), atol=1e-3)
    print("Every marker and note arrived, to the millisecond.")


if __name__ == "__main__":
    main()
