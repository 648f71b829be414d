"""What vocalgate raises and warns of. Each message is one line that names the file and the cause."""


class VocalgateError(Exception):
    """A file, or the machine, keeps a job from being done. Wrong arguments raise ValueError instead."""


class AudioError(VocalgateError):
    """An audio file cannot be read."""


class EffectError(VocalgateError):
    """An effect cannot be loaded or run."""


class LabelError(VocalgateError):
    """A label or result file cannot be read."""


class ModelError(VocalgateError):
    """A model file cannot be loaded or run."""


class OutputError(VocalgateError):
    """An output cannot be written, or would replace a file that must stay."""


class VocalgateWarning(UserWarning):
    """The job was done, but the input is suspect: truncated, say, or holding NaN samples."""
