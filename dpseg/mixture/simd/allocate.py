"""The hot kernel: draw every point's label given the atoms, and add up the clusters' moments."""

import numpy as np

from dpseg.mixture.data import Blocks
from dpseg.mixture.simd.lane_math import exp2, log2, uniforms
from dpseg.mixture.simd.lane_sums import add_block, collect, lane_moments
from dpseg.mixture.simd.lanes import WIDTH, any_lane, as_integer, fill, lane_sum, load, store, where
from dpseg.mixture.simd.terms import all_terms, lane_rows
from dpseg.runtime.jit import kernel

_OUT_OF_REACH = -30.0  # log₂ of a share that a 24-bit uniform cannot resolve


@kernel
def allocate(
    blocks: Blocks,
    span: tuple[int, int],
    table: np.ndarray,
    key: int,
    labels: np.ndarray,
    moments: np.ndarray,
    density: np.ndarray,
) -> None:
    """Draw the labels of the blocks in range(*span) (eqs. 66 to 68), and write their moments.

    A distinct point's probabilities are worked out once, and each of its copies draws for itself.
    `density` (B, 16) gets log₂ of the sum of the terms, unless it has no rows.
    """
    values, atoms = blocks.values, len(table)
    terms, cumulative, passed = lane_rows(atoms), lane_rows(atoms), lane_rows(atoms)
    sums = lane_moments(atoms, values.shape[1])
    near, spill = np.zeros(atoms + 1, np.int32), np.zeros(WIDTH, np.int32)

    for block in range(span[0], span[1]):
        top = all_terms(table, values, block, terms)
        count, reach = 0, top + _OUT_OF_REACH
        for k in range(atoms):  # List the atoms within reach, without a branch to mispredict.
            near[count] = k
            count += any_lane(load(terms, k) >= reach)
        total = fill(0.0)
        for j in range(count):
            total += exp2(load(terms, near[j]) - top)
            store(cumulative, j, total)
            store(passed, j, fill(0.0))
        if len(density):
            store(density, block, top + log2(total))

        repeats, row = load(blocks.repeats, block), blocks.starts[block]
        for copy in range(int(blocks.repeats[block, 0])):
            present = repeats > copy
            threshold = where(present, uniforms(key, row) * total, -1.0)
            label = fill(near[0])
            for j in range(count - 1):
                beyond = threshold >= load(cumulative, j)
                label = where(beyond, near[j + 1], label)
                store(passed, j, load(passed, j) + where(beyond, 1.0, 0.0))
            if blocks.repeats[block, WIDTH - 1] > copy:
                store(labels, row, as_integer(label))
                row += WIDTH
            else:
                store(spill, 0, as_integer(label))
                for lane in range(int(lane_sum(where(present, 1.0, 0.0)))):
                    labels[row] = spill[lane]
                    row += 1

        arrived = repeats
        for j in range(count):
            stayed = arrived - load(passed, j)
            arrived = load(passed, j)
            if any_lane(stayed > 0.0):
                add_block(sums, near[j], stayed, values, block)
    collect(sums, moments)
