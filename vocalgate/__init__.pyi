from vocalgate import features as features
from vocalgate.activity import Activity as Activity
from vocalgate.detection import detect as detect
from vocalgate.errors import AudioError as AudioError
from vocalgate.errors import LabelError as LabelError
from vocalgate.errors import ModelError as ModelError
from vocalgate.errors import OutputError as OutputError
from vocalgate.errors import VocalgateError as VocalgateError
from vocalgate.errors import VocalgateWarning as VocalgateWarning
from vocalgate.frontend import FrontEnd as FrontEnd
from vocalgate.gating import render as render
from vocalgate.model import Model as Model
from vocalgate.network import Network as Network
from vocalgate.plugin import Gate as Gate
from vocalgate.smoothing import Smoothing as Smoothing
from vocalgate.stream import Event as Event
from vocalgate.stream import Frames as Frames
from vocalgate.stream import Stream as Stream
from vocalgate.summary import Summary as Summary
from vocalgate.timeline import Segment as Segment
from vocalgate.wrapping import wrap_onnx as wrap_onnx

__version__: str
