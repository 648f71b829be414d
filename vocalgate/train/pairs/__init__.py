"""Training on pairs of an original and its instrumental: where they come from, and how they are sampled."""
