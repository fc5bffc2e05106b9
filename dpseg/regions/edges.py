"""The edge network: each pixel's boundary odds, affinity embedding and saliency.

It is a small U-Net (Ronneberger, Fischer and Brox, 2015) on a fixed filter bank.
"""

import numpy as np

from dpseg.arrays import halved
from dpseg.regions.operations import blur
from dpseg.weights.convolutional import Layer

COARSEST = 16  # A picture's sides must be multiples of this: one pixel of the deepest layer.
FILTERS = (
    *"Lab",
    *(f"detail at {place}" for place in ("0, 0", "0, 1", "1, 0", "1, 1")),
    *(f"{size} gradient at {angle}°" for size in ("fine", "coarse") for angle in (0, 45, 90, 135)),
    *(f"{size} {kind}" for kind in ("spots", "chroma gradient") for size in ("fine", "coarse")),
)
ENERGIES = np.s_[7:17]  # The filters that describe the texture of lightness.


LAYERS = {
    "down0": Layer(("filters",), 0, 16),
    "down1a": Layer(("down0",), 1, 32),
    "direct1": Layer(("filters",), 1, 32),
    "down1": Layer(("down1a", "direct1"), 1, 32),
    "down2a": Layer(("down1",), 2, 48),
    "down2": Layer(("down2a",), 2, 48),
    "down3a": Layer(("down2",), 3, 48),
    "down3": Layer(("down3a",), 3, 48),
    "up2": Layer(("down2", "down3"), 2, 32),
    "up1a": Layer(("down1", "up2"), 1, 32),
    "up1": Layer(("up1a",), 1, 16),
    "up0": Layer(("down0", "up1"), 0, 16),
    "edge": Layer(("up0",), 0, 1, rectified=False),  # Log odds of a border
    "embedding": Layer(("up1a",), 1, 8, rectified=False),  # Near for pixels of one segment
    "saliency": Layer(("up1a",), 1, 1, rectified=False),  # Log odds of figure against background
}


def filter_bank(lab: np.ndarray) -> np.ndarray:
    """(len(FILTERS), h / 2, w / 2) colour, fine detail and log energies of an (h, w, 3) picture."""
    colour = np.ascontiguousarray(lab.transpose(2, 0, 1))
    lightness, half = colour[0], halved(colour)
    fine, coarse = (blur(lightness[..., None], sigma)[..., 0] for sigma in (0.8, 2.0))
    detail = np.arcsinh((lightness - coarse) / 2)
    spots = np.stack([3 * (lightness - fine), 2 * (fine - coarse)])
    chroma = [_differences(half[c], 1)[::2] for c in (1, 2)]
    wide_chroma = [_differences(half[c], 2)[::2] for c in (1, 2)]
    energies = [
        halved(np.abs(_differences(lightness, 1))),
        np.abs(_differences(halved(fine[None])[0], 1)),
        halved(np.abs(spots)),
        *(np.abs(np.concatenate(s)).sum(axis=0, keepdims=True) for s in (chroma, wide_chroma)),
    ]
    return np.concatenate(
        [
            half[:1] / 20 - 2.5,
            np.arcsinh(half[1:] / 12),
            [detail[dy::2, dx::2] for dy in (0, 1) for dx in (0, 1)],
            np.log(np.concatenate(energies) + 0.5) - 1,
        ]
    )


def _differences(image: np.ndarray, step: int) -> np.ndarray:
    """(4, h, w) central differences: along x, a diagonal, y, and the other diagonal."""
    height, width = image.shape
    padded = np.pad(image, step, mode="edge")

    def at(dy: int, dx: int) -> np.ndarray:
        return padded[step + dy :, step + dx :][:height, :width]

    ahead = [(0, step), (step, step), (step, 0), (step, -step)]
    return np.stack([at(dy, dx) - at(-dy, -dx) for dy, dx in ahead])
