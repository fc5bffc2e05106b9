"""What is known of each pixel: its colour, its classes and the texture round it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dpseg.regions.operations import blur, fill_from_nearest

CHROMA_DOUBLED = np.array([1, 2, 2], np.float32)  # Light and shade change L more than a and b.


@dataclass(frozen=True, eq=False)
class Cues:
    """Maps of a picture. Pixels that are not valid copy the nearest that is, so a mask has no edge.

    Attributes:
        valid: (h, w) which pixels hold data.
        lab: (h, w, 3) colours.
        roots: (h, w, K) square roots of the class probabilities, so that distance is Hellinger's.
        texture: (h, w, 6) log energy of lightness in four directions, and of two sizes of spot.
    """

    valid: np.ndarray
    lab: np.ndarray
    roots: np.ndarray
    texture: np.ndarray

    @classmethod
    def of(cls, lab: np.ndarray, probabilities: np.ndarray, valid: np.ndarray | None) -> Self:
        valid = np.ones(lab.shape[:2], bool) if valid is None else valid
        lab, probabilities = (fill_from_nearest(image, valid) for image in (lab, probabilities))
        lab = lab.astype(np.float32, copy=False)
        # The floor keeps squares clear of subnormal numbers, on which processors crawl.
        roots = np.sqrt(np.maximum(probabilities, 1e-8, dtype=np.float32))
        lightness = lab[..., :1]
        fine, coarse = blur(lightness, 0.8), blur(lightness, 2.0)
        responses = [differences(lightness - coarse, 1), 3 * (lightness - fine), fine - coarse]
        return cls(valid, lab, roots, np.log1p(np.abs(np.concatenate(responses, axis=-1))))


def shifted(image: np.ndarray, offsets: list[tuple[int, int]]) -> np.ndarray:
    """(h, w, offsets) a one-channel image's values at some (dy, dx) from each pixel."""
    height, width, _ = image.shape
    reach = int(np.abs(offsets).max())
    padded = np.pad(image[..., 0], reach, mode="edge")
    views = [padded[reach + dy :, reach + dx :][:height, :width] for dy, dx in offsets]
    return np.stack(views, axis=-1)


def differences(image: np.ndarray, step: int) -> np.ndarray:
    """(h, w, 4) central differences of a one-channel image: along x, a diagonal, y, the other."""
    ahead = [(0, step), (step, step), (step, 0), (step, -step)]
    return shifted(image, ahead) - shifted(image, [(-dy, -dx) for dy, dx in ahead])
