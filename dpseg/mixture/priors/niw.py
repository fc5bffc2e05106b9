"""The normal-inverse-Wishart base measure of eq. 71, for standardised data (m₀ = 0, S₀ = λI).

The whole update of eq. 60 is one Cholesky factorisation, of the moments plus diag(κ₀, λI):

    factor = [ √κₙ       0       ]
             [ √κₙ mₙ   chol Sₙ  ]

Row d of the factor is a Bayesian regression of x_d on a constant and the coordinates before it,
and the rows are independent. Diagonal components regress on the constant alone, which makes them
D one-dimensional models with ν₀ = 3; full ones have ν₀ = D + 2.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from dpseg.mixture.gaussian import matrices, normalise
from dpseg.runtime.jit import helper, in_place, inline, kernel


class Hyperparameters(Protocol):
    """All that these formulas need of a base measure; others borrow them for their proposals."""

    @property
    def kappa(self) -> float: ...
    @property
    def diagonal(self) -> bool: ...
    @property
    def scale(self) -> float: ...


class NormalInverseWishart(NamedTuple):
    """Σ ~ IW(λI, ν₀) and μ | Σ ~ N(0, Σ / κ₀)."""

    kappa: float
    diagonal: bool
    scale: float = 1.0  # λ


@inline
def _coupled(base: Hyperparameters, d: int, j: int) -> bool:
    return j == 0 or j == d or not base.diagonal


@inline
def _dof(base: Hyperparameters, d: int, size: float) -> float:
    """The degrees of freedom of row d's variance, after `size` points."""
    return size + (3.0 if base.diagonal else 2.0 + d)


@inline
def update(base: Hyperparameters, moments: np.ndarray, factor: np.ndarray) -> None:
    """Write the factor of the posterior given a cluster's moments (eq. 60)."""
    for d in range(len(moments)):
        for j in range(d + 1):
            rest = moments[d, j]
            for i in range(j):
                rest -= factor[d, i] * factor[j, i]
            if j == d:
                # A residual sum of squares is negative only through rounding.
                factor[d, d] = math.sqrt(max(rest, 0.0) + (base.scale if d else base.kappa))
            else:
                factor[d, j] = rest / factor[j, j] if _coupled(base, d, j) else 0.0


@inline
def _divide(atom: np.ndarray, factor: np.ndarray) -> None:
    """Replace the atom's rows B by B · factor⁻¹, and normalise it."""
    for d in range(1, len(atom)):
        for j in range(d, -1, -1):
            rest = atom[d, j]
            for i in range(j + 1, d + 1):
                rest -= atom[d, i] * factor[i, j]
            atom[d, j] = rest / factor[j, j]
    normalise(atom)


@in_place
def draw(
    rng: np.random.Generator,
    base: Hyperparameters,
    factor: np.ndarray,
    size: float,
    atom: np.ndarray,
) -> None:
    """Draw an atom from the posterior of a cluster of `size` points (eq. 70).

    Algorithm 3 fills a triangle with roots of χ² variables and with normals, and divides by
    chol Sₙ. The normals of Algorithm 4 go in the first column, so one division does both. The
    triangle is the paper's mirrored, which leaves the law of Σ as it is.
    """
    for d in range(1, len(atom)):
        for j in range(d):
            atom[d, j] = rng.standard_normal() if _coupled(base, d, j) else 0.0
        atom[d, d] = math.sqrt(2.0 * rng.standard_gamma(0.5 * _dof(base, d, size)))
    _divide(atom, factor)


@inline
def expect(factor: np.ndarray, size: float, atom: np.ndarray) -> None:
    """Write the atom with the posterior's mean parameters: mₙ and Sₙ / (n + 1)."""
    for d in range(1, len(atom)):
        for j in range(d):
            atom[d, j] = 0.0
        atom[d, d] = math.sqrt(size + 1.0)
    _divide(atom, factor)


@in_place
def log_pdf(base: Hyperparameters, factor: np.ndarray, size: float, atom: np.ndarray) -> float:
    """The log density with which `draw` gives this atom, per unit volume of the atom's rows."""
    total = 0.0
    for d in range(1, len(atom)):
        for j in range(d + 1):
            if not _coupled(base, d, j):
                continue
            variate = 0.0
            for i in range(j, d + 1):
                variate += atom[d, i] * factor[i, j]
            total += math.log(factor[j, j]) - 0.5 * variate * variate
            if j < d:
                total -= 0.5 * math.log(2 * math.pi)
            else:
                half = 0.5 * _dof(base, d, size)
                total += (2 * half - 1) * math.log(variate) - (half - 1) * math.log(2.0)
                total -= math.lgamma(half)
    return total


