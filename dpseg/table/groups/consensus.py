"""Consensus clustering: one grouping from the co-association of several posterior draws."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform


def consensus(subclusters: np.ndarray, groupings: Sequence[np.ndarray], count: int) -> np.ndarray:
    """(n,) `count` groups of whole subclusters, where there are so many subclusters.

    Two subclusters are as near as the chance that a row of each share a group, in one of
    `groupings` (n,) taken at random. They are joined by average linkage.
    """
    sizes = np.bincount(subclusters)
    if len(sizes) <= count:
        return subclusters
    together = np.zeros((len(sizes), len(sizes)))
    for groups in groupings:
        shares = np.zeros((len(sizes), groups.max() + 1))
        np.add.at(shares, (subclusters, groups), 1 / sizes[subclusters])
        together += shares @ shares.T / len(groupings)
    joins = linkage(squareform(1 - together, checks=False).clip(0), "average")
    nodes = np.arange(len(sizes))
    for step, pair in enumerate(joins[: len(sizes) - count, :2]):
        nodes[np.isin(nodes, pair)] = len(sizes) + step
    return np.unique(nodes, return_inverse=True)[1][subclusters]
