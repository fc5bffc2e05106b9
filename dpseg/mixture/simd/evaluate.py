"""Evaluate a fitted mixture on many points at once, on vector lanes."""

from typing import NamedTuple

import numpy as np

from dpseg.mixture.simd.lane_math import NEVER, exp2, log2
from dpseg.mixture.simd.lanes import WIDTH, as_integer, fill, lane, maximum, where
from dpseg.mixture.simd.terms import LOG2_E, log2_term
from dpseg.mixture.simd.views import Fixed, LaneArray, fixed_for, view
from dpseg.runtime.jit import kernel

_LEAST_SHARE = 2.0**-40  # Smaller ones would make denormals in the caller's arithmetic.


class Evaluation(NamedTuple):
    best: LaneArray  # (B, 16) int32: each point's most probable atom
    density: LaneArray  # (B, 16) its log density
    mean: LaneArray  # (B, 16) the mean of the atoms' scores under its probabilities
    shares: np.ndarray  # (n K,) the probabilities of the first n points, row by row


class _Task(NamedTuple):
    table: np.ndarray
    values: LaneArray
    scores: np.ndarray
    terms: LaneArray


def evaluate(
    table: np.ndarray, values: np.ndarray, scores: np.ndarray, rows: int = 0
) -> Evaluation:
    """What the table's mixture says of the blocks' points, with `shares` for `rows` of them."""
    shape, count = (len(values), WIDTH), len(table)
    density, mean = np.empty(shape, np.float32), np.empty(shape, np.float32)
    found = Evaluation(np.empty(shape, np.int32), density, mean, np.empty(rows * count, np.float32))
    task = _Task(table, values, scores.astype(np.float32), np.empty((count, WIDTH), np.float32))
    _evaluate(task, found, fixed_for(table.shape[1]))
    return found


@kernel
def _evaluate(task: _Task, found: Evaluation, fixed: Fixed) -> None:
    table, values, scores, terms = view(task, fixed)
    best, density, mean, shares = view(found, fixed)
    count, entry = len(table), 0
    for b in range(len(values)):
        top, zero = fill(NEVER), fill(0.0)
        winner = total = scored = zero
        for k in range(count):
            terms[k] = term = log2_term(table[k], values[b], top - 100.0)
            winner, top = where(term > top, k, winner), maximum(term, top)
        for k in range(count):
            terms[k] = share = exp2(terms[k] - top)
            total, scored = total + share, scored + share * scores[k]
        best[b], mean[b] = as_integer(winner), scored / total
        density[b] = (top + log2(total)) * (1 / LOG2_E)
        if entry < len(shares):
            for k in range(count):
                terms[k] = where(terms[k] > _LEAST_SHARE, terms[k] / total, zero)
            for i in range(WIDTH):
                for k in range(count if entry < len(shares) else 0):
                    shares[entry] = lane(terms[k], i)
                    entry += 1
