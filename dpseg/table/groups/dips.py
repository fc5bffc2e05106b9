"""Measure the dip in density between two subclusters, along Fisher's discriminant.

All the pairs' lines are laid end to end in one array, so that they are measured at once.
"""

import numpy as np

from dpseg.table.groups.summaries import Summaries

_FRONT = (
    10  # How many of a subcluster's rows are searched for the one nearest to the other subcluster
)


def dips(
    points: np.ndarray, summaries: Summaries, ends: np.ndarray, across: np.ndarray
) -> dict[str, np.ndarray]:
    """Logs, (L,) each, that fall as the subclusters `ends` (L, 2) part along `across` (L, D)."""
    sizes = summaries.sizes[ends]
    rows = np.concatenate([summaries.members[subcluster] for subcluster in ends.ravel()])
    side = np.repeat(
        np.arange(ends.size), sizes.ravel()
    )  # 2 × the pair, + 1 in its second subcluster
    places = np.einsum("rd,rd->r", points[rows], across[side // 2])
    by_pair = _order(places, side // 2)
    by_side = np.argsort(side[by_pair], kind="stable")  # Each subcluster's places in `by_pair`
    starts = (np.cumsum(sizes) - sizes.ravel()).reshape(-1, 2)

    inward = np.minimum(np.arange(_FRONT), sizes[..., None] - 1)
    fronts = rows[by_pair[by_side[starts[:, 1, None, None] + [[-1], [0]] + inward * [[-1], [1]]]]]
    first, second = points[fronts[:, 0]], points[fronts[:, 1]]
    squares = [((first - second[:, [i]]) ** 2).sum(axis=2).min(axis=1) for i in range(_FRONT)]

    line, middles = places[by_pair], np.sort(by_side[starts + sizes // 2], axis=1)
    bounds, fewer = np.c_[starts[:, 0], starts[:, 1] + sizes[:, 1] - 1], sizes.min(axis=1)
    broad, dense, sparse = _steps(line, bounds, middles, np.maximum(fewer // 2, 1))
    dip = _steps(line, bounds, middles, np.sqrt(2 * fewer).astype(int))[0]
    gap = _steps(line, bounds, middles, np.ones_like(fewer))[0]
    return {
        "nearness": -np.log(np.min(squares, axis=0) + 1e-24) / 2,
        "unbroken": sparse - gap,
        "unbroken_for_the_denser": dense - gap,
        "level": sparse - dip,
        "level_for_the_denser": dense - dip,
        "level_broadly": sparse - broad,
    }


def _order(values: np.ndarray, runs: np.ndarray) -> np.ndarray:
    order = np.argsort(values, kind="stable")
    return order[np.argsort(runs[order], kind="stable")]


def _steps(
    line: np.ndarray, bounds: np.ndarray, middles: np.ndarray, window: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log of the mean step from row to row, in a `window` of so many steps.

    Returns it at its widest between the `middles`, at the denser middle, and at the sparser one.
    """
    low, high = (middles.T - window // 2).clip(bounds[:, 0], bounds[:, 1] - window)
    counts = high - low + 1
    firsts = np.cumsum(counts) - counts
    left = np.arange(counts.sum()) + np.repeat(low - firsts, counts)
    widths = line[left + np.repeat(window, counts)] - line[left]
    at_middles = np.sort([widths[firsts], widths[firsts + counts - 1]], axis=0)
    widest, dense, sparse = np.log(
        [np.maximum.reduceat(widths, firsts), *at_middles] / window + 1e-9
    )
    return widest, dense, sparse
