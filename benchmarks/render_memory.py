"""Peak memory of split, slice, effects and stream on two hours, and on a tenth. Needs 4 GB of disk."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile
from workload import arguments, judge, measure, write_loop

VERBS = {
    "split": ["split"],
    "slice": ["slice", "--max-length", "8"],
    "effects": ["duck", "--when", "vocal", "--vocal-fx", "Reverb", "--nonvocal-fx", "LowpassFilter(800)"],
}


def stream_peak_mb(mix: Path, model: str) -> float:
    info = soundfile.info(mix)
    layout = ["-r", str(info.samplerate), "-c", str(info.channels)]
    command = [sys.executable, "-m", "vocalgate", "stream", "--pcm", "--model", model, *layout]
    with mix.open("rb", buffering=0) as file:
        file.seek(-2 * info.channels * info.frames, os.SEEK_END)
        with subprocess.Popen(command, stdin=file, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> bool:
    parser = arguments(__doc__)
    parser.add_argument("--minutes", type=float, default=120)
    args = parser.parse_args()
    peaks: dict[str, list[float]] = {name: [] for name in (*VERBS, "stream")}
    for minutes in args.minutes / 10, args.minutes:
        with tempfile.TemporaryDirectory(dir=args.scratch) as scratch:
            folder, mix, out = Path(scratch), Path(scratch, "mix.wav"), Path(scratch, "out")
            write_loop(mix, 60 * minutes, args.audio)
            for name, verb in VERBS.items():
                peaks[name].append(measure(folder, *verb, mix, "-o", out, "--model", args.model).peak_mb)
                shutil.rmtree(out)
            peaks["stream"].append(stream_peak_mb(mix, args.model))
    verdicts = [
        judge(
            f"{name}: {short:.0f} MB, then {long:.0f}; target 1.25 times, under 250",
            long <= min(250, 1.25 * short),
        )
        for name, (short, long) in peaks.items()
    ]
    return all(verdicts)


if __name__ == "__main__":
    sys.exit(not main())
