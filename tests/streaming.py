"""Feeds a stage in blocks of awkward sizes."""

import numpy as np


def split(values, seed, longest=None):
    """Cut along the first axis into blocks of log-uniform length, some of them empty."""
    rng, blocks, at = np.random.default_rng(seed), [], 0
    while at < len(values):
        size = int((1 + (longest or len(values))) ** rng.random() * (rng.random() > 0.1))
        blocks.append(values[at : at + size])
        at += size
    return blocks


def run(stage, values, seed=None):
    """All that a stage gives for a whole stream: in one push, or with a seed in random blocks."""
    blocks = [values] if seed is None else split(values, seed)
    return np.concatenate([*map(stage.push, blocks), stage.flush()])
