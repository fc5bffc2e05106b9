"""What is known of each pixel: its colour, its texture, and what the edge network makes of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dpseg.regions import edges
from dpseg.regions.scale import pixel_scale
from dpseg.runtime.cores import each

CHROMA_DOUBLED = np.array([1, 2, 2], np.float32)  # Light and shade change L more than a and b.


@dataclass(frozen=True, eq=False)
class Cues:
    """Maps of one piece of a picture. Some are at a half or a quarter of the size, rounded up.

    Attributes:
        pixels: The size of the whole picture, by which areas and lengths are scaled.
        valid: (h, w) which pixels belong to the piece.
        lab: (h, w, 3) colours. Other pixels copy a near one of the piece, so a mask has no edge.
        edge: (h, w) the network's log odds of a border.
        texture: (h / 2, w / 2, 10) log energy of lightness, by direction and size.
        kinship: (h / 4, w / 4, 16) points that are near if pixels look like parts of one thing.
    """

    pixels: int
    valid: np.ndarray
    lab: np.ndarray
    edge: np.ndarray
    texture: np.ndarray
    kinship: np.ndarray

    @classmethod
    def of(
        cls, lab: np.ndarray, valid: np.ndarray, pixels: int, network: edges.Weights, threads: int
    ) -> Self:
        """The network sees the picture and its mirror image, and errs differently on each."""
        height, width = valid.shape
        margins = [(0, -side % edges.COARSEST) for side in valid.shape]
        padded = np.pad(lab, [*margins, (0, 0)], mode="symmetric")

        def look(direction: int) -> list[np.ndarray]:
            maps = edges.activations(edges.filter_bank(padded[:, ::direction]), network)
            wanted = maps["edge"], maps["kinship"], maps["filters"][edges.ENERGIES]
            return [image[..., ::direction] for image in wanted]

        (edge, kinship, texture), (other_edge, other_kinship, _) = each(look, (1, -1), threads)
        edge = _doubled(_doubled((edge[0] + other_edge[0]).T / 2).T)[:height, :width]
        kinship = np.concatenate([kinship, other_kinship]) * 0.5**0.5
        texture, kinship = (
            image[:, : -(-height // step), : -(-width // step)].transpose(1, 2, 0).copy()
            for image, step in ((texture, 2), (kinship, 4))
        )
        return cls(pixels, valid, lab, edge, texture, kinship)

    @property
    def scale(self) -> float:
        return pixel_scale(self.pixels)


def _doubled(image: np.ndarray) -> np.ndarray:
    """Twice as many rows, by linear interpolation."""
    padded = np.pad(image, [(1, 1), (0, 0)], mode="edge") / 4
    rows = np.stack([0.75 * image + padded[:-2], 0.75 * image + padded[2:]], axis=1)
    return rows.reshape(-1, image.shape[1])


def shifted(image: np.ndarray, offsets: list[tuple[int, int]], stride: int) -> np.ndarray:
    """(h / stride, w / stride, offsets) an (h, w) image's values at some (dy, dx) from a grid."""
    height, width = image.shape
    reach = int(np.abs(offsets).max())
    padded = np.pad(image, reach, mode="edge")
    views = [
        padded[reach + dy :, reach + dx :][:height:stride, :width:stride] for dy, dx in offsets
    ]
    return np.stack(views, axis=-1)
