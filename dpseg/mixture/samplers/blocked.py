"""The blocked sampler: draw the whole random measure given the labels, then all labels given it.

Given the partition, the occupied clusters have weights Gamma(N_k − discount) and atoms from their
posteriors, and the vacant components have weights from the partition prior and atoms from H. The
labels are then independent, so they can be drawn on vector lanes and threads. A point that takes
a vacant atom opens a cluster.
"""

import numpy as np

from dpseg.mixture.data import Blocks
from dpseg.mixture.measure import KEYS, draw_measure, relabel
from dpseg.mixture.priors.base import Base
from dpseg.mixture.simd.allocate import allocate
from dpseg.mixture.simd.terms import lane_rows, tabulate
from dpseg.mixture.state import Problem, State, drop_empty
from dpseg.runtime.jit import kernel

_BLOCKS_A_PART = 256  # Parts are set by the data alone, so sums round alike on any threads.
_MOST_PARTS = 64
_NO_DENSITY = lane_rows(0)


def step(state: State, problem: Problem, rng: np.random.Generator) -> State:
    blocks, discount = problem.data.blocks, state.prior.seating.discount
    given = state.moments, state.atoms, state.prior.vacant_weights(rng, state.k)
    count = len(blocks.values)
    if count < _BLOCKS_A_PART:
        return State(*_sweep(rng, blocks, problem.base, discount, *given), state.prior)

    weights, atoms = draw_measure(rng, problem.base, discount, *given)
    table, key = tabulate(weights, atoms), int(rng.random() * KEYS)
    parts = min(1 + count // _BLOCKS_A_PART, _MOST_PARTS)
    labels, moments = np.empty_like(state.labels), np.zeros((parts, *atoms.shape))
    waiting = iter(range(parts))

    def work() -> None:
        for part in waiting:
            span = part * count // parts, (part + 1) * count // parts
            allocate(blocks, span, table, key, labels, moments[part], _NO_DENSITY)

    problem.share(work)
    return State(labels, *drop_empty(labels, moments.sum(axis=0), atoms), state.prior)


@kernel
def _sweep(
    rng: np.random.Generator,
    blocks: Blocks,
    base: Base,
    discount: float,
    moments: np.ndarray,
    atoms: np.ndarray,
    vacant: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The whole step in one call, for data too small to share out."""
    weights, atoms = draw_measure(rng, base, discount, moments, atoms, vacant)
    labels, moments, _ = relabel(rng, blocks, weights, atoms)
    moments, atoms = drop_empty(labels, moments, atoms)
    return labels, moments, atoms
