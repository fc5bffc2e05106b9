"""A few steps of k-means: enough for a chain's start, or for a vocabulary of textures."""

import numpy as np


def kmeans(points: np.ndarray, sample: np.ndarray, count: int, steps: int) -> np.ndarray:
    """Each point's nearest of `count` centres, which are fitted to the rows `sample`.

    The centres start at the first of those rows. Distances are worked out in the points' own type.
    """
    some = points[sample]
    centres = some[:count].copy()
    for _ in range(steps):
        labels = _nearest(some, centres)
        sizes = np.bincount(labels, minlength=count)[:, None]
        sums = np.column_stack([np.bincount(labels, column, count) for column in some.T])
        np.divide(sums, sizes, out=centres, where=sizes > 0)
    return _nearest(points, centres)


def _nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    offsets = 0.5 * (centres * centres).sum(axis=1)
    parts = np.array_split(points, 1 + len(points) * len(centres) // 2**17)
    return np.concatenate([(part @ centres.T - offsets).argmax(axis=1) for part in parts])
