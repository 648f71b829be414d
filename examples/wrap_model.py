"""Run a network that was trained elsewhere. Needs the onnx package.

    python examples/wrap_model.py mine.onnx
    vocalgate detect song.mp3 --model mine.onnx

The network here stands in for yours. It only asks whether the sound is loud, which suits a clean vocal stem.
"""

import sys
import tempfile
from pathlib import Path

import onnx

import vocalgate

# Log-mel frames in, one logit a frame out. From PyTorch, torch.onnx.export writes such a file.
GRAPH = """
<ir_version: 8, opset_import: ["" : 17]>
loudness (float[1, frames, 40] features) => (float[1, frames] logits) {
    peak = ReduceMax <axes = [2], keepdims = 0> (features)
    offset = Constant <value = float {5}> ()
    logits = Add(peak, offset)
}
"""

with tempfile.TemporaryDirectory() as folder:
    foreign = Path(folder, "foreign.onnx")
    onnx.save(onnx.parser.parse_model(GRAPH), foreign)
    vocalgate.wrap_onnx(
        foreign,
        sys.argv[1],
        # The features that it was trained on, and how far in time it looks.
        front_end=vocalgate.FrontEnd(n_fft=512, win_length=400, hop=160, n_mels=40),
        network=vocalgate.Network(mode="convolutional", stride=1, context=0),
        smoothing=vocalgate.Smoothing(min_gap_ms=300),
    )
print(vocalgate.Model.load(sys.argv[1]))
