"""The long runs that made the shipped models, for a GPU. docs/training.md has the commands."""
