"""Audio features, streaming and vectorised. A ``FrontEnd`` lists them, and one FFT a frame serves them all.

Examples
--------
>>> import soundfile
>>> from vocalgate.features import MFCC, Chroma, FrontEnd
>>> audio, sample_rate = soundfile.read("song.flac")
>>> rows = FrontEnd(features=[MFCC(count=13, deltas=1), Chroma()]).extract(audio, sample_rate)
>>> rows.shape[1]
38
"""

from vocalgate.stages.features.chroma import Chroma as Chroma
from vocalgate.stages.features.cqt import CQT as CQT
from vocalgate.stages.features.lfpc import LFPC as LFPC
from vocalgate.stages.features.lpc import LPC as LPC
from vocalgate.stages.features.lpcc import LPCC as LPCC
from vocalgate.stages.features.mel import Mel as Mel
from vocalgate.stages.features.mfcc import MFCC as MFCC
from vocalgate.stages.features.onsetstrength import OnsetStrength as OnsetStrength
from vocalgate.stages.features.plp import PLP as PLP
from vocalgate.stages.features.spectral import Spectral as Spectral
from vocalgate.stages.frontend import FrontEnd as FrontEnd

__all__ = [name for name in dir() if not name.startswith("_")]
