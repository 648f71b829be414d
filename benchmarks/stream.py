"""The share of a core that `vocalgate stream` takes, fed 44.1 kHz stereo in real time, 10 ms at a time.

Start-up is measured apart, on a stream of no length, and left out. POSIX only.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import soundfile
from workload import arguments, write_loop

_PIECE_SECONDS = 0.01
_START_SECONDS = 3


def cpu_seconds(options: list[str], data: bytes, piece: int) -> float:
    command = [sys.executable, "-m", "vocalgate", "stream", *options]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, bufsize=0) as process:
        assert process.stdin is not None
        started = time.monotonic() + _START_SECONDS
        for count, start in enumerate(range(0, len(data), piece)):
            time.sleep(max(0, started + count * _PIECE_SECONDS - time.monotonic()))
            process.stdin.write(data[start : start + piece])
        process.stdin.close()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--block-ms", help="by default, the command's own")
    parser.set_defaults(model="live")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=args.scratch) as folder:
        write_loop(Path(folder) / "loop.wav", args.seconds, args.audio)
        audio, rate = soundfile.read(Path(folder) / "loop.wav", dtype="int16", always_2d=True)
    data, piece = audio.astype("<i2").tobytes(), round(_PIECE_SECONDS * rate) * audio[0].nbytes
    common = ["--model", args.model, "-r", str(rate), "-c", str(audio.shape[1])]
    common += ["--block-ms", args.block_ms] if args.block_ms else []
    for name, options in ("JSON lines", common), ("gated PCM", [*common, "--pcm"]):
        start_up = min(cpu_seconds(options, b"", piece) for _ in range(2))
        share = (cpu_seconds(options, data, piece) - start_up) / args.seconds
        print(f"{name}: {share:.2%} of a core after {start_up:.2f} s to start", flush=True)


if __name__ == "__main__":
    main()
