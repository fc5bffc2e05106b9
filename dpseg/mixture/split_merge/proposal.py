"""The proposal around a launch: the conjugate posterior of its soft moments, widened.

That posterior takes the labels as known. With them summed out the target is wider, so the
proposal counts only part of the evidence.
"""

import math

import numpy as np

from dpseg.mixture.gaussian import matrices
from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import Base
from dpseg.runtime.jit import helper, inline


@inline
def _evidence(base: Base, size: int) -> float:
    """The part that counts: 0.6 for colours. Widening costs more, the more parameters there are."""
    parameters = 2 * size - 1 if base.diagonal else size * (size + 1) / 2
    return 1 - 0.4 * math.sqrt(min(10 / parameters, 1.0))


@inline
def _widened(base: Base, moments: np.ndarray, factor: np.ndarray) -> float:
    """Write a factor with the same centre as the posterior's; return the size that goes with it."""
    niw.update(base, moments, factor)
    size, evidence = moments[0, 0], _evidence(base, len(moments))
    shrink = math.sqrt((evidence * size + 4) / (size + 4))
    for d in range(len(factor)):
        for j in range(d + 1):
            factor[d, j] *= shrink
    return evidence * size


@helper
def propose(
    rng: np.random.Generator,
    base: Base,
    launched: np.ndarray,
    weights: np.ndarray,
    atoms: np.ndarray,
) -> None:
    """Write a weight and an atom for each launched cluster."""
    factor = matrices(1, launched.shape[1])[0]
    for k in range(len(launched)):
        size = _widened(base, launched[k], factor)
        niw.draw(rng, base, factor, size, atoms[k])
        weights[k] = rng.standard_gamma(size + 1) / _evidence(base, len(factor))


@helper
def log_proposal(base: Base, launched: np.ndarray, weights: np.ndarray, atoms: np.ndarray) -> float:
    """The log density with which `propose` gives these one or two clusters, in either order."""
    factor, orders = matrices(1, launched.shape[1])[0], np.zeros(len(launched))
    evidence = _evidence(base, len(factor))
    for k in range(len(launched)):
        size = _widened(base, launched[k], factor)
        for j in range(len(atoms)):
            weight = weights[j] * evidence
            log_gamma = size * math.log(weight) - weight - math.lgamma(size + 1)
            log_atom = niw.log_pdf(base, factor, size, atoms[j])
            orders[j ^ k] += log_gamma + math.log(evidence) + log_atom
    if len(orders) == 1:
        return orders[0]
    return max(orders[0], orders[1]) + math.log1p(math.exp(-abs(orders[0] - orders[1])))
