"""Find where the voice is in music, and act on it."""
