"""The steps from samples to decisions: the frozen specs in a model file, and their streaming states."""
