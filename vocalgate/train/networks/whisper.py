"""The first layers of Whisper's encoder (Radford et al. 2022), with a head that marks the voice."""

from __future__ import annotations

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from vocalgate.stages.frontend import FrontEnd
from vocalgate.train.networks.base import TorchNetwork

# Whisper's own, with the 400-sample window padded to a power of two.
FRONT_END = FrontEnd(n_fft=512, win_length=400, hop=160, n_mels=80, fmin=0, fmax=8000, floor=1e-12)
# Windows of ten seconds, whose attention costs a third of that of Whisper's thirty.
FRAMES = 1000
LAYERS = 5
STRIDE = 4
_WIDTH = 512
_HEADS = 8
# Above these layers each pair of tokens is averaged, which halves the later layers' cost at little loss.
_FINE_LAYERS = 2


class _Linear(nn.Module):
    """Keeps its weight as ONNX's MatMul takes it, so that the export keeps the weight's name."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(inputs, outputs))
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, x: Tensor) -> Tensor:
        if self.training:
            return torch.addmm(self.bias, x.flatten(0, 1), self.weight).view(*x.shape[:2], -1)
        return x @ self.weight + self.bias


class _Block(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.self_attn_layer_norm, self.final_layer_norm = nn.LayerNorm(_WIDTH), nn.LayerNorm(_WIDTH)
        self.q_proj, self.k_proj, self.v_proj, self.out_proj = (_Linear(_WIDTH, _WIDTH) for _ in range(4))
        self.fc1, self.fc2 = _Linear(_WIDTH, 4 * _WIDTH), _Linear(4 * _WIDTH, _WIDTH)

    def forward(self, x: Tensor) -> Tensor:
        normal = self.self_attn_layer_norm(x)
        q, k, v = (
            project(normal).reshape(x.shape[0], -1, _HEADS, _WIDTH // _HEADS).transpose(1, 2)
            for project in (self.q_proj, self.k_proj, self.v_proj)
        )
        x = x + self.out_proj(functional.scaled_dot_product_attention(q, k, v).transpose(1, 2).flatten(2))
        out: Tensor = x + self.fc2(functional.gelu(self.fc1(self.final_layer_norm(x))))
        return out


class WhisperNetwork(TorchNetwork):
    """``layers`` blocks of whisper-base on windows of ``frames``; the lowest ``frozen`` do not learn."""

    positions: Tensor

    def __init__(self, frames: int, layers: int = LAYERS, frozen: int = LAYERS) -> None:
        super().__init__()
        self.conv1 = nn.Conv1d(80, _WIDTH, 3, padding=1)
        self.conv2 = nn.Conv1d(_WIDTH, _WIDTH, 3, stride=2, padding=1)
        self.register_buffer("positions", torch.zeros(frames // 2, _WIDTH))
        self.layers = nn.ModuleList(_Block() for _ in range(layers))
        for module in self.conv1, self.conv2, self.layers[:frozen]:
            module.requires_grad_(False)
        self.head = nn.Sequential(
            nn.Dropout1d(0.1),
            nn.Conv1d(_WIDTH, 64, 3, stride=2, padding=1),
            nn.GELU(),
            nn.Conv1d(64, 64, 5, padding=4, dilation=2),
            nn.GELU(),
            nn.Conv1d(64, 64, 5, padding=10, dilation=5),
            nn.GELU(),
            nn.Conv1d(64, 1, 3, padding=1),
        )

    def load_pretrained(self) -> None:
        from huggingface_hub import hf_hub_download
        from safetensors.torch import load_file

        own = self.state_dict()
        for name, tensor in load_file(hf_hub_download("openai/whisper-base", "model.safetensors")).items():
            name = name.removeprefix("model.encoder.").replace("self_attn.", "")
            if name == "embed_positions.weight":
                self.positions.copy_(tensor[: len(self.positions)])
            elif name in own:
                own[name].copy_(tensor.T if tensor.ndim == 2 else tensor)

    def run(self, features: Tensor, states: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
        return self.decide(self.encode(features)), []

    def decide(self, encoded: Tensor) -> Tensor:
        """The head's raw logits for what ``encode`` gave."""
        logits: Tensor = self.head(encoded.transpose(1, 2))
        return logits.flatten(1)

    def encode(self, features: Tensor) -> Tensor:
        """``(batch, frames / 2, 512)``: the last layer's output, normalised."""
        # Whisper's scaling, except that every window is brought to one level, unless it is near silence.
        x = features.transpose(1, 2) / math.log(10)
        level = torch.log10(torch.exp(0.5 * features.amax(dim=2)).mean(dim=1) + 1e-4) * 2
        x = ((x - level[:, None, None]).clamp(-7, 3) + 4.3) / 4
        x = functional.gelu(self.conv2(functional.gelu(self.conv1(x)))).transpose(1, 2).contiguous()
        x = x + self.positions[: x.shape[1]].to(x.dtype)
        for layer in self.layers[:_FINE_LAYERS]:
            x = layer(x)
        x = (x[:, 0::2] + x[:, 1::2]) / 2
        for layer in self.layers[_FINE_LAYERS:]:
            x = layer(x)
        x = functional.layer_norm(x, (_WIDTH,))
        return torch.stack([x, x], dim=2).flatten(1, 2)
