"""The log-mel spectrum."""

from __future__ import annotations

import numpy as np

from vocalgate import _core
from vocalgate.base.checks import check_range
from vocalgate.stages.banks import mel_bank
from vocalgate.stages.features import Feature
from vocalgate.stages.framing import Framing


class Mel(Feature):
    """The log-mel spectrum: the natural logarithm of librosa's ``melspectrogram``.

    The front end's ``n_mels``, ``fmin``, ``fmax`` and ``floor`` set the bands.

    Parameters
    ----------
    deltas : {0, 1, 2}, default 0
        How many derivatives in time to append.
    delta_width : int, default 9
        The frames that a derivative is fitted to: an odd number from 3 to 99.

    Attributes
    ----------
    kind : str
        The feature's name in a model file.

    Examples
    --------
    >>> from vocalgate.features import FrontEnd, Mel
    >>> FrontEnd(n_mels=80, features=[Mel()]).width
    80
    """

    def _check(self, framing: Framing) -> None:
        super()._check(framing)
        check_range("fmax", framing.fmax, 1, framing.sample_rate / 2)

    def _width(self, framing: Framing) -> int:
        return framing.n_mels

    def _build(self, framing: Framing) -> _core.Feature:
        return _core.Feature.cepstrum(
            mel_bank(framing), framing.floor, np.eye(framing.n_mels, dtype=np.float32)
        )
