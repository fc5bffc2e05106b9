"""The k-nearest-neighbour graph of the rows, and its connected components."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from dpseg.table.groups import tuned


@dataclass(frozen=True, eq=False)
class Neighbours:
    """At least two rows, and the k nearest others of each."""

    points: np.ndarray  # (n, D) no two alike
    duplicate_of: np.ndarray  # (n,) the first row that had the same values
    nearest: np.ndarray  # (n, k) the nearest first
    distances: np.ndarray  # (n, k)

    @classmethod
    def of(cls, points: np.ndarray) -> "Neighbours":
        """`points` (n, D) are in units of a typical cluster's width."""
        _, first, alike = np.unique(points, axis=0, return_index=True, return_inverse=True)
        points = _unrounded(points)
        ranks = range(2, min(tuned.NEIGHBOURS + 1, len(points)) + 1)  # The first is the row itself.
        distances, nearest = KDTree(points).query(points, list(ranks))
        return cls(points, first[alike.ravel()], nearest, np.maximum(distances, 1e-12))

    @cached_property
    def knn_density(self) -> np.ndarray:
        """(n,) minus the log of each row's mean distance from its neighbours."""
        return -np.log(self.distances.mean(axis=1))

    @cached_property
    def components(self) -> np.ndarray:
        """(n,) sets of rows with no gap among them, numbered from 0.

        Close rows are connected; then each component that is too small takes its shortest way out.
        """
        rows, others, lengths = np.indices(self.nearest.shape)[0], self.nearest, self.distances
        reach = lengths[:, : tuned.CLOSE].max(axis=1)
        joined = lengths <= np.minimum(reach[rows], reach[others])
        while True:
            ends = np.r_[rows[joined], rows[:, 0]], np.r_[others[joined], self.duplicate_of]
            graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(rows), len(rows)))
            components = connected_components(graph, directed=False)[1]
            small = np.bincount(components) < tuned.FEWEST_ROWS
            exits = np.flatnonzero(
                small[components[rows]] & (components[rows] != components[others])
            )
            if not exits.size:
                return components
            exits = exits[np.argsort(lengths.flat[exits], kind="stable")]
            shortest = np.unique(components[rows.flat[exits]], return_index=True)[1]
            joined.flat[exits[shortest]] = True


def _unrounded(points: np.ndarray) -> np.ndarray:
    """Spread rounded values over their column's step, or each value would be an island."""
    steps = np.full(points.shape[1], 1e-3)
    for d, column in enumerate(points.T):
        levels = np.unique(column)
        if len(levels) >= tuned.FEWEST_LEVELS:
            rounded = len(levels) < 0.9 * len(column)
            steps[d] = np.quantile(np.diff(levels), 0.25) if rounded else 1e-6
    return points + steps * np.random.default_rng(0).uniform(-0.5, 0.5, points.shape)
