"""One grouping from those of several posterior draws."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform


def agreed(pieces: np.ndarray, groupings: Sequence[np.ndarray], count: int) -> np.ndarray:
    """(n,) `count` groups of whole pieces, where there are so many pieces.

    Two pieces are as near as the chance that a row of each share a group, in one of `groupings`
    (n,) taken at random. They are joined by average linkage.
    """
    sizes = np.bincount(pieces)
    if len(sizes) <= count:
        return pieces
    together = np.zeros((len(sizes), len(sizes)))
    for groups in groupings:
        shares = np.zeros((len(sizes), groups.max() + 1))
        np.add.at(shares, (pieces, groups), 1 / sizes[pieces])
        together += shares @ shares.T / len(groupings)
    joins = linkage(squareform(1 - together, checks=False).clip(0), "average")
    nodes = np.arange(len(sizes))
    for step, pair in enumerate(joins[: len(sizes) - count, :2]):
        nodes[np.isin(nodes, pair)] = len(sizes) + step
    return np.unique(nodes, return_inverse=True)[1][pieces]
