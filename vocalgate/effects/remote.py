"""Runs a chain with VST3 plugins in a child process.

pedalboard loads a plugin only on a process's main thread, where no task of a batch runs. This way a plugin
that crashes also fails just one input, and what it prints cannot get into a stream of audio.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import warnings
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

from vocalgate.audio.pcm import Block
from vocalgate.effects.syntax import Effect
from vocalgate.errors import EffectError, VocalgateWarning


class Remote:
    """A Processor that runs effects in another process. With no ``layout`` it only checks that they load."""

    def __init__(self, effects: Sequence[Effect], layout: tuple[int, int] | None) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            # Ctrl-C is for the parent, whose end closes the child's input.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        weakref.finalize(self, _end, self._child)
        latency, messages = self._ask((effects, layout))
        self.latency: int = latency
        for message in messages:
            warnings.warn(message, VocalgateWarning, stacklevel=2)

    def push(self, block: Block, /) -> Block:
        done: Block = self._ask(block)
        return done

    def _ask(self, request: object) -> Any:
        assert self._child.stdin is not None and self._child.stdout is not None
        try:
            _send(request, self._child.stdin)
            answer = pickle.load(self._child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise EffectError("a VST3 plugin crashed") from None
        if isinstance(answer, EffectError):
            raise answer
        return answer


def _send(value: object, pipe: IO[bytes]) -> None:
    pickle.dump(value, pipe)
    pipe.flush()


def _end(child: subprocess.Popen[bytes]) -> None:
    child.kill()
    with suppress(OSError), child:  # Closes the pipes, and waits.
        pass


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    from vocalgate.effects.catalogue import build
    from vocalgate.effects.hosting import host

    try:
        effects, layout = pickle.load(sys.stdin.buffer)
        board = build(effects)
        if layout is None:
            return _send((0, []), answers)
        with warnings.catch_warnings(record=True) as caught:
            processor = host(board, *layout)
        messages = [str(each.message) for each in caught if each.category is VocalgateWarning]
        _send((processor.latency, messages), answers)
        while sys.stdin.buffer.peek():  # type: ignore[union-attr]
            _send(processor.push(pickle.load(sys.stdin.buffer)), answers)
    except EffectError as error:
        _send(error, answers)


if __name__ == "__main__":
    _serve()
