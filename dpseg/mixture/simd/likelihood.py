"""The likelihood of one or two clusters against the rest of the mixture, which stays fixed.

`density` and `rest` are (B, 16): log₂ of the sum of all the clusters' terms, and of the others'.
`ours` and `others` are tables of terms.
"""

import numpy as np

from dpseg.mixture.data import Blocks
from dpseg.mixture.simd.lane_math import NEVER, exp2, log2, maximum
from dpseg.mixture.simd.lanes import Lanes, any_lane, as_double, fill, lane_sum, load, store
from dpseg.mixture.simd.terms import LOG2_E, all_terms, lane_rows, log2_term
from dpseg.runtime.jit import helper, inline

_UNFELT = -25.0  # log₂ of a share that float32 loses in a sum
_FAINT = -5.5  # log₂ of the odds below which a block is left out of the clusters' moments
_MOST = 0.99  # A share too near 1 to subtract from it


@inline
def _both(table: np.ndarray, values: np.ndarray, block: int) -> tuple[Lanes, Lanes]:
    second = log2_term(table, 1, values, block) if len(table) > 1 else fill(NEVER)
    return log2_term(table, 0, values, block), second


@helper
def set_aside(
    blocks: Blocks, density: np.ndarray, ours: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`rest` once our clusters are taken out of the mixture, and the blocks near them.

    Their share is subtracted where that is accurate. Elsewhere the others are added up anew.
    """
    rest, terms = lane_rows(len(density)), lane_rows(len(others))
    near, count = np.zeros(len(density) + 1, np.int32), 0
    for block in range(len(density)):
        first, second = _both(ours, blocks.values, block)
        left, largest = load(density, block), maximum(first, second)
        if any_lane(largest - left > _UNFELT):
            share = exp2(first - left)
            if len(ours) > 1:
                share += exp2(second - left)
            if any_lane(share > _MOST):
                top, total = all_terms(others, blocks.values, block, terms), fill(0.0)
                for k in range(len(others)):
                    if any_lane(load(terms, k) - top > _UNFELT):
                        total += exp2(load(terms, k) - top)
                left = top + log2(maximum(total, fill(1.0)))
            else:
                left += log2(128.0 - share * 128.0) - 7.0  # `log2` takes nothing below 1.
            near[count] = block
            count += any_lane(largest - left > _FAINT)
        store(rest, block, left)
    return rest, near[:count]


@inline
def rescaled(others: Lanes, first: Lanes, second: Lanes, two: bool) -> tuple[Lanes, ...]:
    """From three log₂ terms: the last two and the sum of all on one scale, and log₂ of the sum."""
    top = maximum(others, maximum(first, second))
    first, second = exp2(first - top), exp2(second - top) if two else fill(0.0)
    total = exp2(others - top) + first + second
    return first, second, total, top + log2(total)


@helper
def log_gain(
    blocks: Blocks, density: np.ndarray, rest: np.ndarray, ours: np.ndarray
) -> tuple[float, np.ndarray]:
    """The rise in log likelihood if our clusters join the rest, and the blocks near them."""
    gain, near, count = as_double(fill(0.0)), np.zeros(len(density) + 1, np.int32), 0
    for block in range(len(density)):
        first, second = _both(ours, blocks.values, block)
        after = load(rest, block)
        odds = maximum(first, second) - after
        if any_lane(odds > _UNFELT):
            after = rescaled(after, first, second, len(ours) > 1)[3]
            near[count] = block
            count += any_lane(odds > _FAINT)
        gain += as_double((after - load(density, block)) * load(blocks.repeats, block))
    return lane_sum(gain) / LOG2_E, near[:count]
