"""The paper's Algorithm 2 (Neal's 2), kept plain: it is the reference and the speed baseline."""

import numpy as np

from dpseg.mixture.gaussian import add_point, matrices
from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import redraw_all
from dpseg.mixture.priors.partitions import Seating
from dpseg.mixture.samplers.seats import choose, log_join, vacant_slot, weigh
from dpseg.mixture.state import Problem, State, padded, settled, with_room
from dpseg.runtime.jit import kernel


def step(state: State, problem: Problem, rng: np.random.Generator) -> State:
    state = reseat(state, problem, rng)
    redraw_all(rng, problem.base, state.moments, state.atoms)
    return state


def reseat(state: State, problem: Problem, rng: np.random.Generator) -> State:
    """Lines 5 to 18: in random order, every point picks a cluster given all the others."""
    labels, points = state.labels.copy(), problem.data.points
    order, sizes = rng.permutation(len(points)), state.sizes.copy()
    atoms = _reseat(
        rng, problem.base, state.prior.seating, points, order, labels, sizes, state.atoms
    )
    return settled(problem, labels, atoms, state.prior)


@kernel
def _reseat(
    rng: np.random.Generator,
    base: niw.Hyperparameters,
    seating: Seating,
    points: np.ndarray,
    order: np.ndarray,
    labels: np.ndarray,
    sizes: np.ndarray,
    atoms: np.ndarray,
) -> np.ndarray:
    log_new = niw.log_prior_predictive(base, points)
    slots = clusters = len(atoms)
    log_joins = log_weights = np.zeros(0)
    for i in order:
        if slots >= len(log_weights):
            room = 2 * slots
            atoms, sizes, log_weights = with_room(atoms, room), padded(sizes, room), np.zeros(room)
            log_joins = np.zeros(room)
            for k in range(slots):
                log_joins[k] = log_join(sizes[k], seating.discount)
        point, k = points[i], labels[i]
        sizes[k] -= 1
        log_joins[k] = log_join(sizes[k], seating.discount)
        clusters -= sizes[k] == 0

        weigh(log_joins, atoms, slots, point, log_weights)
        log_weights[slots] = seating.log_open[clusters] + log_new[i]  # eq. 48
        k = choose(rng.random(), log_weights, slots + 1)

        if k == slots:  # eq. 50
            k = vacant_slot(sizes, slots)
            alone = matrices(2, points.shape[1])
            add_point(alone[0], point, 1.0)
            niw.redraw(rng, base, alone[0], atoms[k], alone[1])
            slots, clusters = max(slots, k + 1), clusters + 1
        labels[i] = k
        sizes[k] += 1
        log_joins[k] = log_join(sizes[k], seating.discount)
    return atoms[:slots]
