"""A slice's superpixels: where they lie, which touch, and ways to average over them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import SuperLU, splu

from dpseg.regions import MergeTree
from dpseg.regions.operations import components, fill_from_nearest, neighbours, sum_by

SUPERPIXELS = 1600
LEVELS = (800, 400, 200, 120, 80, 50, 32, 20, 12, 8, 5, 3)  # Regions, in cuts of the merge tree
_TILES = 400  # A superpixel larger than one of so many tiles is cut along them.
_DIFFUSION = (0.03, 0.25)  # How far heat spreads where there is no border, in picture sides


@dataclass(frozen=True, eq=False)
class RegionAdjacencyGraph:
    """The region adjacency graph of n superpixels. Lengths are in units of √(picture's area).

    Attributes:
        numbers: (h, w) int32 superpixels from 0. A pixel that is not valid has a near one's.
        valid: (h, w).
        area: (n,) shares of the valid pixels.
        centres: (n, 2) row and column, in working pixels.
        frame: (n, 2) how much of each lies on the bottom of the frame, and on its other sides.
        regions: (len(LEVELS), n) each one's region in those cuts.
        pairs: (b, 2) the superpixels that touch.
        lengths: (b,) of their borders.
        borders: (b,) the chance that a person would draw each.
    """

    numbers: np.ndarray
    valid: np.ndarray
    area: np.ndarray
    centres: np.ndarray
    frame: np.ndarray
    regions: np.ndarray
    pairs: np.ndarray
    lengths: np.ndarray
    borders: np.ndarray

    @classmethod
    def of(cls, tree: MergeTree, edge: np.ndarray) -> Self:
        """Cut the tree finely. `edge` (h, w) has the log odds of a border."""
        cut = tree.cut(count=SUPERPIXELS)
        valid, (y, x), side = cut > 0, np.indices(cut.shape), cut.size**0.5
        step = max(2, round(side / _TILES**0.5))
        tile = (y // step) * cut.shape[1] + x // step
        large = np.bincount(cut.ravel()) > step**2
        keys = (cut.astype(np.int64) * cut.size + tile * large[cut])[valid]
        _, first, inside = np.unique(keys, return_index=True, return_inverse=True)
        numbers, count = np.full(cut.shape, -1, np.int32), len(first)
        numbers[valid] = inside
        sizes = np.bincount(inside)

        leaves = tree.superpixels[valid][first]
        merges = (tree.merges[: tree.made(0.5, level)].T for level in LEVELS)
        regions = [components(tree.size, *made)[leaves] for made in merges]

        a, b = neighbours(numbers)
        apart = (a != b) & (a >= 0) & (b >= 0)
        ends = np.minimum(a, b)[apart].astype(np.int64) * count + np.maximum(a, b)[apart]
        pairs, border, lengths = np.unique(ends, return_inverse=True, return_counts=True)
        odds = np.bincount(border, np.maximum(*neighbours(edge))[apart], len(pairs)) / lengths
        sides = numbers[-1], np.concatenate([numbers[0], numbers[:, 0], numbers[:, -1]])
        frame = np.column_stack([np.bincount(s + 1, minlength=count + 1)[1:] for s in sides])
        return cls(
            np.ascontiguousarray(fill_from_nearest(numbers, valid)),
            valid,
            (sizes / sizes.sum()).astype(np.float32),
            np.column_stack([np.bincount(inside, axis) / sizes for axis in np.nonzero(valid)]),
            (frame / side).astype(np.float32),
            np.array([np.unique(region, return_inverse=True)[1] for region in regions]),
            np.column_stack(np.divmod(pairs, count)),
            lengths / side,
            0.5 + 0.5 * np.tanh(odds / 2),
        )

    def __len__(self) -> int:
        return len(self.area)

    def means(self, image: np.ndarray, step: int = 1) -> np.ndarray:
        """(n, C) each superpixel's mean of a map (h / step, w / step, C)."""
        whole = image.repeat(step, axis=1)[:, : self.valid.shape[1]].repeat(step, axis=0)
        slots = ((self.numbers + 1) * self.valid).ravel()
        sums = sum_by(slots, whole[: len(self.valid)].reshape(len(slots), -1), len(self) + 1)
        return sums[1:] / np.bincount(slots)[1:, None].astype(np.float32)

    def pooled(self, values: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """(n, C) the mean of values (n, C), by area, over each superpixel's group."""
        sums = sum_by(groups, values * self.area[:, None], int(groups.max()) + 1)
        return sums[groups] / np.bincount(groups, self.area).astype(np.float32)[groups, None]

    def level(self, regions: int) -> np.ndarray:
        return self.regions[LEVELS.index(regions)]

    @cached_property
    def steps(self) -> np.ndarray:
        """(b,) the distance between the centres of each pair."""
        first, second = self.centres[self.pairs.T]
        return np.hypot(*(first - second).T).clip(1) / self.numbers.size**0.5

    def matrix(self, weights: np.ndarray) -> sparse.csr_array:
        """(n, n) symmetric, with a weight for each pair."""
        ends = self.pairs.T.ravel().astype(np.int32), self.pairs.T[::-1].ravel().astype(np.int32)
        return sparse.csr_array((np.tile(weights, 2), ends), (len(self),) * 2)

    def diffused(self, values: np.ndarray) -> list[np.ndarray]:
        """Averages of values (n, C) over near and over far, which hardly cross borders.

        Each solves (A + r² L) x = A values, for areas A and the graph's Laplacian L.
        """
        weighted = values * self.area[:, None].astype(float)
        return [factors.solve(weighted).astype(np.float32) for factors in self._diffusions]

    @cached_property
    def _diffusions(self) -> list[SuperLU]:
        conductance = self.matrix(self.lengths / self.steps / (1 + (self.borders / 0.05) ** 3))
        laplacian = sparse.diags_array(conductance.sum(axis=1)) - conductance
        systems = (sparse.diags_array(self.area) + reach**2 * laplacian for reach in _DIFFUSION)
        return [
            splu(system.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
            for system in systems
        ]


def geodesic(tolls: sparse.csr_array, sources: np.ndarray, farthest: float) -> np.ndarray:
    """(n,) the least sum of tolls on a path from any of the sources, up to `farthest`."""
    if not len(sources):
        return np.full(tolls.shape[0], farthest, np.float32)
    distances = dijkstra(tolls, indices=sources, min_only=True, limit=farthest)
    return np.minimum(distances, farthest).astype(np.float32)
