"""The two halves of a blocked sweep: the measure given the labels, and the labels given it."""

import numpy as np

from dpseg.mixture.data import Blocks
from dpseg.mixture.gaussian import matrices
from dpseg.mixture.priors.base import Base, redraw_all
from dpseg.mixture.simd.allocate import allocate
from dpseg.mixture.simd.terms import lane_rows, tabulate
from dpseg.mixture.state import with_room
from dpseg.runtime.jit import helper, kernel

KEYS = 2.0**53  # A uniform times this names a stream of the labels' random numbers.


@kernel
def draw_measure(
    rng: np.random.Generator,
    base: Base,
    discount: float,
    moments: np.ndarray,
    atoms: np.ndarray,
    vacant: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Weights and atoms: the clusters', then those of vacant components with the given weights."""
    occupied = len(moments)
    weights = np.zeros(occupied + len(vacant))
    for k in range(len(weights)):
        if k < occupied:
            weights[k] = max(rng.standard_gamma(moments[k, 0, 0] - discount), 1e-300)
        else:
            weights[k] = vacant[k - occupied]
    atoms = with_room(atoms, len(weights))
    redraw_all(rng, base, with_room(moments, len(weights)), atoms)
    return weights, atoms


@helper
def relabel(
    rng: np.random.Generator, blocks: Blocks, weights: np.ndarray, atoms: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """New labels, their moments, and log₂ of the mixture's density at the blocks' points."""
    count = len(blocks.values)
    labels, density = np.zeros(blocks.starts[count], np.int32), lane_rows(count)
    moments, key = matrices(len(atoms), atoms.shape[1]), int(rng.random() * KEYS)
    span = count - count, count  # With a literal 0, numba would compile `allocate` a second time.
    allocate(blocks, span, tabulate(weights, atoms), key, labels, moments, density)
    return labels, moments, density
