"""Lay points out in blocks of sixteen, so that each block lies in a small box."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from dpseg.mixture.simd.lanes import WIDTH
from dpseg.mixture.simd.views import fixed_for, lane_array
from dpseg.mixture.simd.workspace import Blocks

_MOST_REPEATS = 256  # A point repeated more often takes several lanes, so that none stands idle.
_FARTHEST = 1e12  # Standard deviations. Beyond this a squared distance could overflow float32.
_BLOCKS_A_PART = 768  # Parts are set by the data alone, so sums round alike on any threads.
_MOST_PARTS = 64


def in_blocks(values: np.ndarray, centre: ArrayLike = 0, scale: ArrayLike = 1) -> np.ndarray:
    """(n, D) points, standardised, as (⌈n / 16⌉, 1 + D, 16) float32.

    Spare lanes repeat the last point. Each block's first row is left for the repeats.
    """
    count = -(-len(values) // WIDTH)
    centre, scale, _ = np.broadcast_arrays(centre, scale, np.empty(values.shape[1]))
    blocks, column = np.empty((count, 1 + len(centre), WIDTH), np.float32), np.empty(count * WIDTH)
    for d in range(len(centre)):
        column[: len(values)] = values[:, d]
        column[len(values) :] = values[-1:, d]
        column -= centre[d]
        column /= scale[d]
        blocks[:, 1 + d] = column.clip(-_FARTHEST, _FARTHEST, out=column).reshape(-1, WIDTH)
    return blocks


def laid_out(points: np.ndarray) -> tuple[Blocks, np.ndarray]:
    """Blocks of the float32 `points` (N, D), and where each of their rows stood among those."""
    by_value, rows = np.lexsort(points.T), np.arange(len(points))
    ordered = points[by_value]
    opens = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    copy = (rows - np.maximum.accumulate(rows * opens)) % _MOST_REPEATS
    firsts = np.flatnonzero(copy == 0)
    distinct, repeats = ordered[firsts], np.diff(firsts, append=len(points))

    arranged = _kd_order(distinct, repeats)
    block, lane = np.divmod(np.repeat(np.argsort(arranged), repeats), WIDTH)
    order = by_value[np.argsort((block * _MOST_REPEATS + copy) * WIDTH + lane)]
    padded = np.pad(repeats[arranged], (0, -len(repeats) % WIDTH)).reshape(-1, WIDTH)
    size = points.shape[1]
    values = lane_array(len(padded), 1 + size)
    values[:] = in_blocks(distinct[arranged])
    values[:, 0] = padded
    starts = np.r_[0, np.cumsum(padded.sum(axis=1))]
    return Blocks(values, _boxes(values), starts, fixed_for(1 + size)), order


def in_parts(blocks: Blocks) -> list[tuple[int, int]]:
    """Runs of blocks that take about equally long to label. Each starts at a multiple of 16."""
    count = len(blocks.values)
    cost = np.cumsum(4 + blocks.values[:, 0, 0].astype(np.int64))  # A block costs four more copies.
    parts = (
        min(2 * -(-count // (2 * _BLOCKS_A_PART)), _MOST_PARTS) if count > 2 * _BLOCKS_A_PART else 1
    )
    cuts = np.searchsorted(cost, cost[-1] * np.arange(parts) / parts) // WIDTH * WIDTH
    return list(pairwise(sorted({*cuts.tolist(), count})))


def _kd_order(points: np.ndarray, repeats: np.ndarray) -> np.ndarray:
    """An order in which each sixteen points are close together and about equally repeated.

    They are the leaves of k-d trees, one tree for each factor of four in the repeats.
    """
    order = np.argsort(-repeats, kind="stable")
    grade = (np.log2(repeats[order[::WIDTH]]) + 1) // 2
    starts = np.flatnonzero(np.diff(grade, prepend=-1)) * WIDTH
    while (sizes := np.diff(starts, append=len(order))).max() > WIDTH:
        here, node = points.take(order, axis=0), np.repeat(np.arange(len(starts)), sizes)
        extents = np.maximum.reduceat(here, starts) - np.minimum.reduceat(here, starts)
        along = here[np.arange(len(here)), extents.argmax(axis=1)[node]]
        order = order[np.argsort(node * (2.0 * float(np.ptp(along)) + 1) + along, kind="stable")]
        starts = np.union1d(starts, starts + -(-sizes // WIDTH) // 2 * WIDTH)
    block = np.arange(len(order)) // WIDTH
    return order[np.argsort(block * 2 * _MOST_REPEATS - repeats[order], kind="stable")]


def _boxes(values: np.ndarray) -> np.ndarray:
    low, high = values.min(axis=2), values.max(axis=2)
    pairs = np.stack([high + low, high - low], axis=1) / 2
    pairs = np.pad(pairs, ((0, -len(values) % WIDTH), (0, 0), (0, 0)))
    boxes = lane_array(len(pairs) // WIDTH * 2, values.shape[1])
    boxes[:] = np.moveaxis(pairs.reshape(-1, WIDTH, *pairs.shape[1:]), 1, 3).reshape(boxes.shape)
    return boxes
