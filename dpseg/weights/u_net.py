"""The U-Net that labels pixels, for objects and for the subject (Ronneberger and others, 2015).

It works at half size, with each 2 × 2 block's pixels as channels, so no detail is lost.
"""

from collections.abc import Mapping

import numpy as np

from dpseg.weights import Weights
from dpseg.weights.convolutional import Layer, activations

STRIDE = 32  # Of the coarsest layer, in pixels


def layers_of(channels: tuple[int, int, int, int], outputs: int) -> dict[str, Layer]:
    """`channels` go from the finest level to the coarsest two."""
    a, b, c, d = channels
    return {
        "down0": Layer(("filters",), 0, a),
        "skip0": Layer(("down0",), 0, a),
        "down1": Layer(("skip0",), 1, b),
        "skip1": Layer(("down1",), 1, b),
        "down2": Layer(("down1", "skip1"), 2, c),
        "more2": Layer(("down2",), 2, c),
        "skip2": Layer(("down2", "more2"), 2, c),
        "down3": Layer(("more2", "skip2"), 3, d),
        "skip3": Layer(("down3",), 3, d),
        "down4": Layer(("down3", "skip3"), 4, d),
        "more4": Layer(("down4",), 4, d),
        "up4": Layer(("down4", "more4"), 4, d),
        "join3": Layer(("skip3", "up4"), 3, d),
        "up3": Layer(("skip3", "join3"), 3, c),
        "join2": Layer(("skip2", "up3"), 2, c),
        "up2": Layer(("skip2", "join2"), 2, b),
        "join1": Layer(("skip1", "up2"), 1, b),
        "up1": Layer(("skip1", "join1"), 1, a),
        "join0": Layer(("skip0", "up1"), 0, a),
        "output": Layer(("down0", "join0"), 0, 4 * outputs, rectified=False),
    }


def log_odds(maps: np.ndarray, layers: Mapping[str, Layer], weights: Weights) -> np.ndarray:
    """(outputs, H, W), given (inputs, H, W) float32."""
    _, height, width = maps.shape
    padded = np.pad(maps, [(0, 0), (0, -height % STRIDE), (0, -width % STRIDE)], "edge")
    rows, columns = padded.shape[1] // 2, padded.shape[2] // 2
    blocks = padded.reshape(-1, rows, 2, columns, 2).transpose(0, 2, 4, 1, 3)
    found = activations(blocks.reshape(-1, rows, columns), layers, weights)["output"]
    whole = found.reshape(-1, 2, 2, rows, columns).transpose(0, 3, 1, 4, 2)
    return whole.reshape(-1, *padded.shape[1:])[:, :height, :width]
