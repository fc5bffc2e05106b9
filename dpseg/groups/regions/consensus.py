"""What the draws of a partition agree on: an estimate, and a dendrogram.

Regions count by their `shares` of the pixels, which sum to 1. Draws are (draws, n) labels below n.
"""

import numpy as np


def counts(draws: np.ndarray) -> np.ndarray:
    """(draws,) how many groups each has."""
    return 1 + np.count_nonzero(np.diff(np.sort(draws, axis=1)), axis=1)


def co_clustering(draws: np.ndarray) -> np.ndarray:
    """(n, n) the share of the draws in which each pair is in one group."""
    return (draws[:, :, None] == draws[:, None]).mean(axis=0)


def least_expected_loss(
    candidates: np.ndarray, together: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """The candidate with the highest expected adjusted Rand index (Fritsch and Ickstadt, 2009).

    `together` is the `co_clustering`. The loss hardly sees a small region, which a draw may have
    put anywhere, so each then goes where Binder's loss is least, unless that empties its group.
    """
    pairs = np.outer(shares, shares)
    expected = pairs * together

    def index(draw: np.ndarray) -> float:
        same = draw[:, None] == draw
        own, others = pairs[same].sum(), expected.sum()
        return (expected[same].sum() - own * others) / ((own + others) / 2 - own * others + 1e-12)

    groups = np.unique(max(candidates, key=index), return_inverse=True)[1]
    for i in np.argsort(shares):
        if np.count_nonzero(groups == groups[i]) > 1:
            gains = shares * (together[i] - together[i] @ shares / 2)
            gains[i] = 0
            groups[i] = np.bincount(groups, gains).argmax()
    return groups


def dendrogram(distances: np.ndarray, shares: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(n − 1, 2) merges by Ward's method on squared distances, within the `groups` first.

    So one of its cuts is those groups. In a merge the second joins the first.
    """
    n, sizes, closed = len(shares), shares.astype(float), np.eye(len(shares), dtype=bool)
    costs = distances * np.outer(sizes, sizes) / np.add.outer(sizes, sizes)
    merges, apart = np.empty((n - 1, 2), np.intp), groups[:, None] != groups
    for step in range(n - 1):
        barred = closed | apart if step < n - len(set(groups)) else closed
        kept, gone = merges[step] = sorted(divmod(np.where(barred, np.inf, costs).argmin(), n))
        # Lance and Williams's update
        joined = (sizes + sizes[kept]) * costs[kept] + (sizes + sizes[gone]) * costs[gone]
        joined -= sizes * costs[kept, gone]
        sizes[kept] += sizes[gone]
        costs[kept] = costs[:, kept] = joined / (sizes + sizes[kept])
        closed[gone] = closed[:, gone] = True
    return merges
