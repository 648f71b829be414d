"""Training material that a corpus of songs lacks. Both classes pass through every process."""
