"""What a group model knows of its own labels, in one form for every model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

_POINTS = 1 << 19  # Of a slice's grid, at most


@dataclass(frozen=True, eq=False)
class Doubt:
    """It is given on a grid (slices, h, w) of every `stride`-th row and column.

    Attributes:
        labels: The model's own groups there, from 1, before any are renumbered, joined or sieved.
        scores: Gives (G, rows, w) each of those groups' log odds, for some rows of a slice.
        units: Numbers the points that the draws treat alike: their regions, or their classes.
        draws: Gives (draws, n) the clusters of some points of the grid, by their flat indices.
        marked: (slices, H, W) the pixels whose group the user gave.
        region_odds: For groups of pixels, the log odds that regions would suit the picture better.
        share_gap: The most that a second opinion differs in a share. No interval is narrower.
    """

    route: Literal["pixels", "regions", "marks"]
    stride: int
    labels: np.ndarray
    scores: Callable[[int, slice], np.ndarray]
    units: np.ndarray | None = None
    draws: Callable[[np.ndarray], np.ndarray] | None = None
    marked: np.ndarray | None = None
    region_odds: float = -math.inf
    share_gap: float = 0.0


def grid_stride(shape: tuple[int, ...], multiple: int = 1) -> int:
    """For a picture of this shape (slices, H, W)."""
    return multiple * math.ceil(math.sqrt(shape[1] * shape[2] / _POINTS) / multiple)


def on_grid(array: np.ndarray, stride: int) -> np.ndarray:
    """A view of (..., H, W)."""
    return array[..., ::stride, ::stride]
