"""The posterior of a partition of regions, and a collapsed Gibbs sampler for it.

The model is a Dirichlet process mixture under a Markov random field (Orbanz and Buhmann, 2008).
Each region is a point that is Gaussian about its group's mean, with a precision that grows with its
weight. With the means integrated out, the log posterior of a partition is, up to a constant,

    Σ over groups [log Γ(regions) − cost − scatter + Σ over pairs affinity]

The first two terms are the Chinese restaurant process, with the cost of fitting a mean taken as
constant. The scatter is the weighted sum of squared distances from the mean.
"""

import math
from typing import NamedTuple

import numpy as np

from dpseg.runtime.jit import in_place, kernel

# Moving one region at a time seldom joins or parts two large groups. So chains at these inverse
# temperatures swap their states (parallel tempering; Geyer, 1991), and the first gives the draws.
_COLDNESS = np.array([1, 0.6, 0.36, 0.2])


class Partitions(NamedTuple):
    """The posterior over the partitions of n regions.

    Attributes:
        distances: (n, n) squared, between the regions' points.
        weights: (n,) positive.
        affinity: (n, n) what a pair adds to the log posterior if it is in one group.
        cost: Of a group.
        fewest: 1, or 2 to rule out the partition into one group.
    """

    distances: np.ndarray
    weights: np.ndarray
    affinity: np.ndarray
    cost: float
    fewest: int = 1

    def sample(self, sweeps: int, rng: np.random.Generator) -> np.ndarray:
        """(sweeps, n) each region's group after each sweep. At the start each is alone."""
        chains, n = len(_COLDNESS), len(self.weights)
        labels, draws = np.tile(np.arange(n), (chains, 1)), np.empty((sweeps, n), np.int64)
        sums = np.zeros((chains, 3, n))
        sums[:, 0], sums[:, 1] = 1, self.weights
        pairs = np.stack([self.distances * np.outer(self.weights, self.weights), self.affinity])
        pairs[:, np.arange(n), np.arange(n)] = 0
        model = pairs, self.weights.astype(float), float(self.cost), int(self.fewest)
        state = labels, sums, np.zeros(chains), np.arange(chains)
        _run(
            *model, _COLDNESS, *state, rng.random((sweeps, chains, n + 1)), np.empty((4, n)), draws
        )
        return draws


@kernel
def _run(
    pairs: np.ndarray,
    weights: np.ndarray,
    cost: float,
    fewest: int,
    coldness: np.ndarray,
    labels: np.ndarray,
    sums: np.ndarray,
    scores: np.ndarray,
    at: np.ndarray,
    uniforms: np.ndarray,
    work: np.ndarray,
    draws: np.ndarray,
) -> None:
    """`scores` are the chains' log posteriors, and `at` has the chain at each temperature."""
    n = len(weights)
    for sweep in range(len(draws)):
        for level in range(len(at)):
            chain = at[level]
            for i in range(n):
                state, u = (labels[chain], sums[chain]), uniforms[sweep, level, i]
                scores[chain] += _move(
                    i, pairs, weights, cost, fewest, state, coldness[level], u, work
                )
        for level in range(len(at) - 1, 0, -1):
            hot, cold = at[level], at[level - 1]
            gain = (coldness[level - 1] - coldness[level]) * (scores[hot] - scores[cold])
            if math.log(uniforms[sweep, level, n]) < gain:
                at[level], at[level - 1] = cold, hot
        for i in range(n):
            draws[sweep, i] = labels[at[0], i]


@in_place
def _move(
    i: int,
    pairs: np.ndarray,
    weights: np.ndarray,
    cost: float,
    fewest: int,
    state: tuple[np.ndarray, np.ndarray],
    coldness: float,
    uniform: float,
    work: np.ndarray,
) -> float:
    """Draw region i's group given all the others', and return the change in log posterior.

    A group's `sums` are its size, its weight, and the weighted squared distances of its pairs.
    The last over the second is its scatter.
    """
    labels, sums = state
    n, own = len(weights), labels[i]
    for group in range(n):
        work[0, group] = work[1, group] = 0
    for j in range(n):
        work[0, labels[j]] += pairs[0, i, j]
        work[1, labels[j]] += pairs[1, i, j]
    sums[0, own] -= 1
    sums[1, own] -= weights[i]
    sums[2, own] -= work[0, own]

    new, others, best = own, 0, -cost
    for group in range(n):
        size, weight, within = sums[0, group], sums[1, group], sums[2, group]
        if size > 0:
            scatter = (within + work[0, group]) / (weight + weights[i]) - within / weight
            work[2, group] = math.log(size) - scatter + work[1, group]
            others, best = others + 1, max(best, work[2, group])
        elif sums[0, new] > 0:
            new = group
    sums[1, new] = sums[2, new] = 0
    work[2, new] = -cost

    total, chosen = 0.0, new
    if others >= fewest:
        for group in range(n):
            if sums[0, group] > 0 or group == new:
                total += math.exp(coldness * (work[2, group] - best))
            work[3, group] = total
        chosen = 0
        while work[3, chosen] <= uniform * total:
            chosen += 1
    labels[i] = chosen
    sums[0, chosen] += 1
    sums[1, chosen] += weights[i]
    sums[2, chosen] += work[0, chosen]
    return work[2, chosen] - work[2, own]
