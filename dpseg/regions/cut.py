"""A fine cut of the merge tree as a region adjacency graph, for the marks and for the subject.

It needs scipy, so the default command does not import it.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from dpseg.regions.graph import RegionGraph, Sums, borders_between
from dpseg.regions.operations import components, fill_from_nearest, neighbours, sum_by
from dpseg.regions.tree import MergeTree


@dataclass(frozen=True, eq=False)
class Cut(RegionGraph):
    """A graph of n regions that also knows where they lie, and how the tree goes on to join them.

    Attributes:
        labels: (h, w) region ids from 1, and 0 where not valid. Each lies within one of the tree's.
    """

    labels: np.ndarray
    tree: MergeTree
    _levels: dict[int, np.ndarray] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, tree: MergeTree, labels: np.ndarray, edge: np.ndarray) -> Self:
        """`edge` has the log odds of a border between each two `neighbours`."""
        sizes = np.bincount(labels.ravel())[1:, None]
        pairs, apart, border = borders_between(*neighbours(labels - 1), len(sizes))
        lengths, odds = (np.bincount(border, w, len(pairs))[:, None] for w in (None, edge[apart]))
        borders = Sums.of({"size": lengths, "edge": odds})
        return cls(labels.size, Sums.of({"size": sizes}), pairs, borders, labels, tree)

    @cached_property
    def valid(self) -> np.ndarray:
        return self.labels > 0

    @cached_property
    def numbers(self) -> np.ndarray:
        """(h, w) int32 regions from 0. A pixel that is not valid has a near one's."""
        return np.ascontiguousarray(fill_from_nearest(self.labels - 1, self.valid), np.int32)

    @cached_property
    def area(self) -> np.ndarray:
        """(n,) shares of the valid pixels."""
        return self.regions.size / self.regions.size.sum()

    @cached_property
    def centres(self) -> np.ndarray:
        """(n, 2) row and column."""
        sums = [np.bincount(self.numbers[self.valid], axis) for axis in np.nonzero(self.valid)]
        return np.column_stack(sums) / self.regions.size[:, None]

    @cached_property
    def lengths(self) -> np.ndarray:
        """(borders,) in units of √(picture's area), as are the `steps`."""
        return self.borders.size.astype(float) / self.pixels**0.5

    @cached_property
    def steps(self) -> np.ndarray:
        """(borders,) the distance between the centres of the two sides."""
        first, second = self.centres[self.pairs.T]
        return np.hypot(*(first - second).T).clip(1) / self.pixels**0.5

    @cached_property
    def strengths(self) -> np.ndarray:
        """(borders,) the chance that a person would draw each."""
        return 0.5 + 0.5 * np.tanh(self.borders.mean("edge")[:, 0].astype(float) / 2)

    def level(self, count: int) -> np.ndarray:
        """(n,) the region, from 0, that each lies in when the tree is cut into so many."""
        if count not in self._levels:
            tree = self.tree
            coarser = components(tree.size, *tree.merges[: tree.made(0.5, count)].T)
            self._levels[count] = np.unique(coarser[self._leaves], return_inverse=True)[1]
        return self._levels[count]

    @cached_property
    def _leaves(self) -> np.ndarray:
        """One of the tree's superpixels in each region."""
        first = np.unique(self.labels[self.valid], return_index=True)[1]
        return self.tree.superpixels[self.valid][first]

    def means(self, image: np.ndarray, step: int = 1) -> np.ndarray:
        """(n, C) each region's mean of a map (h / step, w / step, C)."""
        height, width = self.labels.shape
        whole = image.repeat(step, axis=1)[:, :width].repeat(step, axis=0)[:height]
        sums = sum_by(self.labels.ravel(), whole.reshape(self.pixels, -1), len(self) + 1)
        return sums[1:] / self.regions.size[:, None]

    def pooled(self, values: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """(n, C) the mean of values (n, C), by area, over each region's group."""
        sums = sum_by(groups, values * self.area[:, None], int(groups.max()) + 1)
        return sums[groups] / np.bincount(groups, self.area).astype(np.float32)[groups, None]

    def components(self, chosen: np.ndarray) -> np.ndarray:
        """(n,) numbers that chosen regions share if they are connected through chosen ones."""
        return components(len(self), *self.pairs[chosen[self.pairs].all(axis=1)].T)

    def matrix(self, weights: np.ndarray) -> sparse.csr_array:
        """(n, n) symmetric, with a weight for each border."""
        ends = self.pairs.T.ravel().astype(np.int32), self.pairs.T[::-1].ravel().astype(np.int32)
        return sparse.csr_array((np.tile(weights, 2), ends), (len(self),) * 2)


def geodesic(tolls: sparse.csr_array, sources: np.ndarray, farthest: float) -> np.ndarray:
    """(n,) the least sum of tolls on a path from any of the sources, up to `farthest`."""
    if not len(sources):
        return np.full(tolls.shape[0], farthest, np.float32)
    distances = dijkstra(tolls, indices=sources, min_only=True, limit=farthest)
    return np.minimum(distances, farthest).astype(np.float32)
