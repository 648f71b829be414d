"""The PyTorch networks of vocalgate's own models, and the base class of every network."""
