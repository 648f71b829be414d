"""An onnxruntime session that stays within limits: the only module that knows onnxruntime."""

from __future__ import annotations

import re
import threading
import time
from contextlib import suppress
from functools import cache
from typing import Any

from vocalgate.base.limits import MAX_GRAPH_BYTES, MAX_LOOP_SECONDS
from vocalgate.errors import ModelError

_TICK_SECONDS = 0.1
# How protobuf can end the tag and the length in front of a node's four-letter op_type.
_BEFORE_OP_TYPE = (b"\x22\x04", b"\x00\x04", b"\x84\x00", b"\x80\x00")


class OnnxSession:
    """Runs ONNX bytes, from any number of threads. ``source`` names the file in messages.

    The tensors of all ``capped`` sessions share MAX_GRAPH_BYTES, so they are for trials and not for batches.
    """

    def __init__(self, data: bytes, source: str, *, capped: bool = False) -> None:
        import onnxruntime

        self._source, self._capped = source, capped
        self._loops = _has_node(data, b"Loop") or _has_node(data, b"Scan")
        options = onnxruntime.SessionOptions()
        # Threads take whole runs, so their number cannot change the order of any sum.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        # A plan for each chunk length would be kept for ever.
        options.enable_mem_pattern = False
        options.add_session_config_entry("session.load_model_format", "ONNX")
        # Tensors stored in other files resolve under a path that cannot be a folder, so none is ever read.
        options.add_session_config_entry("session.model_external_initializers_file_folder_path", __file__)
        if capped:
            _register_capped_arena()
            options.add_session_config_entry("session.use_env_allocators", "1")
            # Weights are bounded by the file's size, but constants that are folded on loading by nothing.
            options.add_session_config_entry("session.use_device_allocator_for_initializers", "1")
            options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        try:
            self._session = onnxruntime.InferenceSession(
                data, options, providers=["CPUExecutionProvider"], enable_fallback=False
            )
        except Exception as error:  # onnxruntime's errors share no narrower base.
            raise ModelError(f"{source}: not a self-contained ONNX model ({_cause_of(error)})") from None
        self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map
        self.inputs: dict[str, tuple[Any, ...]] = {t.name: tuple(t.shape) for t in self._session.get_inputs()}

    def run(self, inputs: list[Any], failure: str) -> list[Any]:
        """Return all the graph's outputs, or raise a ModelError that begins with ``failure``."""
        import onnxruntime

        options, done = onnxruntime.RunOptions() if self._loops or self._capped else None, threading.Event()
        if options and self._capped:
            options.add_run_config_entry("memory.enable_memory_arena_shrinkage", "cpu:0")
        if self._loops:
            threading.Thread(target=_watch, args=(options, done), daemon=True).start()
        try:
            return list(self._session.run(None, dict(zip(self.inputs, inputs, strict=True)), options))
        except Exception as error:
            if options and options.terminate:
                cause = f"the graph loops past the limit of {MAX_LOOP_SECONDS:g} s for one chunk"
            elif self._capped and "Available memory" in str(error):
                cause = f"the graph needs more than the limit of {MAX_GRAPH_BYTES >> 20} MB for one chunk"
            else:
                raise ModelError(f"{failure} ({_cause_of(error)})") from None
            raise ModelError(f"{self._source}: {cause}") from None
        finally:
            done.set()


def _has_node(data: bytes, op_type: bytes) -> bool:
    return any(data.endswith(_BEFORE_OP_TYPE, 0, match.start()) for match in re.finditer(op_type, data))


def _watch(options: Any, done: threading.Event) -> None:
    """Stop a run that loops for too long. Only CPU time counts, so Ctrl-Z or a busy machine does no harm."""
    spent, before = 0.0, time.process_time()
    while spent < MAX_LOOP_SECONDS:
        if done.wait(_TICK_SECONDS):
            return
        now = time.process_time()
        spent, before = spent + min(now - before, _TICK_SECONDS), now
    options.terminate = True


@cache
def _register_capped_arena() -> None:
    """Create the limited memory pool that ``capped`` sessions share. Other sessions ignore it."""
    import onnxruntime as ort

    device = ort.OrtMemoryInfo("Cpu", ort.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, ort.OrtMemType.DEFAULT)
    # Strategy 1 grows by what is asked for, and can give all of it back.
    settings = ort.OrtArenaCfg({"max_mem": MAX_GRAPH_BYTES, "arena_extend_strategy": 1})
    with suppress(Exception):  # The host program has registered its own, and its limit holds.
        ort.create_and_register_allocator(device, settings)


def _cause_of(error: Exception) -> str:
    return " ".join(str(error).split(" : ", 3)[-1].split())[:200]
