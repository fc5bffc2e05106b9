"""Where a split or a merge is likely to land, found by a few steps of EM.

A launch is a set of soft moments. A poor one costs acceptances, never exactness.
"""

import math

import numpy as np

from dpseg.mixture.data import Blocks
from dpseg.mixture.gaussian import assign, matrices
from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import Base
from dpseg.mixture.simd.e_step import e_step, room_for_shares
from dpseg.mixture.simd.terms import write_row
from dpseg.runtime.jit import helper, in_place, inline

_SPLIT_STEPS, _MERGE_STEPS = 40, 3
_SETTLED = 0.1  # A gain in log likelihood too small to take another step for
_CREEPING = 20.0  # EM creeps when clusters overlap. After a gain below this, a step is doubled.
_APART = 0.85  # How far apart a split's halves start; 1 is the most.


@helper
def soft_moments(
    blocks: Blocks, rest: np.ndarray, table: np.ndarray, near: np.ndarray
) -> np.ndarray:
    """The moments of the points' shares in the table's clusters."""
    moments = matrices(len(table), table.shape[1])
    e_step(blocks, rest, table, near, room_for_shares(near), moments)
    return moments


@helper
def launch(
    rng: np.random.Generator,
    blocks: Blocks,
    rest: np.ndarray,
    base: Base,
    near: np.ndarray,
    moments: np.ndarray,
) -> np.ndarray:
    """Two clusters that would fit in the place of one, or one in the place of two."""
    size, count = moments.shape[1], 3 - len(moments)
    fitted, work = matrices(count, size), matrices(4, size)
    if count == 2:
        niw.update(base, moments[0], work[2])
        _halve(rng, moments[0], work[2], fitted)
    else:
        for d in range(size):
            for j in range(d + 1):
                fitted[0, d, j] = moments[0, d, j] + moments[1, d, j]
    table, shares = np.zeros((count, size, size), np.float32), room_for_shares(near)
    _climb(blocks, rest, base, near, fitted, work, table, shares)
    return fitted


@in_place
def _climb(
    blocks: Blocks,
    rest: np.ndarray,
    base: Base,
    near: np.ndarray,
    fitted: np.ndarray,
    work: np.ndarray,
    table: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Improve `fitted` by EM. The arguments after it are room to work in."""
    before, factor, atom = work[:2], work[2], work[3]
    previous, gain = -np.inf, np.inf
    for step in range(_SPLIT_STEPS if len(fitted) == 2 else _MERGE_STEPS):
        score = 0.0
        for k in range(len(fitted)):
            if gain < _CREEPING:
                _overshoot(fitted[k], before[k])
            assign(before[k], fitted[k])
            weight = fitted[k, 0, 0]
            score -= weight
            niw.update(base, fitted[k], factor)
            niw.expect(factor, weight, atom)
            write_row(weight, atom, table[k])
        score += e_step(blocks, rest, table, near, shares, fitted)
        previous, gain = score, abs(score - previous)
        if step > 3 and gain < _SETTLED:
            break


@inline
def _overshoot(moments: np.ndarray, before: np.ndarray) -> None:
    growth = abs(moments[0, 0] - before[0, 0])
    extra = min(1.0, 0.5 * moments[0, 0] / (growth + 1e-9))  # Sizes stay positive.
    for d in range(len(moments)):
        for j in range(d + 1):
            moments[d, j] += extra * (moments[d, j] - before[d, j])


@helper
def _halve(
    rng: np.random.Generator, moments: np.ndarray, factor: np.ndarray, parts: np.ndarray
) -> None:
    """Write two clusters' moments that add up to one's, moved apart in a random direction.

    Long axes are favoured, which many dimensions need.
    """
    size = len(moments)
    direction, shift, length = np.zeros(size), np.zeros(size), 0.0
    for d in range(1, size):
        normal = rng.standard_normal()
        for j in range(1, d + 1):
            direction[j] += normal * factor[d, j]
    for j in range(1, size):
        length += direction[j] ** 2
        for d in range(j, size):
            shift[d] += factor[d, j] * direction[j]
    share = 0.1 + 0.4 * rng.random()
    scale = _APART / math.sqrt(length * (moments[0, 0] + 1))
    for d in range(size):
        for j in range(d + 1):
            # The halves' means move apart, and their common covariance narrows to make up for it.
            moved = shift[d] * moments[j, 0] + shift[j] * moments[d, 0]
            tilt = scale * math.sqrt(share * (1 - share)) * moved
            tilt += scale**2 * (1 - 2 * share) * moments[0, 0] * shift[d] * shift[j]
            parts[0, d, j] = share * moments[d, j] + tilt
            parts[1, d, j] = (1 - share) * moments[d, j] - tilt
