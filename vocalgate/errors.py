"""What vocalgate raises and warns of. Each message is one line that names the file and the cause."""


class VocalgateError(Exception):
    """A file, or the machine, keeps a job from being done. This is the base of vocalgate's own errors.

    The message is one line that names the file and the cause. Wrong arguments raise ValueError or TypeError.

    Examples
    --------
    >>> try:
    ...     vocalgate.detect("missing.flac")
    ... except vocalgate.VocalgateError as error:
    ...     print(error)
    missing.flac: ...
    """


class AudioError(VocalgateError):
    """An audio file cannot be read.

    Examples
    --------
    >>> try:
    ...     vocalgate.detect("missing.flac")
    ... except vocalgate.AudioError as error:
    ...     print(error)
    missing.flac: ...
    """


class EffectError(VocalgateError):
    """An effect cannot be loaded or run.

    Examples
    --------
    >>> from pedalboard import LowpassFilter
    >>> activity, too_high = vocalgate.detect("song.flac"), LowpassFilter(30_000)
    >>> try:
    ...     vocalgate.render("song.flac", "dull.wav", activity, vocal=too_high)
    ... except vocalgate.EffectError as error:
    ...     print(error)
    song.flac: an effect is unstable; is a frequency above half the sample rate?
    """


class LabelError(VocalgateError):
    """A label or result file cannot be read.

    Examples
    --------
    >>> try:
    ...     vocalgate.Activity.load("missing.lab")
    ... except vocalgate.LabelError as error:
    ...     print(error)
    missing.lab: ...
    """


class ModelError(VocalgateError):
    """A model file cannot be loaded or run.

    Examples
    --------
    >>> try:
    ...     vocalgate.Model.load("fsat")
    ... except vocalgate.ModelError as error:
    ...     print(error)
    fsat: neither a model file nor one of accurate, ...
    """


class OutputError(VocalgateError):
    """An output cannot be written, or would replace a file that must stay.

    Examples
    --------
    >>> try:
    ...     vocalgate.render("song.flac", "song.flac", vocalgate.detect("song.flac"))
    ... except vocalgate.OutputError as error:
    ...     print(error)
    song.flac: is the source, which a render never replaces
    """


class VocalgateWarning(UserWarning):
    """The job was done, but the input is suspect: it is truncated, say, or has NaN samples.

    Examples
    --------
    To treat such input as an error:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=vocalgate.VocalgateWarning):
    ...     activity = vocalgate.detect("song.flac")
    """
