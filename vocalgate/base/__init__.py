"""Plain data and small rules, which everything else builds on."""
