"""Group a single column by the dips in the mixture's density, since chance leaves gaps there."""

from itertools import pairwise

import numpy as np

_DIP = np.log(0.65)  # As between two equal Gaussians that lie three deviations apart


def parted_by_dips(groups: np.ndarray, places: np.ndarray, log_terms: np.ndarray) -> np.ndarray:
    """Join the groups (n,) on either side of a border unless the mixture's density dips there."""
    order = np.argsort(places, kind="stable")
    density = np.logaddexp.reduce(log_terms, axis=1)[order]
    starts = [0, *(np.flatnonzero(np.diff(groups[order])) + 1).tolist()]
    while len(starts) > 1:
        spans = zip(starts, [*starts[1:], len(order)], strict=True)
        peaks = [first + int(density[first:last].argmax()) for first, last in spans]
        dips = [density[a : b + 1].min() - min(density[a], density[b]) for a, b in pairwise(peaks)]
        if max(dips) < _DIP:
            break
        del starts[1 + int(np.argmax(dips))]
    joined = np.empty_like(groups)
    joined[order] = np.searchsorted(starts, np.arange(len(order)), side="right") - 1
    return joined
