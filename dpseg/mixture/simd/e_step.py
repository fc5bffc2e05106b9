"""The E step of partial EM: responsibilities of a few clusters, while the others stay fixed.

Terms are taken relative to `density`, log₂ of the whole mixture at the start. They only shape a
proposal, so they are rough.
"""

import numpy as np

from dpseg.mixture.simd.lane_math import rough_exp2, rough_log2
from dpseg.mixture.simd.lanes import WIDTH, count_lanes, fill, lane, lane_sum, maximum, where
from dpseg.mixture.simd.terms import LOG2_E, log2_term
from dpseg.mixture.simd.views import for_colours
from dpseg.mixture.simd.workspace import BATCH
from dpseg.mixture.variates import Key, below
from dpseg.runtime.jit import in_place, inline

_RANGE = 60.0  # Relative terms are clipped at this power of two, either way.
_WHOLE = 0.995  # A rough share above this leaves nothing for the other clusters.


@inline
def find_near(
    values: np.ndarray,
    density: np.ndarray,
    ours: np.ndarray,
    near: np.ndarray,
    rest: np.ndarray,
    faint: float,
) -> int:
    """List the blocks in which our clusters have more than a `faint` share of some point, and
    beside each what share they leave to the rest. Return how many there are."""
    count = 0
    for b in range(len(values)):
        share, level = fill(0.0), density[b]
        for k in range(len(ours)):
            term = log2_term(ours[k], values[b], level - _RANGE) - level
            share += rough_exp2(maximum(term, -_RANGE))
        near[count], rest[count] = b, maximum(1.0 - share * (1 / _WHOLE), 0.0)
        count += count_lanes(share > faint) > 0
    return count


@in_place
def e_step(
    values: np.ndarray,
    density: np.ndarray,
    ours: np.ndarray,
    near: np.ndarray,
    rest: np.ndarray,
    vectors: np.ndarray,
    moments: np.ndarray,
) -> float:
    """Write our clusters' soft moments over the near blocks.

    Return the part of EM's lower bound that those moments do not hold: the entropy of the shares,
    and the log terms of the rest. It is short of a constant that depends on `density` alone.
    """
    bound, scales, shares = 0.0, vectors, vectors[2 * BATCH :]
    for k in range(len(ours)):
        for d in range(len(ours[k])):
            for j in range(d + 1):
                moments[k, d, j] = 0.0
    for start in range(0, len(near), BATCH):
        batch = near[start : start + BATCH]
        bound += responsibilities(values, density, ours, batch, rest[start:], vectors)
        for k in range(len(ours)):
            _add_moments(values, batch, shares[k * BATCH :], scales, moments[k])
    return bound / LOG2_E


@in_place
def responsibilities(
    values: np.ndarray,
    density: np.ndarray,
    ours: np.ndarray,
    batch: np.ndarray,
    rest: np.ndarray,
    vectors: np.ndarray,
) -> float:
    """Return a batch's part of that bound, in bits, and fill `vectors` with batches of lanes.

    From the third on, those are our clusters' terms. Times the first, they are soft counts.
    """
    totals, logs, shares, score = vectors, vectors[BATCH:], vectors[2 * BATCH :], fill(0.0)
    for i in range(len(batch)):
        totals[i], logs[i] = rest[i], score
    for k in range(len(ours)):  # Short loops run faster than one long one.
        for i in range(len(batch)):
            level = density[batch[i]]
            term = maximum(log2_term(ours[k], values[batch[i]], level - _RANGE) - level, -_RANGE)
            term = where(term > _RANGE, _RANGE, term)
            shares[k * BATCH + i] = share = rough_exp2(term)
            totals[i] += share
            logs[i] += share * (term + level)
    for i in range(len(batch)):
        repeats, total = values[batch[i], 0], totals[i]
        totals[i] = scale = repeats / total
        score += repeats * rough_log2(total) - scale * logs[i]
    return lane_sum(score)


def _add_colours(
    values: np.ndarray, batch: np.ndarray, shares: np.ndarray, scales: np.ndarray, sums: np.ndarray
) -> None:
    """In three dimensions all ten sums fit in registers."""
    n = x = y = z = xx = yx = yy = zx = zy = zz = fill(0.0)
    for i in range(len(batch)):
        block, w = values[batch[i]], shares[i] * scales[i]
        a, b, c = block[1], block[2], block[3]
        wa, wb, wc = w * a, w * b, w * c
        n, x, y, z = n + w, x + wa, y + wb, z + wc
        xx, yx, yy = xx + wa * a, yx + wb * a, yy + wb * b
        zx, zy, zz = zx + wc * a, zy + wc * b, zz + wc * c
    found, entry = (n, x, xx, y, yx, yy, z, zx, zy, zz), 0
    for d in range(4):
        for j in range(d + 1):
            sums[d, j] += lane_sum(found[entry])
            entry += 1


@for_colours(_add_colours)
def _add_moments(
    values: np.ndarray, batch: np.ndarray, shares: np.ndarray, scales: np.ndarray, sums: np.ndarray
) -> None:
    """Four products at a time, so that no sum waits for itself."""
    size = fill(0.0)
    for i in range(len(batch)):
        shares[i] = share = shares[i] * scales[i]
        size += share
    sums[0, 0] += lane_sum(size)
    for d in range(1, len(sums)):
        for last in range(d, 0, -4):
            second, third, fourth = max(last - 1, 0), max(last - 2, 0), max(last - 3, 0)
            linear = a = b = c = e = fill(0.0)
            for i in range(len(batch)):
                block = values[batch[i]]
                weighted = shares[i] * block[d]
                linear, a = linear + weighted, a + weighted * block[last]
                b, c = b + weighted * block[second], c + weighted * block[third]
                e += weighted * block[fourth]
            for step in range(min(4, last)):
                sums[d, last - step] += lane_sum((a, b, c, e)[step])
        sums[d, 0] += lane_sum(linear)


@in_place
def outlying_point(
    rng: Key,
    values: np.ndarray,
    density: np.ndarray,
    row: np.ndarray,
    near: np.ndarray,
    point: np.ndarray,
) -> None:
    """Write a point that this row of a table explains, but poorly: the worst of a few blocks'."""
    worst, block, place = -np.inf, 0, 0
    for _ in range(1 + below(rng, 1 + below(rng, len(near))) if len(near) else 0):
        b = near[below(rng, len(near))]
        term = log2_term(row, values[b], density[b] - _RANGE)
        badness = where(term - density[b] > -1.5, 0.0 - density[b], -1e30)
        for i in range(WIDTH):
            if lane(badness, i) > worst:
                worst, block, place = lane(badness, i), b, i
    for d in range(len(point)):
        point[d] = lane(values[block, d], place) if d else 1.0
