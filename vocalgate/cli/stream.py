"""``vocalgate stream``."""

from __future__ import annotations

import math
import sys
from dataclasses import asdict
from io import BufferedIOBase
from typing import Any, cast

import click

from vocalgate.base.envelope import Gating
from vocalgate.base.limits import MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE
from vocalgate.cli import console
from vocalgate.cli.options import Setting, detection_options
from vocalgate.cli.rendering import ramp_options, section_options, take_effects, take_gating
from vocalgate.cli.settings import is_typed
from vocalgate.cli.values import Whole
from vocalgate.errors import OutputError

_MODEL = "live"
_ENCODINGS = {"s16le": "PCM_16", "s24le": "PCM_24", "s32le": "PCM_32", "f32le": "FLOAT"}


@click.command()
@click.option(
    "-r",
    "--sample-rate",
    type=Whole(MIN_SAMPLE_RATE, MAX_SAMPLE_RATE),
    default=44_100,
    show_default=True,
    metavar="HZ",
    help="The input's sample rate.",
)
@click.option(
    "-c",
    "--channels",
    type=Whole(1, MAX_CHANNELS),
    default=2,
    show_default=True,
    metavar="N",
    help="Its interleaved channels.",
)
@click.option(
    "--encoding",
    type=click.Choice(list(_ENCODINGS), case_sensitive=False),
    default="s16le",
    show_default=True,
    help="Its samples, as ffmpeg's -f names them.",
)
@click.option(
    "--block-ms",
    type=Whole(1, 10_000),
    default=100,
    show_default=True,
    metavar="MS",
    help="Gather this much before each pass. Less answers sooner, and takes more of a core.",
)
@click.option("--pcm", is_flag=True, help="Write the gated audio, in the input's format, and no JSON lines.")
@click.option(
    "--depth-db", type=Setting(Gating), metavar="DB", help="For --pcm: lower by this, and do not mute."
)
@section_options
@ramp_options
@detection_options
def stream(sample_rate: int, channels: int, encoding: str, block_ms: int, pcm: bool, **options: Any) -> None:
    """Read raw PCM on standard input, and print a JSON line as each vocal starts or ends.

    \b
    Examples:
      vocalgate stream --sample-rate 16000 --channels 1 < voice.raw
      ffmpeg -v error -i song.mp3 -f s16le -ar 44100 -ac 2 - | vocalgate stream
      arecord -t raw -f dat | vocalgate stream -r 48000 --pcm --depth-db 12 | aplay -f dat
    """
    from vocalgate.cli.batches import open_detector
    from vocalgate.detection.model import Model
    from vocalgate.rendering import piping
    from vocalgate.rendering.plugin import Gate

    given = set(options)
    options["depth_db"] = math.inf if options["depth_db"] is None else options["depth_db"]
    gating = take_gating(options)
    vocal, nonvocal = take_effects(options, gating)
    _check_usage(pcm, given - set(options))
    detector = open_detector(**{"model": _MODEL} | {k: v for k, v in options.items() if v is not None})
    model, smoothing, subtype = Model.load(detector.model), asdict(detector.smoothing), _ENCODINGS[encoding]
    pipe = cast(BufferedIOBase, sys.stdin.buffer)
    blocks = piping.read_blocks(pipe, subtype, channels, block_ms * sample_rate // 1000)
    if pcm:
        gate = Gate(model=model, vocal=vocal, nonvocal=nonvocal, **asdict(gating), **smoothing)
        gate.prepare(sample_rate, channels)
        output = piping.gated_pcm(gate, blocks, sample_rate, subtype)
    else:
        output = piping.event_lines(model.stream(sample_rate, channels, **smoothing), blocks)
    for data in output:
        if not _write(data):
            return


next(
    option for option in stream.params if option.name == "model"
).help = f"A built-in model or an .onnx file. It sets the smoothing defaults.  [default: {_MODEL}]"


def _check_usage(pcm: bool, gain_options: set[str]) -> None:
    for name in sorted(gain_options):
        if not pcm and is_typed(name):
            raise click.UsageError(f"--{name.replace('_', '-')} needs --pcm.")
    if sys.stdin is None or sys.stdin.isatty():
        raise click.UsageError("stream reads raw PCM from a pipe; --help shows how.")
    if sys.stdout is None or (pcm and sys.stdout.isatty()):
        raise click.UsageError("stream needs a pipe or a file for its output.")


def _write(data: bytes) -> bool:
    """False once the reader has left, which is how a pipeline ends."""
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    except OSError as error:
        console._discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise OutputError(f"standard output: {error.strerror}") from error
        return False
    return True
