"""Peak memory of `vocalgate gate` on two hours of audio, and on a tenth of that. Needs 3 GB of disk."""

import sys
import tempfile
from pathlib import Path

from workload import arguments, judge, measure, write_loop


def main() -> bool:
    parser = arguments(__doc__)
    parser.add_argument("--minutes", type=float, default=120)
    parser.add_argument("--limit-mb", type=float, default=250)
    args = parser.parse_args()
    peaks = []
    for minutes in args.minutes / 10, args.minutes:
        with tempfile.TemporaryDirectory(dir=args.scratch) as name:
            folder = Path(name)
            write_loop(folder / "mix.wav", 60 * minutes, args.audio)
            cost = measure(folder, "gate", folder / "mix.wav", "--model", args.model)
        print(f"{minutes:g} minutes: peak {cost.peak_mb:.0f} MB, {cost.seconds:.1f} s", flush=True)
        peaks.append(cost.peak_mb)
    short, long = peaks
    return all(
        [
            judge(f"peak {long:.0f} MB, target under {args.limit_mb:g}", long < args.limit_mb),
            judge(f"{long / short:.2f} times the short file's peak, target 1.25", long <= 1.25 * short),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
