"""Evaluate a fitted mixture on many points at once, on vector lanes."""

import numpy as np

from dpseg.mixture.simd.lane_math import exp2, log2
from dpseg.mixture.simd.lanes import WIDTH, as_integer, fill, load, store, where
from dpseg.mixture.simd.terms import LOG2_E, all_terms, lane_rows
from dpseg.runtime.jit import kernel


@kernel
def evaluate(
    table: np.ndarray, values: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each point of the blocks: its most probable atom, the log density, and the mean of the
    atoms' `scores` under its probabilities."""
    count = len(values) * WIDTH
    best, density = np.zeros(count, np.int32), np.zeros(count, np.float32)
    mean, terms = np.zeros(count, np.float32), lane_rows(len(table))
    for block in range(len(values)):
        top = all_terms(table, values, block, terms)
        winner = total = scored = fill(0.0)
        for k in range(len(table) - 1, -1, -1):
            term = load(terms, k)
            winner = where(term >= top, k, winner)
            share = exp2(term - top)
            total += share
            scored += share * scores[k]
        store(best, block * WIDTH, as_integer(winner))
        store(density, block * WIDTH, (top + log2(total)) * (1 / LOG2_E))
        store(mean, block * WIDTH, scored / total)
    return best, density, mean


@kernel
def responsibilities(table: np.ndarray, values: np.ndarray, result: np.ndarray) -> None:
    """Write each point's probabilities to `result` (n, K)."""
    terms = lane_rows(len(table))
    for block in range(len(values)):
        top = all_terms(table, values, block, terms)
        total = fill(0.0)
        for k in range(len(table)):
            store(terms, k, exp2(load(terms, k) - top))
            total += load(terms, k)
        for k in range(len(table)):
            # Shares at exp2's floor would make denormals in the caller's arithmetic.
            store(terms, k, where(load(terms, k) > 1e-12, load(terms, k) / total, 0.0))
        for lane in range(min(WIDTH, len(result) - block * WIDTH)):
            for k in range(len(table)):
                result[block * WIDTH + lane, k] = terms[k, lane]
