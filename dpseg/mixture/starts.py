"""Where a chain begins (Kamper, section 6)."""

import numpy as np

from dpseg.mixture.base import redraw_all
from dpseg.mixture.partitions import PartitionPrior
from dpseg.mixture.state import Problem, State, settled

_MOST_CLUSTERS = 64  # Several times what a photo's posterior holds
_LLOYD_STEPS = 5
_LLOYD_POINTS = 5000


def dispersed(chains: int) -> list[int]:
    """A K for each chain, from one cluster to far too many; a lone chain starts between."""
    if chains == 1:
        return [_MOST_CLUSTERS // 4]
    return [round(_MOST_CLUSTERS ** (chain / (chains - 1))) for chain in range(chains)]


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
        labels = _kmeans(points[:, 1:], count, rng)
    else:
        labels = rng.permutation(len(points)) % count
    state = settled(problem, labels.astype(np.int32), np.zeros((count, size, size)), prior)
    # A base measure that is not conjugate updates the atom it is given, so centre each one first.
    state.atoms[:] = np.eye(size)
    state.atoms[:, 1:, 0] = -state.moments[:, 1:, 0] / state.sizes[:, None]
    redraw_all(rng, problem.base, state.moments, state.atoms)
    return state


def _kmeans(values: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    some = values[rng.choice(len(values), min(len(values), max(_LLOYD_POINTS, count)), False)]
    centres = some[:count].copy()
    for _ in range(_LLOYD_STEPS):
        labels = _nearest(some, centres)
        sizes = np.bincount(labels, minlength=count)[:, None]
        sums = np.column_stack([np.bincount(labels, column, count) for column in some.T])
        np.divide(sums, sizes, out=centres, where=sizes > 0)
    return _nearest(values, centres)


def _nearest(values: np.ndarray, centres: np.ndarray) -> np.ndarray:
    offsets = 0.5 * (centres**2).sum(axis=1)
    parts = np.array_split(values, 1 + len(values) * len(centres) // 2**20)
    return np.concatenate([(part @ centres.T - offsets).argmax(axis=1) for part in parts])
