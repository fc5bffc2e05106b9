"""The missing information of a few clusters' parameters when labels are unknown (Louis, 1982).

It is the variance, over the labels, of the score that known labels would give. It only shapes a
proposal, so it is rough.
"""

import numpy as np

from dpseg.mixture.simd.e_step import responsibilities
from dpseg.mixture.simd.lanes import count_lanes, fill, lane_sum
from dpseg.mixture.simd.terms import ROW_UNIT
from dpseg.mixture.simd.triangle import stride_of
from dpseg.mixture.simd.views import clear
from dpseg.mixture.simd.workspace import BATCH
from dpseg.runtime.jit import in_place, inline

_AT_ONCE = 5  # Sums side by side, so that none waits for itself


@in_place
def missing_information(
    values: np.ndarray,
    density: np.ndarray,
    ours: np.ndarray,
    near: np.ndarray,
    rest: np.ndarray,
    faint: float,
    diagonal: bool,
    vectors: np.ndarray,
    scores: np.ndarray,
    listed: np.ndarray,
    matrix: np.ndarray,
) -> None:
    """Write the upper triangle of a `matrix` that is stored as `triangle` says.

    A cluster's parameters are its log weight, then the entries of T, where T times its atom is
    the atom nearby. A block in which no label's variance reaches half of `faint` is left out.
    """
    scales, doubts, shares = vectors, vectors[BATCH:], vectors[2 * BATCH :]
    side = len(ours[0])
    each = 2 * side - 1 if diagonal else side * (side + 1) // 2
    size = each * len(ours)
    clear(matrix[: size * stride_of(size)])
    for start in range(0, len(near), BATCH):
        batch = near[start : start + BATCH]
        responsibilities(values, density, ours, batch, rest[start:], vectors)
        for i in range(len(batch)):
            for k in range(len(ours)):
                _score(ours[k], values[batch[i]], diagonal, scores[i * size + k * each :])
        for k in range(len(ours)):
            for other in range(k, len(ours)):
                count = 0
                for i in range(len(batch)):
                    repeats = values[batch[i], 0]
                    theirs = shares[other * BATCH + i] * scales[i] / (repeats + 1e-9)
                    doubt = shares[k * BATCH + i] * scales[i] * (1.0 * (other == k) - theirs)
                    doubts[count], listed[count] = doubt, i * size
                    count += count_lanes(doubt * doubt > faint * faint / 4) > 0
                for p in range(k * each, (k + 1) * each if count else 0):
                    first, row = max(p, other * each), matrix[p * stride_of(size) :]
                    _add_products(scores, listed[:count], doubts, p, first, (other + 1) * each, row)


@inline
def _score(row: np.ndarray, block: np.ndarray, diagonal: bool, score: np.ndarray) -> None:
    """The slopes of a log term: 1, and then δ_dj − u_d u_j, where u is the whitened point."""
    score[0], p = fill(1.0), 1
    for d in range(1, len(row)):
        whitened = fill(row[d, 0])
        for j in range(1, d + 1):
            whitened += block[j] * row[d, j]
        score[p] = against = whitened * (-1 / ROW_UNIT)
        for j in range(1, 0 if diagonal else d):
            score[p + j] = 0.0 - against * score[j * (j + 1) // 2]
        p += 1 if diagonal else d
        score[p], p = 1.0 - against * against, p + 1


@inline
def _add_products(
    scores: np.ndarray,
    listed: np.ndarray,
    weights: np.ndarray,
    p: int,
    first: int,
    last: int,
    row: np.ndarray,
) -> None:
    for q in range(first, last, _AT_ONCE):
        a = b = c = d = e = fill(0.0)
        for i in range(len(listed)):
            weighted, those = weights[i] * scores[listed[i] + p], scores[listed[i] + q :]
            a, b, c = a + weighted * those[0], b + weighted * those[1], c + weighted * those[2]
            d, e = d + weighted * those[3], e + weighted * those[4]
        sums = lane_sum(a), lane_sum(b), lane_sum(c), lane_sum(d), lane_sum(e)
        for step in range(min(_AT_ONCE, last - q)):
            row[q + step] += sums[step]
