"""How far the posterior draws of a partition bear out the groups that are reported."""

import numpy as np

from dpseg.groups.doubt import Doubt
from dpseg.sampling import stratified

_POINTS = 4000


def agreement(draws: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(2, n) each point's support and completeness, as means over the draws (draws, n).

    A draw supports a point if its cluster there and its group are each other's largest overlap.
    The completeness is the share of its group that lies in its cluster.
    """
    total, sizes = np.zeros((2, len(groups))), np.bincount(groups)
    for draw in draws:
        width = int(draw.max()) + 1
        cells = groups * width + draw
        overlaps = np.bincount(cells, minlength=len(sizes) * width).reshape(-1, width)
        largest = overlaps == overlaps.max(axis=0)
        largest &= overlaps == overlaps.max(axis=1, keepdims=True)
        total += largest.take(cells), (overlaps / sizes.clip(1)[:, None]).take(cells)
    return total / len(draws)


def by_unit(doubt: Doubt, groups: np.ndarray, count: int) -> np.ndarray:
    """(2, units, count + 1) the mean `agreement` of each unit's points in each group.

    `groups` are on the grid, from 1 to `count`. A cell that the sample misses has its group's mean.
    """
    if doubt.draws is None or doubt.units is None:
        return np.ones((2, 1, count + 1))
    at = stratified(groups.shape, groups > 0, _POINTS)
    own, size = groups.take(at).astype(np.intp), int(doubt.units.max()) + 1
    cells = doubt.units.take(at).astype(np.intp) * (count + 1) + own
    weights = [np.ones(len(at)), *agreement(doubt.draws(at), own)]
    sums = np.array([np.bincount(cells, one, size * (count + 1)) for one in weights])
    sums = sums.reshape(3, size, -1)
    whole = sums.sum(axis=1, keepdims=True) + 1e-9
    sums += 0.5 * whole / whole[0]
    return sums[1:] / sums[0]
