"""The likelihood of one or two clusters against the rest of the mixture, which stays fixed."""

import numpy as np

from dpseg.jit import helper
from dpseg.mixture.data import Blocks
from dpseg.mixture.lane_math import exp2, log2, maximum
from dpseg.mixture.lanes import any_lane, as_double, fill, lane_sum, load, store
from dpseg.mixture.terms import LOG2_E, add_block, all_terms, collect, lane_moments, lane_rows

_FAINT = 0.02  # Blocks where the clusters have no larger share are left out of their moments.


@helper
def log2_sum(blocks: Blocks, table: np.ndarray) -> np.ndarray:
    """log₂ of the sum of the table's terms at every point, (B, 16)."""
    result, terms = lane_rows(len(blocks.values)), lane_rows(len(table))
    for block in range(len(result)):
        top = all_terms(table, blocks.values, block, terms)
        total = fill(0.0)
        for k in range(len(table)):
            total += exp2(load(terms, k) - top)
        store(result, block, top + log2(maximum(total, fill(1.0))))
    return result


@helper
def share_out(
    blocks: Blocks, rest: np.ndarray, table: np.ndarray, visit: np.ndarray, moments: np.ndarray
) -> tuple[float, np.ndarray]:
    """An E step: write the moments of the table's shares of the points in the blocks `visit`.

    `rest` is the `log2_sum` of the other clusters. Returns the log likelihood of those blocks, and
    the ones among them where the table's share is more than faint.
    """
    terms, sums = lane_rows(len(table)), lane_moments(len(table), blocks.values.shape[1])
    near, count = np.zeros(len(visit), np.int32), 0
    likelihood = as_double(fill(0.0))
    for block in visit:
        others = load(rest, block)
        top = maximum(others, all_terms(table, blocks.values, block, terms))
        ours = fill(0.0)
        for k in range(len(table)):
            term = exp2(load(terms, k) - top)
            store(terms, k, term)
            ours += term
        total, repeats = ours + exp2(others - top), load(blocks.repeats, block)
        likelihood += as_double(repeats) * (as_double(top) + as_double(log2(total)))
        if any_lane(ours > total * _FAINT):
            near[count] = block
            count += 1
            for k in range(len(table)):
                add_block(sums, k, load(terms, k) * (repeats / total), blocks.values, block)
    collect(sums, moments)
    return lane_sum(likelihood) / LOG2_E, near[:count]
