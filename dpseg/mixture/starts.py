"""Initial states for the chains, over-dispersed in K (Kamper, section 6)."""

import numpy as np

from dpseg.kmeans import kmeans
from dpseg.mixture.priors import niw
from dpseg.mixture.priors.partitions import PartitionPrior
from dpseg.mixture.state import Problem, State

_MOST_CLUSTERS = 64  # Several times what a photo's posterior holds
_LLOYD_STEPS = 3  # Of k-means, for a start
_LLOYD_POINTS = 5000  # That it is fitted to


def dispersed(chains: int, problem: Problem) -> list[int]:
    """A K for each chain, from one cluster to far too many; a lone chain starts between."""
    most, columns = _MOST_CLUSTERS, problem.data.side - 1
    if (
        problem.high_dimensional
    ):  # Clusters with fewer points than columns fall apart, and never merge.
        most = min(max(len(problem.data) // (2 * columns), 2), most)
    if chains == 1:
        return [max(most // 4, 1)]
    return [round(most ** (chain / (chains - 1))) for chain in range(chains)]


def start(
    method: str, count: int, prior: PartitionPrior, problem: Problem, rng: np.random.Generator
) -> State:
    """A first state, with up to `count` clusters if the method takes a number."""
    points = problem.data.points
    size = points.shape[1]
    if method == "sequential":
        from dpseg.mixture.samplers.collapsed import seat

        unseated = np.full(len(points), -1, np.int32)
        return seat(unseated, np.zeros((0, size, size)), prior, problem, rng)

    count = 1 if method == "one" else min(count, len(points))
    if method == "kmeans":
        sample = rng.choice(len(points), min(len(points), max(_LLOYD_POINTS, count)), False)
        labels = kmeans(points[:, 1:], sample, count, _LLOYD_STEPS)
    else:
        labels = rng.permutation(len(points)) % count
    sizes = np.bincount(labels)
    labels = (np.cumsum(sizes > 0, dtype=np.int32) - 1)[labels]
    members = np.split(points[np.argsort(labels, kind="stable")], sizes[sizes > 0].cumsum()[:-1])
    moments = np.tril([own.T @ own for own in members])
    return State(labels, moments, niw.expected_atoms(problem.base, moments), prior)
