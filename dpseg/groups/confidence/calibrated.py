"""The chance that each pixel's group is right, from a network fitted to pictures of known truth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpseg.arrays import strips
from dpseg.groups.base import Grouping
from dpseg.groups.confidence.features import NAMES, Signs
from dpseg.runtime.cores import each
from dpseg.weights.dense import Network, load_network

WEIGHTS = "confidence"
_SURE = 253  # The network is seldom surer even of a flat drawing, so this counts as no doubt.
_AT_ONCE = 1 << 13  # Points, so that the network's units stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Confidence:
    """Of a picture's groups. It is kept on a grid, and enlarged only as it is asked for.

    Attributes:
        wrong: (G,) the share of the picture that is expected to be in each group wrongly.
    """

    wrong: np.ndarray
    _grids: list[np.ndarray]  # (h, w) uint8, one for each slice
    _stride: int
    _ids: np.ndarray
    _marked: np.ndarray | None

    @cached_property
    def pixels(self) -> np.ndarray:
        """(slices, H, W) uint8; 255 is certain, and 0 no data."""
        pixels = np.empty(self._ids.shape, np.uint8)
        for z, plane in enumerate(pixels):
            for rows in strips(plane.shape):
                plane[rows] = self.rows(z, rows)
        return pixels

    def rows(self, z: int, rows: slice | np.ndarray) -> np.ndarray:
        """`pixels[z, rows]`."""
        _, height, width = self._ids.shape
        lines, each_row = np.unique(np.arange(height)[rows] // self._stride, return_inverse=True)
        full = self._grids[z][lines].repeat(self._stride, 1)[each_row, :width]
        if self._marked is not None:
            full[self._marked[z][rows]] = 255
        return full * (self._ids[z][rows] > 0)


def confidence(
    grouping: Grouping, classes: np.ndarray, threads: int = 1, network: Network | None = None
) -> Confidence:
    """`classes` (slices, H, W) are the picture's class ids."""
    signs, network = Signs.of(grouping, classes), network or load_network(WEIGHTS, NAMES)
    slices = len(grouping.ids)
    inner = threads if slices == 1 else 1

    def of_slice(z: int) -> tuple[np.ndarray, list[np.ndarray]]:
        groups = signs.groups[z]
        grid = np.full(groups.shape, 128, np.uint8)
        if groups.any():
            grid = _levels(signs.features(z, inner), network, inner)
        weights, count = (_SURE - grid.ravel().clip(0, _SURE), None), len(grouping.counts) + 1
        return grid, [np.bincount(groups.ravel(), own, count) for own in weights]

    grids, tallies = zip(*each(of_slice, range(slices), threads // inner), strict=True)
    doubts, points = np.sum(tallies, axis=0)[:, 1:]
    wrong = doubts / 255 / points.clip(1) * grouping.counts / grouping.counts.sum()
    return Confidence(wrong, list(grids), signs.doubt.stride, grouping.ids, signs.doubt.marked)


def _levels(features: np.ndarray, network: Network, threads: int) -> np.ndarray:
    """(h, w) uint8, from 1."""

    def of_strip(rows: slice) -> np.ndarray:
        odds = network(features[:, rows].reshape(len(features), -1).T)
        return (128 + 127.5 * np.tanh(odds / 2)).clip(1, 255).astype(np.uint8)

    shape = features.shape[1:]
    return np.concatenate(each(of_strip, strips(shape, _AT_ONCE), threads)).reshape(shape)
