"""The hot kernel: draw every point's label given the atoms, and add up the clusters' moments."""

import numpy as np

from dpseg.mixture.simd.lane_math import NEVER, exp2, log2, uniforms
from dpseg.mixture.simd.lanes import (
    WIDTH,
    Lanes,
    as_double,
    as_integer,
    count_lanes,
    fill,
    folded,
    lane,
    lane_sum,
    maximum,
    where,
)
from dpseg.mixture.simd.room import Blocks, Room
from dpseg.mixture.simd.terms import LOG2_E, REACH, bound_terms, log2_term
from dpseg.mixture.simd.views import lanes_at
from dpseg.runtime.jit import in_place, inline


@in_place
def allocate(
    blocks: Blocks,
    first: int,
    last: int,
    table: np.ndarray,
    key: int,
    labels: np.ndarray,
    moments: np.ndarray,
    density: np.ndarray,
    counted: int,
    room: Room,
) -> float:
    """Draw the labels of blocks `first` to `last` − 1 (eqs. 66 to 68), and write their moments.

    A distinct point's probabilities are worked out once, and each of its copies draws for itself.
    `density` gets log₂ of the sum of the first `counted` terms, if there are any, and their log
    likelihood is returned. `first` is a multiple of 16. A room without `sums` makes no moments.
    """
    atoms, near, end = len(table), room.listed, blocks.starts[last]
    most, cumulative, passed = room.vectors, room.vectors[atoms:], room.vectors[2 * atoms :]
    zero = reach = fill(0.0)
    likelihood = as_double(zero)
    for b in range(first, last):
        if b % WIDTH == 0:
            box = 2 * (b // WIDTH)
            reach = bound_terms(table, blocks.boxes[box], blocks.boxes[box + 1], most) - REACH
        count, floor, block = 0, lane(reach, b % WIDTH), blocks.values[b]
        for k in range(atoms):  # List the atoms within reach, without a branch to mispredict.
            near[count] = k
            count += not lane(most[k], b % WIDTH) < floor

        top, total, part = fill(NEVER), zero, zero
        for j in range(count):
            cumulative[j] = term = log2_term(table[near[j]], block, top - REACH)
            top = maximum(term, top)
        for j in range(count):
            cumulative[j] = total = total + exp2(cumulative[j] - top)
            passed[j], part = zero, total if near[j] < counted else part
        if counted:
            density[b] = log_total = top + log2(part)
            likelihood += as_double(log_total * block[0])

        rows = block[0], blocks.starts[b], end
        _draw_copies(*rows, key, near[:count], cumulative, passed, labels)
        arrived, chosen = block[0], 0
        for j in range(count if len(room.sums) else 0):
            stayed, arrived = arrived - passed[j], passed[j]
            passed[chosen], near[chosen] = stayed, near[j]
            chosen += count_lanes(stayed > 0.0) > 0
        for j in range(chosen):
            _add_block(room.sums[near[j]], as_double(passed[j]), block)
    _collect(room.sums[:atoms], moments)
    return lane_sum(likelihood) / LOG2_E


@inline
def _draw_copies(
    repeats: Lanes,
    row: int,
    end: int,
    key: int,
    near: np.ndarray,
    cumulative: np.ndarray,
    passed: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Label a block's rows, and count how many copies of each point go past each near atom."""
    total = cumulative[len(near) - 1]
    for copy in range(np.int64(lane(repeats, 0))):
        present = repeats > copy
        threshold = where(present, uniforms(key, row) * total, -1.0)
        label = as_integer(fill(near[0]))
        for j in range(len(near) - 1):
            beyond = threshold >= cumulative[j]
            label = where(beyond, near[j + 1], label)
            passed[j] = where(beyond, passed[j] + 1.0, passed[j])
        if row + WIDTH <= end:  # Spare lanes spill onto rows that are still to come.
            lanes_at(labels, row)[0] = label
        else:
            for i in range(end - row):
                labels[row + i] = lane(label, i)
        row += count_lanes(present)


@inline
def _add_block(sums: np.ndarray, weight: Lanes, block: np.ndarray) -> None:
    sums[0, 0] += folded(weight)
    for d in range(1, len(block)):
        weighted = weight * as_double(block[d])
        sums[d, 0] += folded(weighted)
        for j in range(1, d + 1):
            sums[d, j] += folded(weighted * as_double(block[j]))


@inline
def _collect(sums: np.ndarray, moments: np.ndarray) -> None:
    """Add up the lanes into `moments`, and clear them."""
    for k in range(len(sums)):
        for d in range(len(sums[k])):
            for j in range(d + 1):
                moments[k, d, j], sums[k, d, j] = (
                    lane_sum(sums[k, d, j]),
                    folded(as_double(fill(0.0))),
                )
