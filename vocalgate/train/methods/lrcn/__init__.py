"""A U-Net separates the voice, and a convolutional LSTM classifies it (Romero-Arenas et al., 2022).

``separator`` trains the ``unet`` on ``remixes``, and ``recipe`` trains the ``network`` on what it separates.
"""
