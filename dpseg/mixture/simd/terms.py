"""The terms w_k f(x | θ_k) of a mixture, for sixteen points at a time, in float32 and base 2.

A *table* holds atoms, rescaled so that a term needs no constants and includes its weight. A *block*
is 1 + D lanes: how often each of its points is repeated, and then their coordinates.
"""

import math

import numpy as np

from dpseg.mixture.simd.lane_math import NEVER
from dpseg.mixture.simd.lanes import Lanes, count_lanes, fill, maximum
from dpseg.mixture.simd.views import for_colours
from dpseg.runtime.jit import in_place, inline

LOG2_E = 1 / math.log(2)
ROW_UNIT = math.sqrt(0.5 * LOG2_E)
REACH = 24.0  # Terms this far below a point's largest are lost in float32 and to a 24-bit uniform.
_WIDEST_BOX = 7  # With a longer side, a box is nearly all corners and rules nothing out.


def table_of(weights: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    table = (atoms * ROW_UNIT).astype(np.float32)
    table[:, 0, 0] = np.maximum((np.log(weights) + atoms[:, 0, 0]) * LOG2_E, NEVER / 2)
    return table


@in_place
def tabulate(atoms: np.ndarray, table: np.ndarray) -> None:
    """`table_of` in a kernel, for atoms that carry their weights."""
    for k in range(len(atoms)):
        atom, row = atoms[k], table[k]
        row[0, 0] = (math.log(atom[0, 1] + 1e-300) + atom[0, 0]) * LOG2_E
        for d in range(1, len(atom)):
            for j in range(d + 1):
                row[d, j] = atom[d, j] * ROW_UNIT


def _colour_term(row: np.ndarray, block: np.ndarray, floor: Lanes) -> Lanes:
    x, y = block[1], block[2]
    a = x * row[1, 1] + row[1, 0]
    b = y * row[2, 2] + (x * row[2, 1] + row[2, 0])
    c = block[3] * row[3, 3] + (y * row[3, 2] + (x * row[3, 1] + row[3, 0]))
    return row[0, 0] - a * a - b * b - c * c


@for_colours(_colour_term)
def log2_term(row: np.ndarray, block: np.ndarray, floor: Lanes) -> Lanes:
    """One atom's term. Once all lanes are below `floor`, any value below that may be returned."""
    term, odd = fill(row[0, 0]), (len(row) - 1) % 4
    for d in range(1, odd + 1):
        a = fill(row[d, 0])
        for j in range(1, d + 1):
            a += block[j] * row[d, j]
        term -= a * a
    for d in range(odd + 1, len(row), 4):  # Four rows at once, so that no sum waits for itself.
        a, b, c, e = fill(row[d, 0]), fill(row[d + 1, 0]), fill(row[d + 2, 0]), fill(row[d + 3, 0])
        for j in range(1, d + 4):  # Beyond its diagonal a row holds zeros.
            x = block[j]
            a, b = a + x * row[d, j], b + x * row[d + 1, j]
            c, e = c + x * row[d + 2, j], e + x * row[d + 3, j]
        term -= a * a + b * b + (c * c + e * e)
        if d > 4 and not count_lanes(term > floor):
            break
    return term


@inline
def bound_terms(table: np.ndarray, centre: Lanes, radius: Lanes, most: np.ndarray) -> Lanes:
    """For sixteen boxes: write the most that each atom's term can be in them, and return the least
    that the largest term can be."""
    surely, side = fill(NEVER), len(centre)
    for k in range(len(table)):
        row = table[k]
        upper = lower = fill(row[0, 0])
        for d in range(1, side if side <= _WIDEST_BOX else 1):
            middle, swing = fill(row[d, 0]), fill(0.0)
            for j in range(1, d + 1):
                middle += centre[j] * row[d, j]
                swing += radius[j] * abs(row[d, j])
            middle = maximum(middle, 0.0 - middle)
            nearest, farthest = maximum(middle - swing, 0.0), middle + swing
            upper, lower = upper - nearest * nearest, lower - farthest * farthest
        most[k], surely = upper, maximum(lower, surely)
    return surely if side <= _WIDEST_BOX else fill(NEVER)
