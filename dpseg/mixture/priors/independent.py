"""A base measure that is not conjugate: the mean and the covariance are independent."""

import math
from typing import NamedTuple

import numpy as np

from dpseg.mixture.gaussian import mean_of
from dpseg.mixture.priors import niw
from dpseg.mixture.variates import Key, normal
from dpseg.runtime.jit import in_place


class Independent(NamedTuple):
    """Σ ~ IW(λI, ν₀) and, apart from it, μ ~ N(0, I / κ₀)."""

    kappa: float
    diagonal: bool
    scale: float = 1.0  # λ


@in_place
def redraw(
    rng: Key,
    base: Independent,
    moments: np.ndarray,
    atom: np.ndarray,
    work: np.ndarray,
) -> None:
    """Draw Σ given μ, then μ given Σ. With no points this is a draw from the prior."""
    size, count, mean = len(atom), moments[0, 0], work[0]  # No factor uses its first row's tail.
    if count > 0:
        mean_of(atom, mean)
    for d in range(size):
        work[d, 0] = 0.0
        for j in range(1, d + 1):
            cross = moments[d, 0] * mean[j] + moments[j, 0] * mean[d]
            work[d, j] = moments[d, j] - cross + count * mean[d] * mean[j] if count > 0 else 0.0
    niw.update(base, work, work)
    niw.draw(rng, base, work, count, atom)

    _draw_mean(rng, base, moments, atom, mean, work)
    for d in range(1, size):
        atom[d, 0] = 0.0
        for j in range(1, d + 1):
            atom[d, 0] -= atom[d, j] * mean[j]


@in_place
def _draw_mean(
    rng: Key,
    base: Independent,
    moments: np.ndarray,
    atom: np.ndarray,
    mean: np.ndarray,
    root: np.ndarray,
) -> None:
    """μ ~ N(P⁻¹ Σ⁻¹ Σx, P⁻¹), with precision P = κ₀ I + n Σ⁻¹."""
    size = len(atom)
    for d in range(1, size):  # Factor P = root rootᵀ, and solve root · mean = Σ⁻¹ Σx.
        mean[d] = 0.0
        for j in range(size - 1, 0, -1):
            precision = 0.0
            for i in range(max(d, j), size):
                precision += atom[i, d] * atom[i, j]
            mean[d] += precision * moments[j, 0]
            root[d, j] = moments[0, 0] * precision
        for j in range(1, d + 1):
            for i in range(1, j):
                root[d, j] -= root[d, i] * root[j, i]
            if j < d:
                root[d, j] /= root[j, j]
                mean[d] -= root[d, j] * mean[j]
        root[d, d] = math.sqrt(max(root[d, d], 0.0) + base.kappa)
        mean[d] /= root[d, d]
    for d in range(size - 1, 0, -1):
        mean[d] += normal(rng)
        for i in range(d + 1, size):
            mean[d] -= root[i, d] * mean[i]
        mean[d] /= root[d, d]


@in_place
def log_ratio(base: Independent, atom: np.ndarray, work: np.ndarray) -> float:
    """Our log density over the normal-inverse-Wishart's: the two differ in their law of μ."""
    mean = work[0]
    mean_of(atom, mean)
    total = 0.0
    for d in range(1, len(atom)):
        total += 0.5 * base.kappa * (atom[d, 0] ** 2 - mean[d] ** 2) - math.log(atom[d, d])
    return total


mirror = redraw  # Without conjugacy there is no centre to mirror about.
