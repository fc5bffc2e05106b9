"""The blocked sampler: draw the whole random measure given the labels, then all labels given it.

Given the partition, the occupied clusters have weights Gamma(N_k − discount) and atoms from their
posteriors, and the vacant components have weights from the partition prior and atoms from H. The
labels are then independent, so they can be drawn on vector lanes and threads. A point that takes
a vacant atom opens a cluster.
"""

import numpy as np

from dpseg.jit import kernel
from dpseg.mixture.allocate import allocate
from dpseg.mixture.base import Base, redraw_all
from dpseg.mixture.state import Problem, State, drop_empty, with_room
from dpseg.mixture.terms import lane_rows, tabulate

_BLOCKS_A_PART = 256  # Parts are set by the data alone, so sums round alike on any threads.
_MOST_PARTS = 64
_NO_DENSITY = lane_rows(0)


def step(state: State, problem: Problem, rng: np.random.Generator) -> State:
    blocks, discount = problem.data.blocks, state.prior.seating.discount
    vacant = state.prior.vacant_weights(rng, state.k)
    atoms, table, key = _draw_measure(
        rng, problem.base, state.moments, state.atoms, discount, vacant
    )

    count = len(blocks.values)
    parts = min(1 + count // _BLOCKS_A_PART, _MOST_PARTS)
    labels, moments = np.empty_like(state.labels), np.zeros((parts, *atoms.shape))
    waiting = iter(range(parts))

    def work() -> None:
        for part in waiting:
            span = part * count // parts, (part + 1) * count // parts
            allocate(blocks, span, table, key, labels, moments[part], _NO_DENSITY)

    if parts > 1:
        problem.share(work)
    else:
        work()
    return State(labels, *drop_empty(labels, moments.sum(axis=0), atoms), state.prior)


@kernel
def _draw_measure(
    rng: np.random.Generator,
    base: Base,
    moments: np.ndarray,
    atoms: np.ndarray,
    discount: float,
    vacant: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, int]:
    """The atoms, their table with the weights, and a key for the labels' random stream."""
    occupied = len(moments)
    weights = np.zeros(occupied + len(vacant))
    for k in range(len(weights)):
        if k < occupied:
            weights[k] = rng.standard_gamma(moments[k, 0, 0] - discount)
        else:
            weights[k] = vacant[k - occupied]
    atoms = with_room(atoms, len(weights))
    redraw_all(rng, base, with_room(moments, len(weights)), atoms)
    return atoms, tabulate(weights, atoms), int(rng.random() * 2.0**53)
