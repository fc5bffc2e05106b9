"""Bookkeeping for the samplers that move one point at a time.

A cluster keeps its slot for a whole sweep. An emptied slot is reused by the next new cluster, so
that no labels need renumbering until the sweep ends.
"""

import math
from collections.abc import Callable

import numpy as np

from dpseg.mixture.gaussian import log_density
from dpseg.mixture.priors.base import redraw_all
from dpseg.mixture.state import Problem, State, settled
from dpseg.runtime.jit import inline


def sweep(
    reseat: Callable[..., np.ndarray], state: State, problem: Problem, rng: np.random.Generator
) -> State:
    """Let a kernel move every point and return the atoms in its slots, then update those."""
    labels, points, sizes = state.labels.copy(), problem.data.points, state.sizes.copy()
    atoms = reseat(rng, problem.base, state.prior.seating, points, labels, sizes, state.atoms)
    state = settled(problem, labels, atoms, state.prior)
    redraw_all(rng, problem.base, state.moments, state.atoms)
    return state


@inline
def choose(uniform: float, log_weights: np.ndarray, count: int) -> int:
    """Pick one of the first `count` options (eqs. 66 to 68). The weights are overwritten."""
    top = -np.inf
    for k in range(count):
        top = max(top, log_weights[k])
    total = 0.0
    for k in range(count):
        total += math.exp(log_weights[k] - top)
        log_weights[k] = total
    threshold = uniform * total
    for k in range(count - 1):
        if threshold < log_weights[k]:
            return k
    return count - 1


@inline
def log_join(size: float, discount: float) -> float:
    """The log weight of joining a slot that holds `size` others."""
    return math.log(size - discount) if size > 0 else -np.inf


@inline
def weigh(
    log_joins: np.ndarray, atoms: np.ndarray, slots: int, point: np.ndarray, log_weights: np.ndarray
) -> None:
    """Write the point's log weight for each slot (eq. 46)."""
    for k in range(slots):
        log_weights[k] = log_joins[k] + log_density(atoms[k], point)


@inline
def vacant_slot(sizes: np.ndarray, slots: int) -> int:
    """The first empty slot; `slots` itself if all are taken."""
    for k in range(slots):
        if sizes[k] == 0:
            return k
    return slots
