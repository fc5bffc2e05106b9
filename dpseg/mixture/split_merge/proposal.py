"""The proposal around a launch: the conjugate posterior of its soft moments, widened.

That posterior takes the labels as known. With them summed out the target is wider, so the
proposal counts only part of the evidence.
"""

import math

import numpy as np

from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import Base, log_ratio
from dpseg.mixture.split_merge.bench import Plan
from dpseg.mixture.variates import Key, gamma, log_gamma
from dpseg.runtime.jit import in_place


def evidence(base: Base, side: int) -> float:
    """The part that counts: a half for colours. More parameters make widening dearer."""
    parameters = 2 * side - 1 if base.diagonal else side * (side + 1) / 2
    return 1 - 0.5 * math.sqrt(min(10 / parameters, 1.0))


@in_place
def _widened(base: Base, part: float, moments: np.ndarray, factor: np.ndarray) -> float:
    """Write a factor with the same centre as the posterior's; return the size that goes with it."""
    niw.update(base, moments, factor)
    size = moments[0, 0]
    shrink = math.sqrt((part * size + 4) / (size + 4))
    for d in range(len(factor)):
        for j in range(d + 1):
            factor[d, j] *= shrink
    return part * size


@in_place
def propose(
    rng: Key, base: Base, part: float, launched: np.ndarray, atoms: np.ndarray, factor: np.ndarray
) -> None:
    """Draw each of the atoms, with its weight, around its launched cluster."""
    for k in range(len(atoms)):
        size = _widened(base, part, launched[k], factor)
        niw.draw(rng, base, factor, size, atoms[k])
        atoms[k, 0, 1] = gamma(rng, size + 1) / part


@in_place
def log_importance(
    base: Base,
    plan: Plan,
    launched: np.ndarray,
    atoms: np.ndarray,
    companions: int,
    work: np.ndarray,
) -> float:
    """The factors of log π that belong to these atoms alone, less their log density under
    `propose`. Two that follow the companions may have been proposed in either order."""
    total = straight = crossed = 0.0
    part, prior, factor = plan.evidence, work[1], work[2]
    niw.update(base, work[0], prior)
    for k in range(len(atoms)):
        total += niw.log_shape(base, prior, 0.0, atoms[k]) + log_ratio(base, atoms[k], work[3])
        total -= (1 + plan.discount) * math.log(atoms[k, 0, 1]) + atoms[k, 0, 1]
        size = _widened(base, part, launched[k], factor)
        total += niw.log_integral(base, factor, size) + log_gamma(size + 1)
        total -= (size + 1) * math.log(part)
        for j in range(len(atoms)):
            if j == k or (j >= companions and k >= companions):
                weight = atoms[j, 0, 1]
                shape = niw.log_shape(base, factor, size, atoms[j])
                shape += size * math.log(weight) - part * weight
                straight += shape if j == k else 0.0
                crossed += shape if j != k or k < companions else 0.0
    if len(atoms) - companions == 1:
        return total - straight
    larger = straight if straight > crossed else crossed
    return total - larger - math.log(1 + math.exp(-abs(straight - crossed)))
