"""Cut clusters into subclusters, since one Gaussian may lie across two arms of a spiral."""

import numpy as np
from scipy.spatial import KDTree

from dpseg.table.groups import tuned
from dpseg.table.groups.neighbours import Neighbours


def into_subclusters(clusters: np.ndarray, neighbours: Neighbours) -> np.ndarray:
    """(n,) each row's subcluster, from 0.

    The widest subclusters are halved too: with few rows or many columns, the mixture may put one
    Gaussian over two groups that have no gap between them.
    """
    subclusters = _cut_at_gaps(clusters, neighbours)
    return halved(
        subclusters, neighbours, subclusters.max() + 1 + tuned.FURTHER_CUTS, tuned.FEWEST_IN_A_HALF
    )


def _cut_at_gaps(clusters: np.ndarray, neighbours: Neighbours) -> np.ndarray:
    """A subcluster is the rows of one cluster in one component.

    A few rows that lie apart from the bulk of their cluster go to the nearest subcluster.
    """
    pairs = clusters.astype(np.int64) * len(clusters) + neighbours.components
    subclusters = np.unique(pairs, return_inverse=True)[1]
    sizes = np.bincount(subclusters)[subclusters]
    bulk = np.zeros(clusters.max() + 1, int)
    np.maximum.at(bulk, clusters, sizes)
    stray = sizes < np.minimum(bulk[clusters], tuned.FEWEST_ROWS)
    if stray.any():
        nearest = KDTree(neighbours.points[~stray]).query(neighbours.points[stray])[1]
        subclusters[stray] = subclusters[~stray][nearest]
    return np.unique(subclusters[neighbours.duplicate_of], return_inverse=True)[1]


def halved(
    subclusters: np.ndarray, neighbours: Neighbours, count: int, fewest: int = 1
) -> np.ndarray:
    """Halve whichever subcluster gains most by it until there are `count`, or none can be halved.

    A half has at least `fewest` rows, and equal rows stay together.
    """
    subclusters, points = subclusters.copy(), neighbours.points[neighbours.duplicate_of]
    if subclusters.max() + 1 >= count:
        return subclusters
    cuts = [
        _cut(points, np.flatnonzero(subclusters == p), fewest) for p in range(subclusters.max() + 1)
    ]
    while len(cuts) < count:
        subcluster = int(np.argmax([gain for gain, _ in cuts]))
        gain, half = cuts[subcluster]
        if gain == 0:
            break
        subclusters[half] = len(cuts)
        cuts[subcluster] = _cut(points, np.flatnonzero(subclusters == subcluster), fewest)
        cuts.append(_cut(points, half, fewest))
    return subclusters


def _cut(points: np.ndarray, rows: np.ndarray, fewest: int) -> tuple[float, np.ndarray]:
    """The best cut across these rows' long axis: the sum of squares it removes, and one half."""
    if len(rows) < 2 * fewest:
        return 0.0, rows
    centred = points[rows] - points[rows].mean(axis=0)
    places = (centred * np.linalg.eigh(centred.T @ centred)[1][:, -1]).sum(axis=1)
    order = np.argsort(places, kind="stable")
    before = np.arange(1, len(rows))
    after = len(rows) - before
    gains = np.cumsum(places[order])[:-1] ** 2 * len(rows) / (before * after)
    gains *= (np.diff(places[order]) > 0) & (np.minimum(before, after) >= fewest)
    return float(gains.max()), rows[order[: gains.argmax() + 1]]
