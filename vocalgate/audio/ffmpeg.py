"""Decoding through the ffmpeg program, for what soundfile cannot read."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from vocalgate.audio.source import DAMAGED, TRUNCATED, Blocks, DecodeError, Source
from vocalgate.audio.wav import read_header, read_pcm

# Only containers that hold their own data: no playlist, manifest or script, which could name other files.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,dv,eac3,flac,flv,iff,loas,matroska,mlp,mov,mp3,mpc,"
    "mpc8,mpeg,mpegts,mxf,nut,ogg,oma,rm,shn,sox,spdif,tak,truehd,tta,voc,w64,wav,wtv,wv,xwma"
)
_LOSSLESS = re.compile(
    r"pcm_(?!alaw|mulaw)|alac|flac|wavpack|ape|tta|tak|shorten|truehd|mlp|wmalossless|mp4als|ralf|.*DTS-HD MA"
)
_SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32", "s64": "DOUBLE", "dbl": "DOUBLE"}
_CAUSES = {
    "does not contain any stream": "it has no audio track",
    "moov atom not found": "the file is truncated or damaged: its MP4 index is missing",
    "not on whitelist": "not an audio or video file",
    "Invalid data found": "not audio, or damaged beyond reading",
    "Failed to read frame size": "not audio, or damaged beyond reading",
    "(codec none) not found": "its codec is unknown, or it is copy-protected",
}
_LOG_BYTES = 2**20


def open_ffmpeg(path: Path, stack: ExitStack, reason: str, skip: int) -> Source:
    """``reason`` says why soundfile would not do, for the user who has no ffmpeg."""
    if (program := shutil.which("ffmpeg")) is None:
        install = {"darwin": "brew install ffmpeg", "win32": "winget install ffmpeg"}
        how = install.get(sys.platform, "sudo apt install ffmpeg")
        raise DecodeError(f"{reason}; install ffmpeg to read more kinds of file ({how}, or see ffmpeg.org)")
    url = f"file:{path.absolute()}"
    if skip:
        url = f"subfile,,start,{skip},end,0,,:{url}"
    # Doubles hold every sample format exactly, so no second process has to ask for the format first.
    command = [
        *(program, "-nostdin", "-hide_banner", "-nostats", "-loglevel", "level+info"),
        *("-protocol_whitelist", "file,subfile", "-format_whitelist", _CONTAINERS, "-threads", "1"),
        *("-i", url, "-vn", "-sn", "-dn", "-map_metadata", "-1"),
        *("-c:a", "pcm_f64le", "-f", "wav", "pipe:1"),
    ]
    # The log is a file, since an unread pipe would fill and block. Appending lets us read it meanwhile.
    log = stack.enter_context(tempfile.TemporaryFile("a+b", buffering=0))  # noqa: SIM115
    environment = {key: value for key, value in os.environ.items() if key != "FFREPORT"}
    process = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=log,
        env=environment | {"AV_LOG_FORCE_NOCOLOR": "1"},
        start_new_session=True,  # Ctrl-C is ours to handle: ffmpeg would take it for the end of the file.
    )
    stack.enter_context(process)
    stack.callback(process.kill)
    assert process.stdout is not None
    output = process.stdout
    try:
        header = read_header(output)
    except DecodeError:
        process.wait()
        raise DecodeError(_cause(_read_log(log))) from None

    def read(dtype: str) -> Blocks:
        frames = 0
        for block in read_pcm(output, "DOUBLE", header.channels, sys.maxsize):
            frames += len(block)
            yield block
        if process.wait() != 0 or frames == 0:
            raise DecodeError(_cause(_read_log(log)))
        return _problem(_read_log(log), frames / header.sample_rate)

    return Source(header.sample_rate, header.channels, _subtype(_read_log(log)), read, may_hold_nan=True)


def _read_log(log: IO[bytes]) -> str:
    log.seek(0)
    return log.read(_LOG_BYTES).decode(errors="replace")


def _subtype(log: str) -> str:
    """The depth of the stream that ffmpeg chose, from a line like ``Audio: alac, ..., s32p (24 bit)``."""
    chosen = re.search(r"Stream #0:(\d+) -> #0:0", log)
    stream = chosen and re.search(rf"Stream #0:{chosen[1]}\b\S*: Audio: (.*)", log)
    if not stream or not _LOSSLESS.match(stream[1]):
        return "FLOAT"
    depth = re.search(r", (u8|s16|s32|s64|dbl)p?\b(?: \((\d+) bit\))?", stream[1])
    if depth and depth[1] == "s32" and int(depth[2] or 32) <= 24:
        return "PCM_24"
    return _SUBTYPES[depth[1]] if depth else "FLOAT"


def _cause(log: str) -> str:
    for sign, cause in _CAUSES.items():
        if sign in log:
            return cause
    errors = re.findall(r"\[(?:error|fatal)\] (?:.*file:.*: )?(.*\S)", log)
    return f"ffmpeg cannot decode it: {errors[0]}" if errors else "ffmpeg found no audio, or was stopped"


def _problem(log: str, seconds: float) -> str | None:
    if re.search(r"partial file|ended prematurely", log):
        return TRUNCATED
    if "Packet corrupt" in log:
        return DAMAGED
    # Errors before the streams are listed come from probing them all, cover art and video included.
    if re.search(r"\[error\]|corrupt (input packet|decoded frame)", log.partition("Stream mapping:")[2]):
        return DAMAGED
    # The container's duration is the audio's only where it is not an estimate and nothing else plays.
    inputs = log.partition("Stream mapping:")[0]
    playing = [line for line in re.findall(r"Stream #0:.*", inputs) if "attached pic" not in line]
    stated = re.search(r"Duration: (\d+):(\d+):([\d.]+)", inputs)
    if stated and len(playing) == 1 and "Estimating duration" not in inputs:
        missing = int(stated[1]) * 3600 + int(stated[2]) * 60 + float(stated[3]) - seconds
        return TRUNCATED if missing > 0.5 else None
    return None
