"""How each superpixel looks: colour, texture and embedding at three scales, layout and tokens."""

from dataclasses import dataclass

import numpy as np

from dpseg.arrays import bilinear
from dpseg.groups.marks import tuned
from dpseg.regions.cut import Cut, geodesic
from dpseg.regions.maps import PixelMaps
from dpseg.regions.operations import blur

SCALES = ("superpixel", "window", "region")
LAYOUT = ("saliency", "region's saliency", "depth", "distance from the frame")
_TEXTURES, _EMBEDDING = 13, 16  # How many features of an appearance are of each part
COARSE_TEXTURE = np.s_[-2:]  # Of those of texture: the energies of the two largest spots


@dataclass(frozen=True, eq=False)
class Descriptors:
    """What is measured of n superpixels.

    Attributes:
        appearance: (n, SCALES, F); `columns` says which of the F are which.
        layout: (n, LAYOUT) where each lies, as a figure or as its ground.
        tokens: (n, E) of length 1, from a pretrained network; or None.
        within: (F, F) the covariance within regions: differences that are likely to mean nothing.
        variance: (F,) over the whole slice.
    """

    appearance: np.ndarray
    layout: np.ndarray
    tokens: np.ndarray | None
    within: np.ndarray
    variance: np.ndarray

    @property
    def colour(self) -> np.ndarray:
        return self.appearance[:, 0, columns(len(self.variance))["colour"]]


def columns(features: int) -> dict[str, slice]:
    """The parts of an appearance with so many features. Texture includes local contrast."""
    channels = (features - _TEXTURES - _EMBEDDING) // 2
    return {
        "colour": slice(channels),
        "contrast": slice(channels, 2 * channels),
        "texture": slice(2 * channels, features - _EMBEDDING),
        "embedding": slice(features - _EMBEDDING, features),
        "all": slice(features),
    }


def whitening(
    within: np.ndarray, variance: np.ndarray, shrinkage: float = tuned.SHRINKAGE
) -> np.ndarray:
    """(F, F) to coordinates whose squared distance is Mahalanobis's, per feature that varies."""
    varies = variance > 0
    unit = np.divide(1, np.sqrt(variance), out=np.zeros(len(variance)), where=varies)
    values, axes = np.linalg.eigh(within * np.outer(unit, unit))
    scale = np.sqrt((values.clip(0) + shrinkage) * max(varies.sum(), 1))
    return (unit[:, None] * axes / scale).astype(np.float32)


def describe(
    graph: Cut,
    colours: np.ndarray,
    spread: np.ndarray,
    maps: PixelMaps,
    tokens: np.ndarray | None,
) -> Descriptors:
    """`colours` is (h, w, D), and `tokens` a grid of any size that spans the slice."""
    colour, lightness = graph.means(colours), maps.lab[::2, ::2, :1]
    blurred = [blur(lightness, sigma) for sigma in (0.7, 1.5, 3, 6)]
    spots = np.log(np.abs(np.diff(blurred, axis=0)[..., 0]) + 0.2).transpose(1, 2, 0)
    texture = graph.means(blur(np.dstack([maps.texture, spots]), 1.0), 2)
    contrast = colour - _window(graph, colour, 3 * tuned.WINDOW)
    fine = np.hstack([colour, contrast, texture, graph.means(maps.embedding, 4)])
    by_region = graph.pooled(fine, graph.level(tuned.REGIONS))
    appearance = np.stack([fine, _window(graph, fine, tuned.WINDOW), by_region], axis=1)

    area = graph.area.astype(float)
    variance = area @ (fine - area @ fine) ** 2
    # Rounding is no variation: a grey picture has no chroma, and a blank one no texture.
    noise = np.full(len(variance), 1e-2)
    noise[: 2 * len(spread)] = np.tile(spread, 2) * 1e-2
    within = ((fine - by_region).T * area) @ (fine - by_region)

    saliency = graph.means(maps.saliency[..., None], 4)
    tolls = graph.matrix(graph.strengths**2 + 1e-4)
    depth = geodesic(tolls, np.flatnonzero(frame_contact(graph)), tuned.DEEPEST)
    place = (graph.centres + 0.5) / graph.numbers.shape
    layout = np.column_stack(
        [
            saliency,
            graph.pooled(saliency, graph.level(20)),
            np.sqrt(depth / tuned.DEEPEST),
            2 * np.minimum(place, 1 - place).min(axis=1),
        ]
    )
    return Descriptors(
        appearance.astype(np.float32),
        layout.astype(np.float32),
        None if tokens is None else _tokens_at(tokens, place),
        within,
        np.where(variance > noise**2, variance, 0),
    )


def frame_contact(graph: Cut) -> np.ndarray:
    """(n,) how much of the frame's top and sides each holds. Things stand on the bottom."""
    labels = graph.labels
    pixels = np.bincount(np.r_[labels[0], labels[:, 0], labels[:, -1]], minlength=len(graph) + 1)
    return (pixels[1:] / graph.pixels**0.5).astype(np.float32)


def _window(graph: Cut, values: np.ndarray, sigma: float) -> np.ndarray:
    """(n, C) a Gaussian average of the superpixels' values round each one's centre."""
    step = max(1, min(int(sigma / 2), min(graph.numbers.shape) // 16))
    grid = np.s_[step // 2 :: step, step // 2 :: step]
    smooth = blur(values[graph.numbers[grid]], sigma / step)
    return bilinear(smooth, *((graph.centres - step // 2) / step).T)


def _tokens_at(tokens: np.ndarray, place: np.ndarray) -> np.ndarray:
    found = bilinear(tokens.astype(np.float32), *(place * tokens.shape[:2] - 0.5).T)
    return found / np.linalg.norm(found, axis=1, keepdims=True).clip(1e-9)
