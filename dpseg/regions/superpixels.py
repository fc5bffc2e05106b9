"""Superpixels by a watershed cut (Cousty, Bertrand, Najman and Couprie, 2009).

A picture gets a few thousand, whose borders include all its edges.
"""

from typing import Any

import numpy as np

from dpseg.regions import tuned
from dpseg.regions.maps import CHROMA_DOUBLED, PixelMaps
from dpseg.regions.operations import blur, components
from dpseg.regions.runs import connected

FEW_PIXELS = 1024  # Up to here every area of one colour can be a superpixel.


def find_superpixels(maps: PixelMaps, parts: np.ndarray | None = None) -> np.ndarray:
    """The watershed basins of the colour gradient and the edge map, cut along any `parts`.

    Returns (h, w) numbers of 4-connected superpixels from 0, and −1 where not valid.
    """
    valid, colour, scale = maps.valid, maps.lab * CHROMA_DOUBLED, maps.scale
    slope = scale * blur(_slope(blur(colour, 1.0 * scale))[..., None], 0.8 * scale)[..., 0]
    edge = np.minimum(slope / tuned.FLAT_SLOPE, 1) / (1 + np.exp(-maps.edge.clip(-20)))
    relief = slope / 10 + tuned.EDGE_WEIGHT * edge

    pixel = np.arange(valid.size).reshape(valid.shape)
    sides: list[tuple[Any, Any]] = [(np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])]
    steps = [_norm(colour[p] - colour[q]) for p, q in sides]
    passes = [
        np.where(valid[p] & valid[q], relief[p] + relief[q] + tuned.STEP_WEIGHT * step, np.inf)
        for (p, q), step in zip(sides, steps, strict=True)
    ]
    lowest = np.full(valid.shape, np.finfo(np.float32).max)
    for (p, q), height in zip(sides, passes, strict=True):
        np.minimum(lowest[p], height, out=lowest[p])
        np.minimum(lowest[q], height, out=lowest[q])

    first, second = [], []
    for (p, q), height, step in zip(sides, passes, steps, strict=True):
        if maps.pixels <= FEW_PIXELS:
            linked = (step == 0) & np.isfinite(height)
        else:  # Each pixel drains over its lowest pass, or over all of them if they tie.
            linked = height <= np.maximum(lowest[p], lowest[q])
        first.append(pixel[p][linked])
        second.append(pixel[q][linked])
    basin = components(valid.size, np.concatenate(first), np.concatenate(second))
    basin = basin.reshape(valid.shape)
    if parts is not None:
        return connected(np.where(valid, parts.astype(np.int64) * valid.size + basin, -1))
    used = np.bincount(basin.ravel(), valid.ravel()) > 0
    return np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)[basin]


def _slope(image: np.ndarray) -> np.ndarray:
    """The length of the gradient over all channels, by central differences."""
    squares = np.zeros(image.shape[:2], np.float32)
    squares[1:-1] += _norm(image[2:] - image[:-2]) ** 2
    squares[:, 1:-1] += _norm(image[:, 2:] - image[:, :-2]) ** 2
    return np.sqrt(squares) / 2


def _norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...c,...c->...", vectors, vectors))
