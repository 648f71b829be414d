"""Two Gaussian mixtures on MFCCs, whose likelihoods are pooled between onsets."""
