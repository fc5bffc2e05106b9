"""The clusters' moments, added up sixteen points at a time in float64."""

import numpy as np

from dpseg.mixture.simd.lanes import WIDTH, Lanes, as_double, lane_sum, load, store
from dpseg.mixture.simd.terms import lane_rows
from dpseg.runtime.jit import helper, inline


@helper
def lane_moments(count: int, dimensions: int) -> np.ndarray:
    """Room for the lower triangles of `count` moments, with a float64 sum for each lane."""
    entries = (dimensions + 1) * (dimensions + 2) // 2
    return lane_rows(2 * count * entries).view(np.float64).reshape(count, entries, WIDTH)


@inline
def _add(sums: np.ndarray, k: int, entry: int, value: Lanes) -> None:
    store(sums, (k, entry), load(sums, (k, entry)) + value)


@inline
def add_block(sums: np.ndarray, k: int, weights: Lanes, values: np.ndarray, block: int) -> None:
    """Add a block's points to cluster k, each with its weight."""
    weight = as_double(weights)
    if values.shape[1] == 3:
        x, y, z = load(values, (block, 0)), load(values, (block, 1)), load(values, (block, 2))
        products = _colour_products(weight, as_double(x), as_double(y), as_double(z))
        for entry in range(len(products)):
            _add(sums, k, entry, products[entry])
        return
    _add(sums, k, 0, weight)
    entry = 1
    for d in range(values.shape[1]):
        weighted = weight * as_double(load(values, (block, d)))
        _add(sums, k, entry, weighted)
        for j in range(d + 1):
            _add(sums, k, entry + j + 1, weighted * as_double(load(values, (block, j))))
        entry += d + 2


@inline
def _colour_products(w: Lanes, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, ...]:
    """The lower triangle of w x̃ x̃ᵀ in three dimensions, row by row."""
    wx, wy, wz = w * x, w * y, w * z
    return w, wx, wx * x, wy, wy * x, wy * y, wz, wz * x, wz * y, wz * z


@inline
def collect(sums: np.ndarray, moments: np.ndarray) -> None:
    """Add up the lanes into `moments`."""
    for k in range(len(moments)):
        entry = 0
        for d in range(moments.shape[1]):
            for j in range(d + 1):
                moments[k, d, j] = lane_sum(load(sums, (k, entry)))
                entry += 1
