"""The PyTorch networks. Each maps ``(batch, frames, n_mels)`` and any states to logits and new states."""
