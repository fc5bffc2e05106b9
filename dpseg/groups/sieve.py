"""A minimum mapping unit, by GDAL's sieve: a small patch joins its largest neighbour."""

from dataclasses import replace

import numpy as np

from dpseg.groups.base import Grouping

_MOST_PASSES = 20  # Of GDAL's sieve, each of which may leave new small patches


def sieve(grouping: Grouping, min_size: int) -> Grouping:
    """With no 4-connected patch of fewer pixels in any slice, but for islands in no data."""
    if min_size < 2:
        return grouping
    ids = np.stack([_sieved(plane, min_size) for plane in grouping.ids])
    numbers = list(grouping.numbers)
    counts = np.bincount(ids.ravel(), minlength=max(numbers) + 1)[numbers]
    return replace(grouping, ids=ids, counts=counts)


def _sieved(plane: np.ndarray, min_size: int) -> np.ndarray:
    from rasterio import features

    size, usable = min(min_size, plane.size - 1), plane > 0
    # GDAL leaves patches whose neighbours are all small too, so the smallest go first.
    for step in range(_MOST_PASSES if size > 1 else 0):
        least, before = min(size, 4 << 2 * step), plane
        plane = features.sieve(np.array(before), least, mask=usable).reshape(usable.shape)
        if least == size and np.array_equal(plane, before):
            break
    return plane
