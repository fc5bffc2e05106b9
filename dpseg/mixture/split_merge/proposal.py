"""The proposal: a Laplace approximation to the new clusters' posterior, given the others.

If the labels were known, the members' `offsets` would have the identity for their precision. With
labels summed out they have that less the missing information. Clusters that overlap can trade
points, and along such directions little precision is left. The tails are Student's.
"""

import math

import numpy as np

from dpseg.mixture.gaussian import HALF_LOG_2PI
from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import Base, log_ratio
from dpseg.mixture.simd.triangle import cholesky, row_times, stride_of
from dpseg.mixture.simd.views import clear
from dpseg.mixture.split_merge.buffers import Plan, Proposal
from dpseg.mixture.split_merge.offsets import from_atom, to_atom, units_and_gradient
from dpseg.mixture.variates import Key, gamma, log_gamma, normal
from dpseg.runtime.jit import in_place, inline

_DOF = 40.0
_COUNTED = 0.96  # Of the missing information. Curved ridges end sooner than straight ones would.
_LEAST_PIVOT = 0.064


@in_place
def laplace_approximation(
    base: Base,
    plan: Plan,
    proposal: Proposal,
    moments: np.ndarray,
    missing: np.ndarray,
) -> None:
    """Complete a proposal around its centres, given their soft moments and missing information."""
    size, shift = len(moments) * plan.per_cluster, proposal.shift
    for k in range(len(moments)):
        p = k * plan.per_cluster
        units_and_gradient(base, proposal.centres[k], moments[k], proposal.units[p:], shift[p:])
    # Away from a mode the precision need not be positive, and then less is taken from it.
    counted = _COUNTED
    while plan.correlated and not _factorise(proposal, missing, size, counted):
        counted = max(1 - 3 * (1 - counted), 0.8 * counted) if counted > 0.1 else 0.0
    for p in range(size):  # From the slopes to Newton's step
        shift[p] = step = shift[p] / _pivot(plan, proposal, p, size)
        for q in range(p + 1, size if plan.correlated else 0):
            shift[q] -= proposal.factor[p * stride_of(size) + q] * step


@inline
def _factorise(proposal: Proposal, missing: np.ndarray, size: int, counted: float) -> bool:
    units, stride = proposal.units, stride_of(size)
    clear(proposal.factor[: size * stride])
    for p in range(size):
        row = proposal.factor[p * stride :]
        for q in range(p, size if counted else 0):
            row[q] = -counted * units[p] * units[q] * missing[p * stride + q]
        row[p] += 1.0
    return cholesky(proposal.factor, size, _LEAST_PIVOT)


@inline
def _pivot(plan: Plan, proposal: Proposal, p: int, size: int) -> float:
    """With no missing information at hand, all is widened alike: less, the more parameters."""
    if plan.correlated:
        return proposal.factor[p * stride_of(size) + p]
    return 1 - 1 / math.sqrt(plan.per_cluster)


@in_place
def propose(rng: Key, base: Base, plan: Plan, proposal: Proposal, atoms: np.ndarray) -> bool:
    """Draw the atoms, with their weights. Return False if the offsets drawn are those of none."""
    size, offsets, drawn = len(atoms) * plan.per_cluster, proposal.offsets, True
    spread = math.sqrt(_DOF / 2 / gamma(rng, _DOF / 2))
    clear(offsets[: stride_of(size)])
    for p in range(size - 1, -1, -1):
        variate = spread * normal(rng) + proposal.shift[p]
        if plan.correlated:
            variate -= row_times(proposal.factor, p, offsets, size)
        offsets[p] = variate / _pivot(plan, proposal, p, size)
    for k in range(len(atoms)):
        p = k * plan.per_cluster
        drawn &= to_atom(base, proposal.centres[k], proposal.units[p:], offsets[p:], atoms[k])
    return drawn


@in_place
def log_prior(base: Base, plan: Plan, atoms: np.ndarray, work: np.ndarray) -> float:
    """The factors of log π that belong to these atoms alone, without their constants."""
    total, prior = 0.0, work[1]
    niw.update(base, work[0], prior)
    for k in range(len(atoms)):
        total += niw.log_shape(base, prior, 0.0, atoms[k]) + log_ratio(base, atoms[k], work[3])
        total -= (1 + plan.discount) * math.log(atoms[k, 0, 1]) + atoms[k, 0, 1]
    return total


@in_place
def log_importance(
    base: Base, plan: Plan, proposal: Proposal, atoms: np.ndarray, unordered: bool, work: np.ndarray
) -> float:
    """`log_prior` less the atoms' log density under `propose`.

    If `unordered` there are two, which may have been proposed either way round.
    """
    total = log_prior(base, plan, atoms, work)
    straight = log_density(base, plan, proposal, atoms, 0, work[3, 0])
    if not unordered:
        return total - straight
    crossed = log_density(base, plan, proposal, atoms, 1, work[3, 0])
    larger = straight if straight > crossed else crossed
    return total - larger - math.log(1 + math.exp(-abs(straight - crossed)))


@in_place
def log_density(
    base: Base, plan: Plan, proposal: Proposal, atoms: np.ndarray, swapped: int, row: np.ndarray
) -> float:
    """That of `propose` at the atoms; if `swapped` is 1, with the two in each other's places."""
    size, offsets = len(atoms) * plan.per_cluster, proposal.offsets
    total = log_gamma((_DOF + size) / 2) - log_gamma(_DOF / 2) - size / 2 * math.log(_DOF * math.pi)
    clear(offsets[: stride_of(size)])
    for k in range(len(atoms)):
        p, atom = k * plan.per_cluster, atoms[k ^ swapped]
        total -= from_atom(base, proposal.centres[k], proposal.units[p:], atom, offsets[p:], row)
    distance, determinant = 0.0, 1.0
    for p in range(size):
        pivot = _pivot(plan, proposal, p, size)
        variate = (
            row_times(proposal.factor, p, offsets, size) if plan.correlated else pivot * offsets[p]
        )
        variate -= proposal.shift[p]
        distance, determinant = distance + variate * variate, determinant * pivot
    return total + math.log(determinant) - (_DOF + size) / 2 * math.log(1 + distance / _DOF)


@inline
def log_volume(base: Base, plan: Plan, proposal: Proposal, count: int, row: np.ndarray) -> float:
    """Laplace's factor from the density at the centres to the mass around them, as a log."""
    size = count * plan.per_cluster
    total = size * HALF_LOG_2PI
    for k in range(count):
        centre, units = proposal.centres[k], proposal.units[k * plan.per_cluster :]
        total += from_atom(base, centre, units, centre, proposal.offsets, row)
    for p in range(size):
        total -= math.log(_pivot(plan, proposal, p, size))
    return total
