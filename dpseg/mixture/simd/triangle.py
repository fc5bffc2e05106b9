"""Cholesky factors in float32, stored as one vector of rows, each padded to whole lanes.

Entries outside the triangle are zero, and so are those of a vector beyond the matrix's size.
"""

import math

import numpy as np

from dpseg.mixture.simd.lanes import WIDTH, fill, lane_sum
from dpseg.mixture.simd.views import lanes_at
from dpseg.runtime.jit import in_place, inline


@inline
def stride_of(size: int) -> int:
    """The length of a row of a matrix of this size."""
    return (size + WIDTH - 1) // WIDTH * WIDTH


@in_place
def cholesky(matrix: np.ndarray, size: int, least: float) -> bool:
    """Replace a symmetric matrix's triangle by R, where RᵀR is the matrix.

    Give up and return False at a pivot below `least`.
    """
    stride = stride_of(size)
    for p in range(size):
        row = matrix[p * stride :]
        for c in range(p - p % WIDTH, size, WIDTH):
            even, odd = lanes_at(row, c)[0], fill(0.0)
            for q in range(p):
                above = matrix[q * stride :]
                even, odd = odd - lanes_at(above, c)[0] * above[p], even
            lanes_at(row, c)[0] = even + odd
        if not row[p] > least:
            return False
        scale = 1 / math.sqrt(row[p])
        for c in range(p - p % WIDTH, size, WIDTH):
            lanes_at(row, c)[0] = lanes_at(row, c)[0] * scale
        for q in range(p - p % WIDTH, p):
            row[q] = 0.0
    return True


@inline
def row_times(matrix: np.ndarray, p: int, vector: np.ndarray, size: int) -> float:
    total = fill(0.0)
    for c in range(p - p % WIDTH, size, WIDTH):
        total += lanes_at(matrix, p * stride_of(size) + c)[0] * lanes_at(vector, c)[0]
    return lane_sum(total)
