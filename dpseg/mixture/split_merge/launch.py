"""Where a split or a merge is likely to land, found by a few steps of EM.

A launch is a set of soft moments. A poor one costs acceptances, never exactness.
"""

import math

import numpy as np

from dpseg.jit import helper
from dpseg.mixture import niw
from dpseg.mixture.base import Base
from dpseg.mixture.data import Blocks
from dpseg.mixture.gaussian import assign, matrices
from dpseg.mixture.split_merge.likelihood import share_out
from dpseg.mixture.terms import tabulate

_SPLIT_STEPS, _MERGE_STEPS = 40, 4
_SETTLED = 0.05  # A gain in log likelihood too small to take another step for
_CREEPING = 5.0  # EM creeps when clusters overlap. After a gain below this,
_MOMENTUM = 0.8  # a step is carried this much further.
_GENTLE_SHIFT, _FIRM_SHIFT = 0.35, 0.9  # How far apart a split's halves start; 1 is the most.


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
    size = moments.shape[1]
    splitting = len(moments) == 1
    count, steps = (2, _SPLIT_STEPS) if splitting else (1, _MERGE_STEPS)
    fitted, before, atoms = matrices(count, size), matrices(count, size), matrices(count, size)
    factor, weights = matrices(1, size)[0], np.zeros(count)
    if splitting:
        niw.update(base, moments[0], factor)
        _halve(rng, moments[0], factor, fitted)
    else:
        for d in range(size):
            for j in range(d + 1):
                fitted[0, d, j] = moments[0, d, j] + moments[1, d, j]

    previous, gain = -np.inf, np.inf
    for step in range(steps):
        score = 0.0
        for k in range(count):
            if gain < _CREEPING:
                _overshoot(fitted[k], before[k])
            assign(before[k], fitted[k])
            weights[k] = fitted[k, 0, 0]
            score -= weights[k]
            niw.update(base, fitted[k], factor)
            niw.expect(factor, weights[k], atoms[k])
        score += share_out(blocks, rest, tabulate(weights, atoms), near, fitted)[0]
        previous, gain = score, abs(score - previous)
        if step > 3 and gain < _SETTLED:
            break
    return fitted


@helper
def _overshoot(moments: np.ndarray, before: np.ndarray) -> None:
    growth = abs(moments[0, 0] - before[0, 0])
    extra = min(_MOMENTUM, 0.5 * moments[0, 0] / (growth + 1e-9))  # Sizes stay positive.
    for d in range(len(moments)):
        for j in range(d + 1):
            moments[d, j] += extra * (moments[d, j] - before[d, j])


@helper
def _halve(
    rng: np.random.Generator, moments: np.ndarray, factor: np.ndarray, parts: np.ndarray
) -> None:
    """Write two clusters' moments that add up to one's, moved apart in a random direction.

    Half the time all directions are alike in the parent's own metric, and EM is left to find the
    way. Otherwise the cut is firm and favours long axes, which many dimensions need.
    """
    size, firm = len(moments), rng.random() < 0.5
    direction, shift, length = np.zeros(size), np.zeros(size), 0.0
    for d in range(1, size):
        normal = rng.standard_normal()
        for j in range(1 if firm else d, d + 1):
            direction[j] += normal * (factor[d, j] if firm else 1.0)
    for j in range(1, size):
        length += direction[j] ** 2
        for d in range(j, size):
            shift[d] += factor[d, j] * direction[j]
    share = 0.1 + 0.4 * rng.random()
    apart = _FIRM_SHIFT if firm else _GENTLE_SHIFT
    scale = apart / math.sqrt(length * (moments[0, 0] + 1))
    for d in range(size):
        for j in range(d + 1):
            # The halves' means move apart, and their common covariance narrows to make up for it.
            moved = shift[d] * moments[j, 0] + shift[j] * moments[d, 0]
            tilt = scale * math.sqrt(share * (1 - share)) * moved
            tilt += scale**2 * (1 - 2 * share) * moments[0, 0] * shift[d] * shift[j]
            parts[0, d, j] = share * moments[d, j] + tilt
            parts[1, d, j] = (1 - share) * moments[d, j] - tilt
