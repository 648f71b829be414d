"""The stated limits. Each lies well above what users bring, and bounds the memory a bad file can claim."""

from numbers import Real

MAX_CHANNELS = 64
MAX_GAP_SECONDS = 3600
MIN_SAMPLE_RATE = 1_000
MAX_SAMPLE_RATE = 768_000
MAX_LABEL_BYTES = 16 * 2**20
"""A .lab or .json file."""
MAX_LABEL_ROWS = 200_000
MAX_LABEL_LINE = 1_000
MAX_LABEL_SECONDS = 48 * 3600
"""The length of a recording that a label or result file may describe."""
MAX_COLLECTION_BYTES = 256 * 2**20
"""A rekordbox collection to merge into."""
MAX_MASK_BYTES = 256 * 2**20
"""The arrays of an .npz file, unpacked."""
MAX_GRAPH_BYTES = 1024 * 2**20
"""The tensors that a model's graph holds at once, beside its weights."""
MAX_LOOP_SECONDS = 5
"""One run of a graph that has a loop. Any other graph ends by itself."""


def check_layout(sample_rate: float, channels: int) -> None:
    """Raise ValueError unless both are whole numbers within the limits."""
    if not _is_whole(sample_rate, MIN_SAMPLE_RATE, MAX_SAMPLE_RATE):
        raise ValueError(
            f"the sample rate must be a whole number from {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz, "
            f"not {sample_rate!r}"
        )
    if not _is_whole(channels, 1, MAX_CHANNELS):
        raise ValueError(f"the number of channels must be from 1 to {MAX_CHANNELS}, not {channels!r}")


def _is_whole(value: float, low: int, high: int) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= value <= high and value % 1 == 0
