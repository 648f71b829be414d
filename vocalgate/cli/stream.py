"""``vocalgate stream``."""

from __future__ import annotations

import sys
from dataclasses import asdict, fields
from io import BufferedIOBase
from typing import cast

import click

from vocalgate.base.envelope import Gating
from vocalgate.base.limits import MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE
from vocalgate.cli import console
from vocalgate.cli.detection import DetectionOptions
from vocalgate.cli.options import detection_options_for, pass_as
from vocalgate.cli.render_options import RenderOptions, ramp_options, section_options
from vocalgate.cli.settings import flag_of, is_typed
from vocalgate.cli.values import Setting, Whole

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
    "--depth-db",
    type=Setting(Gating),
    default=Gating.depth_db,
    metavar="DB",
    help="For --pcm: lower by this much.  [default: mute]",
)
@section_options
@ramp_options
@pass_as("render", RenderOptions)
@detection_options_for(_MODEL)
def stream(
    detection: DetectionOptions,
    render: RenderOptions,
    sample_rate: int,
    channels: int,
    encoding: str,
    block_ms: int,
    pcm: bool,
) -> None:
    """Read raw PCM on standard input, and print a JSON line as each vocal starts or ends.

    \b
    Examples:
      vocalgate stream --sample-rate 16000 --channels 1 < voice.raw
      ffmpeg -v error -i song.mp3 -f s16le -ar 44100 -ac 2 - | vocalgate stream
      arecord -t raw -f dat | vocalgate stream -r 48000 --pcm --depth-db 12 | aplay -f dat
    """
    from vocalgate.detection.model import Model
    from vocalgate.rendering import piping
    from vocalgate.rendering.gate import Gate

    vocal, nonvocal = render.effects()
    _check_usage(pcm)
    detector = detection.model_finder(default=_MODEL)
    model, smoothing, subtype = Model.load(detector.model), asdict(detector.smoothing), _ENCODINGS[encoding]
    pipe = cast(BufferedIOBase, sys.stdin.buffer)
    blocks = piping.read_blocks(pipe, subtype, channels, block_ms * sample_rate // 1000)
    if pcm:
        gate = Gate(model=model, vocal=vocal, nonvocal=nonvocal, **asdict(render.gating), **smoothing)
        gate.prepare(sample_rate, channels)
        output = piping.gated_pcm(gate, blocks, sample_rate, subtype)
    else:
        output = piping.event_lines(model.stream(sample_rate, channels, **smoothing), blocks)
    for data in output:
        if not console.result_bytes(data):
            return


def _check_usage(pcm: bool) -> None:
    for name in sorted(["vocal_fx", "nonvocal_fx", *(field.name for field in fields(Gating))]):
        if not pcm and is_typed(name):
            raise click.UsageError(f"{flag_of(name)} needs --pcm.")
    if sys.stdin is None or sys.stdin.isatty():
        raise click.UsageError("stream reads raw PCM from a pipe; --help shows how.")
    if sys.stdout is None or (pcm and sys.stdout.isatty()):
        raise click.UsageError("stream needs a pipe or a file for its output.")