@helper
def prior_factor(base: Hyperparameters, size: int) -> np.ndarray:
    """The factor of a cluster with no points."""
    empty = matrices(2, size)
    update(base, empty[0], empty[1])
    return empty[1]


@inline
def predictive_constant(base: Hyperparameters, factor: np.ndarray, size: float) -> float:
    """The part of `log_predictive` that does not depend on the point."""
    total = 0.0
    for d in range(1, len(factor)):
        half = 0.5 * _dof(base, d, size)
        total += math.lgamma(half + 0.5) - math.lgamma(half)
        total -= math.log(math.sqrt(math.pi) * factor[d, d])
    return total


@inline
def predictive_shape(
    base: Hyperparameters, factor: np.ndarray, size: float, point: np.ndarray, work: np.ndarray
) -> float:
    """The log Student-t density of a new point (eq. 65; Kamper eq. 15), less its constant."""
    work[0] = 1.0 / factor[0, 0]
    leverage = 1.0 + work[0] * work[0]
    distance = total = 0.0
    for d in range(1, len(factor)):
        rest = point[d]
        for j in range(d):
            rest -= factor[d, j] * work[j]
        work[d] = rest / factor[d, d]
        distance += work[d] * work[d]
        if base.diagonal or d == len(factor) - 1:  # One t per independent group of coordinates.
            total -= 0.5 * (_dof(base, d, size) + 1.0) * math.log1p(distance / leverage)
            distance = 0.0
    return total - 0.5 * (len(factor) - 1) * math.log(leverage)


@kernel
def log_prior_predictive(base: Hyperparameters, points: np.ndarray) -> np.ndarray:
    """log ∫ f(x | θ) H(θ) dθ of each point: the new-cluster term of eqs. 48 and 52."""
    factor = prior_factor(base, points.shape[1])
    constant = predictive_constant(base, factor, 0.0)
    work, result = np.zeros(points.shape[1]), np.zeros(len(points))
    for i in range(len(points)):
        result[i] = constant + predictive_shape(base, factor, 0.0, points[i], work)
    return result


@kernel
def log_marginal(base: Hyperparameters, moments: np.ndarray) -> float:
    """log p(X | z), with every cluster's parameters integrated out (Kamper eq. 12)."""
    factor = matrices(1, moments.shape[1])[0]
    total = 0.0
    for k in range(len(moments)):
        size = moments[k, 0, 0]
        update(base, moments[k], factor)
        for d in range(1, len(factor)):
            dof = _dof(base, d, size)
            total += math.lgamma(0.5 * dof) - math.lgamma(0.5 * (dof - size))
            total += 0.5 * (math.log(base.kappa) - size * math.log(math.pi))
            regressors = 0 if base.diagonal else d - 1
            total += 0.5 * (dof - size + regressors) * math.log(base.scale)
            for j in range(d + 1):
                if _coupled(base, d, j):
                    total -= (dof if j == d else 1.0) * math.log(factor[j, j])
    return total


@kernel
def expected_atoms(base: Hyperparameters, moments: np.ndarray) -> np.ndarray:
    """Each cluster's posterior mean parameters."""
    atoms, factor = matrices(len(moments), moments.shape[1]), matrices(1, moments.shape[1])[0]
    for k in range(len(moments)):
        update(base, moments[k], factor)
        expect(factor, moments[k, 0, 0], atoms[k])
    return atoms


@in_place
def redraw(
    rng: np.random.Generator,
    base: Hyperparameters,
    moments: np.ndarray,
    atom: np.ndarray,
    work: np.ndarray,
) -> None:
    """Draw a cluster's atom given its points (eq. 51); with no points, from the prior."""
    update(base, moments, work)
    draw(rng, base, work, moments[0, 0], atom)


@helper
def log_prior(base: Hyperparameters, atom: np.ndarray) -> float:
    return log_pdf(base, prior_factor(base, len(atom)), 0.0, atom)
