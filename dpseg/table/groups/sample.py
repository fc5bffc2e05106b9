"""A subsample of the rows to find groups in, and the nearest-neighbour way back to all rows."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from dpseg.table.groups import tuned

_MOST_ROWS = 4000
_LEAST_A_CLUSTER = 12  # So that a large table's small clusters are seen


@dataclass(frozen=True, eq=False)
class Subsample:
    values: np.ndarray  # (N, D) the whole table
    clusters: np.ndarray  # (N,)
    widths: np.ndarray  # (D,) of a typical cluster
    varying: np.ndarray  # The columns that are not constant
    rows: np.ndarray  # (n,) the chosen ones

    @classmethod
    def of(cls, values: np.ndarray, clusters: np.ndarray, widths: np.ndarray) -> "Subsample":
        shuffled = np.random.default_rng(0).permutation(len(values))
        chosen = np.arange(len(values)) < _MOST_ROWS
        in_turn = clusters[shuffled]
        for cluster in range(clusters.max() + 1):
            chosen[np.flatnonzero(in_turn == cluster)[:_LEAST_A_CLUSTER]] = True
        rows = np.sort(shuffled[chosen])
        sample = cls(values, clusters, widths, np.flatnonzero(np.ptp(values[rows], axis=0)), rows)
        return replace(sample, rows=rows[~_copies(sample.points(rows))])

    def points(self, rows: np.ndarray) -> np.ndarray:
        """These rows in units in which a typical cluster is as wide one way as another."""
        moved = self.values[rows] - self.values[self.rows[0]]
        return (moved / self.widths)[:, self.varying]

    def extend(self, groups: np.ndarray) -> np.ndarray:
        """(N,) from `groups` (n,): a row goes with the nearest chosen row of its cluster."""
        result = np.empty(len(self.values), np.intp)
        for cluster in np.unique(self.clusters[self.rows]):
            rows, inside = self.clusters == cluster, self.clusters[self.rows] == cluster
            theirs = groups[inside]
            if theirs.min() == theirs.max():
                result[rows] = theirs[0]
            else:
                tree = KDTree(self.points(self.rows[inside]))
                result[rows] = theirs[tree.query(self.points(rows))[1]]
        return result


def _copies(points: np.ndarray) -> np.ndarray:
    """(n,) which rows merely repeat an earlier one. Left in, each would make a clump.

    Rows that are equal through rounding are not copies: they show where the table is dense. They
    are known by having other rows a step or two of the rounding away.
    """
    if not points.size:
        return np.zeros(len(points), bool)
    distinct, first, alike, times = np.unique(
        points, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    gaps = np.diff(np.sort(distinct, axis=0), axis=0)
    on_grid = distinct / gaps.min(axis=0, where=gaps > 1e-9, initial=1e9)
    copied = (times > 1) & (times < tuned.SPIKE * len(points))
    copied[copied] = KDTree(on_grid).query(on_grid[copied], [2])[0][:, 0] > 2.5
    copies = copied[alike.ravel()]
    copies[first] = False
    return copies
