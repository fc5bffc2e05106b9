"""A Dirichlet process mixture of regions, under a Markov random field (Orbanz and Buhmann, 2008).

Each region is a point that is Gaussian about its group's mean, with a precision that grows with its
weight. With the means integrated out, the log posterior of a partition is, up to a constant,

    Σ over groups [log Γ(regions) − GROUP_COST − PRECISION × scatter + Σ over pairs affinity]

The first two terms are the Chinese restaurant process, with the cost of fitting a mean taken as
constant. The scatter is the weighted sum of squared distances from the mean. The mode is sought by
greedy agglomeration, as in Heller and Ghahramani (2005), which also gives a dendrogram.
"""

import math

import numpy as np

# In log posterior. Both were set by hand on BSDS500 train, `everyday`, `skin` and `textures`.
GROUP_COST = 36.0
PRECISION = 450.0  # Of a region that has all the weight


def agglomerate(
    distances: np.ndarray, weights: np.ndarray, affinity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Merge n regions down to one group, by the best merge at each step, in several replicates.

    Args:
        distances: (replicates, n, n) squared, between the regions' points.
        weights: (replicates, n).
        affinity: (replicates, n, n) what a pair adds to the log posterior if it is in one group.

    Returns:
        The merges (replicates, n − 1, 2), in which the second joins the first, and the log
        posterior (replicates, n) of 1 to n groups, relative to that of n.
    """
    every, n = np.arange(len(weights)), weights.shape[1]
    weights, sizes = weights.copy(), np.ones(weights.shape, np.intp)
    sums = np.stack([distances * weights[:, :, None] * weights[:, None], affinity])
    log_gamma = np.array([0, *map(math.lgamma, range(1, 2 * n + 1))])
    closed = np.tile(np.tri(n, dtype=bool), (len(every), 1, 1))
    merges, scores = np.empty((len(every), n - 1, 2), np.intp), np.zeros((len(every), n))
    for step in range(n - 1):
        within = np.einsum("rii->ri", sums[0]) / 2
        scatter = (_pair_sums(within) + sums[0]) / _pair_sums(weights) - _pair_sums(
            within / weights
        )
        prior = log_gamma[_pair_sums(sizes)] - _pair_sums(log_gamma[sizes]) + GROUP_COST
        gains = np.where(closed, -np.inf, prior + sums[1] - PRECISION * scatter)
        kept, gone = np.divmod(gains.reshape(len(every), -1).argmax(axis=1), n)
        merges[:, step, 0], merges[:, step, 1] = kept, gone
        scores[:, step + 1] = scores[:, step] + gains[every, kept, gone]
        for table in (*sums, *sums.swapaxes(2, 3), weights, sizes):
            table[every, kept] += table[every, gone]
        closed[every, gone] = closed[every, :, gone] = True
    return merges, scores[:, ::-1]


def _pair_sums(values: np.ndarray) -> np.ndarray:
    return values[:, :, None] + values[:, None]


def squared_distances(points: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
    """(n, m) between the rows of two arrays, or of one."""
    others = points if others is None else others
    squares = np.square(points).sum(axis=1)[:, None] + np.square(others).sum(axis=1)
    return np.maximum(squares - 2 * points @ others.T, 0)
