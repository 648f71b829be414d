"""Training labels from originals and their instrumental versions (Humphrey et al., ISMIR 2017).

``catalogue`` proposes pairs, ``pairs`` checks and compares them, and ``miner`` does that for a library.
Nothing here needs the ``train`` extra.
"""
