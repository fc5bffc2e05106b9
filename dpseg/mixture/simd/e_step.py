"""The E step of a launch: the points' shares in one or two clusters, and their moments.

These only shape a proposal, so they are added up in float32, a batch of blocks at a time.
"""

import numpy as np

from dpseg.mixture.data import Blocks
from dpseg.mixture.simd.lane_math import NEVER
from dpseg.mixture.simd.lanes import WIDTH, as_double, fill, lane_sum, load, store
from dpseg.mixture.simd.likelihood import rescaled
from dpseg.mixture.simd.terms import LOG2_E, lane_rows, log2_term
from dpseg.runtime.jit import helper, in_place, inline

_BATCH = 128


@helper
def room_for_shares(near: np.ndarray) -> np.ndarray:
    count = min(len(near), _BATCH)
    return lane_rows(2 * count).reshape(2, count, WIDTH)


@in_place
def e_step(
    blocks: Blocks,
    rest: np.ndarray,
    ours: np.ndarray,
    near: np.ndarray,
    shares: np.ndarray,
    moments: np.ndarray,
) -> float:
    """Write our clusters' soft moments over the blocks `near`; return their log likelihood."""
    likelihood, values, two = 0.0, blocks.values, len(ours) > 1
    for k in range(len(ours)):
        for d in range(moments.shape[1]):
            for j in range(d + 1):
                moments[k, d, j] = 0.0
    for start in range(0, len(near), _BATCH):
        batch, score = near[start : start + _BATCH], fill(0.0)
        for k in range(len(ours)):  # Three short loops run faster than one long one.
            for i, block in enumerate(batch):
                store(shares, (k, i), log2_term(ours, k, values, block))
        for i, block in enumerate(batch):
            first, second = load(shares, (0, i)), load(shares, (1, i)) if two else fill(NEVER)
            first, second, total, log_total = rescaled(load(rest, block), first, second, two)
            repeats = load(blocks.repeats, block)
            score += repeats * log_total
            store(shares, (0, i), first * (repeats / total))
            store(shares, (1, i), second * (repeats / total))
        likelihood += lane_sum(as_double(score))
        for k in range(len(ours)):
            if values.shape[1] == 3:
                _add_colours(values, batch, shares[k], moments[k])
            else:
                _add_points(values, batch, shares[k], moments[k])
    return likelihood / LOG2_E


@inline
def _add_points(
    values: np.ndarray, batch: np.ndarray, shares: np.ndarray, moments: np.ndarray
) -> None:
    """Four products at a time, so that no sum waits for itself. Spare ones repeat the diagonal."""
    for d in range(values.shape[1]):
        for j in range(0, d + 1, 4):
            size = linear = a = b = c = e = fill(0.0)
            for i, block in enumerate(batch):
                weighted = load(shares, i) * load(values, (block, d))
                size, linear = size + load(shares, i), linear + weighted
                a += weighted * load(values, (block, j))
                b += weighted * load(values, (block, min(j + 1, d)))
                c += weighted * load(values, (block, min(j + 2, d)))
                e += weighted * load(values, (block, min(j + 3, d)))
            for step in range(min(4, d + 1 - j)):
                moments[d + 1, j + 1 + step] += lane_sum((a, b, c, e)[step])
        moments[d + 1, 0] += lane_sum(linear)
    moments[0, 0] += lane_sum(size)


@inline
def _add_colours(
    values: np.ndarray, batch: np.ndarray, shares: np.ndarray, moments: np.ndarray
) -> None:
    """`_add_points` in three dimensions, where all ten sums fit in registers."""
    n = x = y = z = xx = yx = yy = zx = zy = zz = fill(0.0)
    for i, block in enumerate(batch):
        a, b, c = load(values, (block, 0)), load(values, (block, 1)), load(values, (block, 2))
        w = load(shares, i)
        wa, wb, wc = w * a, w * b, w * c
        n, x, y, z = n + w, x + wa, y + wb, z + wc
        xx, yx, yy = xx + wa * a, yx + wb * a, yy + wb * b
        zx, zy, zz = zx + wc * a, zy + wc * b, zz + wc * c
    sums, entry = (n, x, xx, y, yx, yy, z, zx, zy, zz), 0
    for d in range(4):
        for j in range(d + 1):
            moments[d, j] += lane_sum(sums[entry])
            entry += 1
