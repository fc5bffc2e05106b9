"""Cut classes into pieces, which are what the merging starts from.

A wide class may hold two things that only the neighbours tell apart, so it is sliced along its
longest axis, into more pieces the larger its share.
"""

from statistics import NormalDist

import numpy as np


def slice_classes(
    points: np.ndarray,
    classes: np.ndarray,
    weights: np.ndarray,
    means: np.ndarray,
    covariances: np.ndarray,
    slices: int,
) -> np.ndarray:
    """The piece of each of `points` (D, n). There are at most `slices` more pieces than classes."""
    parts = np.ceil(weights * slices).astype(int)
    first = np.cumsum(parts) - parts
    pieces = first[classes]
    variances, axes = np.linalg.eigh(covariances)
    for number in np.flatnonzero(parts > 1):
        axis, deviation = axes[number, :, -1], np.sqrt(variances[number, -1])
        along = NormalDist(means[number] @ axis, deviation)
        edges = [along.inv_cdf(part / parts[number]) for part in range(1, parts[number])]
        members = np.flatnonzero(classes == number)
        positions = axis.astype(np.float32) @ points.take(members, axis=1)
        pieces[members] += (positions > np.array(edges, np.float32)[:, None]).sum(axis=0)
    return pieces
