"""From a model file to a result."""
