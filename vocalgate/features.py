"""Audio features, streaming and vectorised. A ``FrontEnd`` lists them, and one FFT a frame serves them all.

``FrontEnd(features=(MFCC(count=13, deltas=1), Chroma())).extract(audio, sample_rate)`` gives a row a frame.
"""

from vocalgate.stages.feature_base import Mel
from vocalgate.stages.feature_kinds import CQT, LFPC, LPC, LPCC, MFCC, PLP, Chroma, OnsetStrength, Spectral
from vocalgate.stages.frontend import FrontEnd

__all__ = [
    "CQT",
    "LFPC",
    "LPC",
    "LPCC",
    "MFCC",
    "PLP",
    "Chroma",
    "FrontEnd",
    "Mel",
    "OnsetStrength",
    "Spectral",
]
