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

from dpseg.mixture.gaussian import HALF_LOG_2PI, from_parameters, log_diagonal, normalise
from dpseg.mixture.variates import Key, gamma, log_gamma, mirrored_gamma, normal
from dpseg.runtime.jit import in_place, inline

_LOG_2 = math.log(2)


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
def coupled(base: Hyperparameters, d: int, j: int) -> bool:
    """Whether an atom's entry (d, j) is free to differ from 0."""
    return j == 0 or j == d or not base.diagonal


@inline
def dof(base: Hyperparameters, d: int, size: float) -> float:
    """The degrees of freedom of row d's variance, after `size` points."""
    return size + (3.0 if base.diagonal else 2.0 + d)


@in_place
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
                factor[d, j] = rest / factor[j, j] if coupled(base, d, j) else 0.0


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
    rng: Key,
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
    _triangle(rng, base, size, atom)
    _divide(atom, factor)


@in_place
def _triangle(rng: Key, base: Hyperparameters, size: float, atom: np.ndarray) -> None:
    for d in range(1, len(atom)):
        for j in range(d):
            atom[d, j] = normal(rng) if coupled(base, d, j) else 0.0
        atom[d, d] = math.sqrt(2.0 * gamma(rng, 0.5 * dof(base, d, size)))


@in_place
def mirror(
    rng: Key, base: Hyperparameters, moments: np.ndarray, atom: np.ndarray, work: np.ndarray
) -> None:
    """Move an atom to the other side of its posterior: each variate of `draw` is mirrored."""
    update(base, moments, work)
    for d in range(1, len(atom)):
        for j in range(d):
            variate = 0.0
            for i in range(j, d + 1):
                variate += atom[d, i] * work[i, j]
            atom[d, j] = -variate if coupled(base, d, j) else 0.0
        root, shape = atom[d, d] * work[d, d], 0.5 * dof(base, d, moments[0, 0])
        atom[d, d] = math.sqrt(2.0 * mirrored_gamma(rng, shape, 0.5 * root * root))
    _divide(atom, work)


@inline
def central(base: Hyperparameters, factor: np.ndarray, size: float, atom: np.ndarray) -> None:
    """Write the atom that `draw` gives when each of its variates is at about its median."""
    for d in range(1, len(atom)):
        for j in range(d):
            atom[d, j] = 0.0
        atom[d, d] = math.sqrt(dof(base, d, size) - 2 / 3)
    _divide(atom, factor)


@in_place
def implied_moments(
    base: Hyperparameters, atom: np.ndarray, moments: np.ndarray, factor: np.ndarray
) -> None:
    """Write the moments of the cluster whose `central` atom and size are about these."""
    size = atom[0, 1] + 0.5
    factor[0, 0] = math.sqrt(size)
    for d in range(1, len(atom)):
        for j in range(d + 1):
            rest = math.sqrt(dof(base, d, size)) if j == d else 0.0
            for i in range(j, d):
                rest -= atom[d, i] * factor[i, j]
            factor[d, j] = rest / atom[d, d]
    for d in range(len(atom)):
        for j in range(d + 1):
            total = -base.scale if j == d and d > 0 else 0.0
            for i in range(j + 1):
                total += factor[d, i] * factor[j, i]
            moments[d, j] = total


@in_place
def log_integral(base: Hyperparameters, factor: np.ndarray, size: float) -> float:
    """The log of the constant that normalises the posterior of a cluster of `size` points."""
    dimensions = len(factor) - 1
    total = -dof(base, dimensions, size) * log_diagonal(factor)
    total -= dimensions * math.log(factor[0, 0])
    for d in range(1, len(factor)):
        half, normals = 0.5 * dof(base, d, size), 1 if base.diagonal else d
        total += log_gamma(half) + (half - 1) * _LOG_2 + normals * HALF_LOG_2PI
    return total


def log_prior_integral(base: Hyperparameters, dimensions: int) -> float:
    """`log_integral` with no points."""
    factor = np.diag(np.sqrt([base.kappa] + [base.scale] * dimensions))
    return log_integral(base, factor, 0.0)


