"""Per-pixel feature maps: colour, texture energies, and the edge network's outputs."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from dpseg.arrays import halved
from dpseg.regions import edges
from dpseg.regions.scale import pixel_scale
from dpseg.runtime.cores import each
from dpseg.weights import Weights
from dpseg.weights.convolutional import activations

CHROMA_DOUBLED = np.array([1, 2, 2], np.float32)  # Light and shade change L more than a and b.


@dataclass(frozen=True, eq=False)
class PixelMaps:
    """Maps of a connected component. Some are at a half or a quarter of the size, rounded up.

    Attributes:
        pixels: The size of the whole picture, by which areas and lengths are scaled.
        valid: (h, w) which pixels belong to the component.
        lab: (h, w, 3) colours. Other pixels copy a near one of those, so a mask has no edge.
        edge: (h, w) the network's log odds of a border.
        texture: (h / 2, w / 2, 10) log energy of lightness, by direction and size.
        embedding: (h / 4, w / 4, 16) points that are near if pixels look like parts of one thing.
        saliency: (h / 4, w / 4) the chance that a pixel is part of a figure, not of its background.
        broad_edge: (h, w) as `edge`, but from the picture at half its size.
        tokens: (h / 4, w / 4, features) a transformer's tokens through the probe, if there are any.
    """

    pixels: int
    valid: np.ndarray
    lab: np.ndarray
    edge: np.ndarray
    texture: np.ndarray
    embedding: np.ndarray
    saliency: np.ndarray
    broad_edge: np.ndarray
    tokens: np.ndarray | None = None

    @classmethod
    def of(
        cls, lab: np.ndarray, valid: np.ndarray, pixels: int, network: Weights, threads: int
    ) -> Self:
        """The network sees the picture and its mirror image, and errs differently on each.

        It also sees both at half the size, and so twice as much of each pixel's surroundings.
        """
        height, width = valid.shape
        whole = _padded(lab)
        half = _padded(halved(whole.transpose(2, 0, 1)).transpose(1, 2, 0))
        straight, mirrored = each(
            lambda way: [_outputs(image, way, network) for image in (whole, half)], (1, -1), threads
        )
        fine, broad = (_averaged(*both) for both in zip(straight, mirrored, strict=True))

        def cropped(image: np.ndarray, step: int) -> np.ndarray:
            return image[: -(-height // step), : -(-width // step)].copy()

        saliency = cropped(fine.saliency, 4) + cropped(_doubled(broad.saliency), 4)
        return cls(
            pixels,
            valid,
            lab,
            cropped(_doubled(fine.edge), 1),
            cropped(fine.texture, 2),
            cropped(fine.embedding, 4),
            0.5 + 0.5 * np.tanh(saliency / 4),
            cropped(_doubled(_doubled(broad.edge)), 1),
        )

    @property
    def scale(self) -> float:
        return pixel_scale(self.pixels)


class _Outputs(NamedTuple):
    """What the network makes of one picture. Channels come last."""

    edge: np.ndarray
    saliency: np.ndarray
    embedding: np.ndarray
    texture: np.ndarray


def _padded(lab: np.ndarray) -> np.ndarray:
    margins = [(0, -side % edges.COARSEST) for side in lab.shape[:2]]
    return np.pad(lab, [*margins, (0, 0)], mode="symmetric")


def _outputs(lab: np.ndarray, way: int, network: Weights) -> _Outputs:
    """With a `way` of −1 the network sees the mirror image, and its maps are mirrored back."""
    maps = activations(edges.filter_bank(lab[:, ::way]), edges.LAYERS, network)
    wanted = maps["edge"], maps["saliency"], maps["embedding"], maps["filters"][edges.ENERGIES]
    edge, saliency, embedding, texture = (image[..., ::way].transpose(1, 2, 0) for image in wanted)
    return _Outputs(edge[..., 0], saliency[..., 0], embedding, texture)


def _averaged(a: _Outputs, b: _Outputs) -> _Outputs:
    embedding = np.concatenate([a.embedding, b.embedding], axis=2) * 0.5**0.5
    return _Outputs((a.edge + b.edge) / 2, (a.saliency + b.saliency) / 2, embedding, a.texture)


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
