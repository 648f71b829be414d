"""A CNN on constant-Q spectra, trained on pairs of an original and its instrumental (Humphrey et al., 2017).

``examples`` gathers the pairs, which ``vocalgate mine`` finds, and ``sampling`` draws windows from them.
"""