@inline
def log_evidence(base: Hyperparameters, factor: np.ndarray, size: float) -> float:
    """log p(a cluster's points), with θ integrated out (Kamper eq. 12), + `log_prior_integral`."""
    return log_integral(base, factor, size) - size * (len(factor) - 1) * HALF_LOG_2PI


@in_place
def log_shape(base: Hyperparameters, factor: np.ndarray, size: float, atom: np.ndarray) -> float:
    """The log density with which `draw` gives this atom, plus `log_integral`.

    Densities of atoms are per unit volume of their rows.
    """
    total = 0.0
    for d in range(1, len(atom)):
        total += (dof(base, d, size) - 1) * math.log(atom[d, d])
        for j in range(d + 1):
            variate = 0.0
            for i in range(j, d + 1):
                variate += atom[d, i] * factor[i, j]
            total -= 0.5 * variate * variate
    return total


@inline
def predictive_constant(base: Hyperparameters, factor: np.ndarray, size: float) -> float:
    """The part of `log_predictive` that does not depend on the point."""
    total = 0.0
    for d in range(1, len(factor)):
        half = 0.5 * dof(base, d, size)
        total += log_gamma(half + 0.5) - log_gamma(half)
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
            total -= 0.5 * (dof(base, d, size) + 1.0) * math.log1p(distance / leverage)
            distance = 0.0
    return total - 0.5 * (len(factor) - 1) * math.log(leverage)


def log_prior_predictive(base: Hyperparameters, points: np.ndarray) -> np.ndarray:
    """log ∫ f(x | θ) H(θ) dθ of each point: the new-cluster term of eqs. 48 and 52.

    It is a Student t with three degrees of freedom, or one such for each coordinate.
    """
    spread = base.scale * (1 + 1 / base.kappa)
    values, each = points[:, 1:], 1 if base.diagonal else points.shape[1] - 1
    squares = values**2 if base.diagonal else np.einsum("nd,nd->n", values, values)[:, None]
    constant = math.lgamma((3 + each) / 2) - math.lgamma(1.5)
    constant -= each / 2 * math.log(math.pi * spread)
    return (constant - (3 + each) / 2 * np.log1p(squares / spread)).sum(axis=1)


def posterior(base: Hyperparameters, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cluster's mₙ (K, D) and Sₙ (K, D, D), of which only the lower triangle is right."""
    sums, unit = moments[:, 1:, :1], np.eye(moments.shape[1] - 1)
    means = sums / (moments[:, :1, :1] + base.kappa)
    scatter = moments[:, 1:, 1:] - means * sums.transpose(0, 2, 1)
    return means[..., 0], base.scale * unit + (scatter * unit if base.diagonal else scatter)


def expected_atoms(base: Hyperparameters, moments: np.ndarray) -> np.ndarray:
    """Each cluster's posterior mean parameters: mₙ and Sₙ / (n + 1)."""
    means, scatter = posterior(base, moments)
    return from_parameters(means, scatter / (moments[:, :1, :1] + 1))


@in_place
def redraw(
    rng: Key,
    base: Hyperparameters,
    moments: np.ndarray,
    atom: np.ndarray,
    work: np.ndarray,
) -> None:
    """Draw a cluster's atom given its points (eq. 51); with no points, from the prior."""
    if moments[0, 0] > 0:
        update(base, moments, work)
        draw(rng, base, work, moments[0, 0], atom)
        return
    _triangle(rng, base, 0.0, atom)  # The prior's factor is diagonal, which saves D³ steps.
    first, others = 1 / math.sqrt(base.kappa), 1 / math.sqrt(base.scale)
    for d in range(1, len(atom)):
        for j in range(d + 1):
            atom[d, j] *= others if j else first
    normalise(atom)


@inline
def log_ratio(base: Hyperparameters, atom: np.ndarray, work: np.ndarray) -> float:
    return 0.0
