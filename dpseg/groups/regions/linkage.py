"""Join regions into things, by agglomerative clustering of their mean tokens.

The cost of a merge is the cosine distance between the two means, weighted as in Ward (1963) but
more gently, so that small parts join first. The constants were set by hand, on `everyday` and
`textures`.
"""

import numpy as np

SIZE_POWER, TYPICAL_SHARE = 0.25, 0.05  # Of Ward's factor, which is taken relative to that share
EMBEDDING_GAP = 5.0  # About the distance between unrelated regions in the edge network's embedding
EMBEDDING_FACTORS = 0.55, 1.9  # On the cost, where that distance is nil and where it is great
# The cost that parts two things; its floor among alike regions
THRESHOLD, LEAST_THRESHOLD = 0.48, 0.08
FULL_SPREAD = 0.9  # The cosine distance between unrelated things


def link(
    means: np.ndarray, shares: np.ndarray, embedding: np.ndarray | None = None
) -> tuple[np.ndarray, int]:
    """Merge regions down to one cluster, and say how many clusters are different things.

    Args:
        means: (n, E) each region's mean token.
        shares: (n,) positive, with a sum of 1.
        embedding: (n, F) each region's mean in the edge network's embedding, which tells the parts
            of one thing from its neighbours. It has a meaning only within one picture.

    Returns:
        The merges (n − 1, 2), each a region of the cluster that stays and one of the cluster
        that joins it, and the number of clusters before the first merge above the threshold.
    """
    clusters = _Clusters(means, shares, embedding)
    costs = np.array([clusters.costs(i) for i in range(len(shares))])
    merges, heights = np.empty((len(shares) - 1, 2), np.intp), np.empty(len(shares) - 1)
    nearest, every = costs.argmin(axis=1), np.arange(len(shares))
    for step in range(len(merges)):
        first = int(costs[every, nearest].argmin())
        kept, joined = merges[step] = sorted((first, nearest[first]))
        heights[step] = costs[kept, joined]
        clusters.merge(kept, joined)
        costs[joined] = costs[:, joined] = np.inf
        costs[kept] = costs[:, kept] = clusters.costs(kept)
        stale = clusters.alive & ((nearest == kept) | (nearest == joined) | (every == kept))
        nearest[costs[:, kept] < costs[every, nearest]] = kept
        nearest[stale] = costs[stale].argmin(axis=1)
    return merges, 1 + int(np.sum(np.maximum.accumulate(heights) > threshold(means)))


def threshold(means: np.ndarray) -> float:
    """It falls with the spread of the regions: among fabrics, a finer difference is a new kind."""
    directions = means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-12)
    spread = float(np.quantile(1 - directions @ directions.T, 0.9))
    return max(THRESHOLD * min(spread / FULL_SPREAD, 1) ** 3, LEAST_THRESHOLD)


class _Clusters:
    """The inner products of the clusters' summed tokens, their shares and their embeddings."""

    def __init__(self, means: np.ndarray, shares: np.ndarray, embedding: np.ndarray | None) -> None:
        self.shares = shares.astype(np.float64)
        sums = means * self.shares[:, None]
        self.products = sums @ sums.T
        self.embedding = None if embedding is None else embedding / np.float64(EMBEDDING_GAP)
        self.alive = np.ones(len(shares), bool)

    def costs(self, i: int) -> np.ndarray:
        """Of merging cluster i with each cluster."""
        squares, shares = self.products.diagonal(), self.shares
        costs = 1 - self.products[i] / np.sqrt(np.maximum(squares * squares[i], 1e-300))
        costs *= (shares * shares[i] / (shares + shares[i]) / TYPICAL_SHARE) ** SIZE_POWER
        if self.embedding is not None:
            gap = np.square(self.embedding - self.embedding[i]).sum(axis=1)
            near, far = EMBEDDING_FACTORS
            costs *= (near + far * gap) / (1 + gap)
        costs[~self.alive] = costs[i] = np.inf
        return costs

    def merge(self, kept: int, joined: int) -> None:
        pair = [kept, joined]
        if self.embedding is not None:
            self.embedding[kept] = np.average(self.embedding[pair], 0, self.shares[pair])
        self.products[kept] += self.products[joined]
        self.products[:, kept] += self.products[:, joined]
        self.shares[kept] += self.shares[joined]
        self.alive[joined] = False
