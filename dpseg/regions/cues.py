"""What is known of each pixel: its colour, its texture, and what the edge network makes of it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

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
        figure: (h / 4, w / 4) the chance that a pixel is part of a thing, and not of its ground.
        broad_edge: (h, w) as `edge`, but from the picture at half its size.
    """

    pixels: int
    valid: np.ndarray
    lab: np.ndarray
    edge: np.ndarray
    texture: np.ndarray
    kinship: np.ndarray
    figure: np.ndarray
    broad_edge: np.ndarray

    @classmethod
    def of(
        cls, lab: np.ndarray, valid: np.ndarray, pixels: int, network: edges.Weights, threads: int
    ) -> Self:
        """The network sees the picture and its mirror image, and errs differently on each.

        It also sees both at half the size, and so twice as much of each pixel's surroundings.
        """
        height, width = valid.shape
        whole = _padded(lab)
        half = _padded(edges.halved(whole.transpose(2, 0, 1)).transpose(1, 2, 0))
        straight, mirrored = each(
            lambda way: [_look(image, way, network) for image in (whole, half)], (1, -1), threads
        )
        fine, broad = (_together(*looks) for looks in zip(straight, mirrored, strict=True))

        def cropped(image: np.ndarray, step: int) -> np.ndarray:
            return image[: -(-height // step), : -(-width // step)].copy()

        figure = cropped(fine.figure, 4) + cropped(_doubled(broad.figure), 4)
        return cls(
            pixels,
            valid,
            lab,
            cropped(_doubled(fine.edge), 1),
            cropped(fine.texture, 2),
            cropped(fine.kinship, 4),
            0.5 + 0.5 * np.tanh(figure / 4),
            cropped(_doubled(_doubled(broad.edge)), 1),
        )

    @property
    def scale(self) -> float:
        return pixel_scale(self.pixels)


class _Look(NamedTuple):
    """What the network makes of one picture. Channels come last."""

    edge: np.ndarray
    figure: np.ndarray
    kinship: np.ndarray
    texture: np.ndarray


def _padded(lab: np.ndarray) -> np.ndarray:
    margins = [(0, -side % edges.COARSEST) for side in lab.shape[:2]]
    return np.pad(lab, [*margins, (0, 0)], mode="symmetric")


def _look(lab: np.ndarray, way: int, network: edges.Weights) -> _Look:
    """With a `way` of −1 the network sees the mirror image, and its maps are mirrored back."""
    maps = edges.activations(edges.filter_bank(lab[:, ::way]), network)
    wanted = maps["edge"], maps["figure"], maps["kinship"], maps["filters"][edges.ENERGIES]
    edge, figure, kinship, texture = (image[..., ::way].transpose(1, 2, 0) for image in wanted)
    return _Look(edge[..., 0], figure[..., 0], kinship, texture)


def _together(a: _Look, b: _Look) -> _Look:
    kinship = np.concatenate([a.kinship, b.kinship], axis=2) * 0.5**0.5
    return _Look((a.edge + b.edge) / 2, (a.figure + b.figure) / 2, kinship, a.texture)


def _doubled(image: np.ndarray) -> np.ndarray:
    """Twice as many columns and rows, by linear interpolation."""
    for _ in range(2):
        padded = np.pad(image.T, [(1, 1), (0, 0)], mode="edge") / 4
        rows = np.stack([0.75 * image.T + padded[:-2], 0.75 * image.T + padded[2:]], axis=1)
        image = rows.reshape(-1, len(image))
    return image


def shifted(image: np.ndarray, offsets: list[tuple[int, int]], stride: int) -> np.ndarray:
    """(h / stride, w / stride, offsets) an (h, w) image's values at some (dy, dx) from a grid."""
    height, width = image.shape
    reach = int(np.abs(offsets).max())
    padded = np.pad(image, reach, mode="edge")
    views = [
        padded[reach + dy :, reach + dx :][:height:stride, :width:stride] for dy, dx in offsets
    ]
    return np.stack(views, axis=-1)
