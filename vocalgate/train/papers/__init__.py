"""What the recipes of the published methods share, beyond what every recipe does."""
