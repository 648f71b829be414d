"""A decoder for MP3, of which libsndfile would read each frame with two system calls: a tenth of its time."""

from __future__ import annotations

import os
from functools import partial
from types import SimpleNamespace
from typing import IO, Any

import soundfile

from vocalgate import _core
from vocalgate.audio.pcm import Block
from vocalgate.audio.sndfile import Decoder

_PIECE = 2**16


def can_read_ahead() -> bool:
    """Whether soundfile still has the private names that ``AheadDecoder`` needs."""
    return hasattr(soundfile, "_ffi") and hasattr(soundfile.SoundFile, "_init_virtual_io")


def open_reading_ahead(file: IO[bytes], offset: int = 0) -> Decoder:
    """A ``Decoder`` that cannot seek."""
    return (AheadDecoder if can_read_ahead() else Decoder)(file, offset)


class AheadDecoder(Decoder):
    """Decodes ``head``, and then the file from ``offset`` to ``end``.

    libsndfile reads through native callbacks, which need the GIL only once a piece and lose no error.
    """

    def __init__(self, file: IO[bytes], offset: int = 0, end: int | None = None, head: bytes = b"") -> None:
        size = len(head) + max(0, (file.seek(0, os.SEEK_END) if end is None else end) - offset)

        def fetch(position: int) -> bytes:
            if position < len(head):
                return head[position:]
            file.seek(offset + position - len(head))
            return file.read(max(0, min(_PIECE, size - position)))

        self._ahead = _core.ReadAhead(fetch, size)
        super().__init__(file, offset)

    def _attach(self, file: IO[bytes], offset: int) -> None:
        # These only make soundfile ask for the callbacks. It would take a format from a real file's name.
        nameless = SimpleNamespace(read=file.read, seek=file.seek, tell=file.tell)
        self._ahead.run(partial(soundfile.SoundFile.__init__, self, nameless))

    def _init_virtual_io(self, file: object) -> Any:
        ffi, addresses = soundfile._ffi, _core.ReadAhead.callbacks()
        return ffi.new("SF_VIRTUAL_IO*", {n: ffi.cast(f"sf_vio_{n}", a) for n, a in addresses.items()})

    def read(self, *, out: Block) -> Block:
        block: Block = self._ahead.run(partial(super().read, out=out))
        return block
