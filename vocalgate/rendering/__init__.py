"""Acting on a result: gated, ducked, split and sliced audio."""
