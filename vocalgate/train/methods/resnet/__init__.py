"""ResNets with attention on log-mel images, and their two baselines (Gui et al., 2022).

``plain``, ``se``, ``sdp``, ``shallow_cnn`` and ``bi_lstm`` are recipes, and ``training`` is their base.
"""
