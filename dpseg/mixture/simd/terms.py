"""The terms w_k f(x | θ_k) of a mixture, for sixteen points at a time, in float32 and base 2."""

import math

import numpy as np

from dpseg.mixture.simd.lane_math import NEVER, maximum
from dpseg.mixture.simd.lanes import WIDTH, Lanes, fill, load, store
from dpseg.runtime.jit import helper, inline, kernel

LOG2_E = 1 / math.log(2)


@kernel
def tabulate(weights: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    """The atoms, rescaled so that `log2_term` needs no constants and includes the weights."""
    table = np.zeros(atoms.shape, np.float32)
    for k in range(len(atoms)):
        write_row(weights[k], atoms[k], table[k])
    return table


@inline
def write_row(weight: float, atom: np.ndarray, row: np.ndarray) -> None:
    """One atom's part of a table."""
    row[0, 0] = max((math.log(weight) + atom[0, 0]) * LOG2_E, NEVER / 2)
    for d in range(1, len(atom)):
        for j in range(d + 1):
            row[d, j] = atom[d, j] * math.sqrt(0.5 * LOG2_E)


@inline
def _log2_term(table: np.ndarray, k: int, values: np.ndarray, block: int, dimensions: int) -> Lanes:
    term = fill(table[k, 0, 0])
    for d in range(1, dimensions + 1):
        whitened = fill(table[k, d, 0])
        for j in range(d):
            whitened += load(values, (block, j)) * table[k, d, j + 1]
        term = term - whitened * whitened
    return term


@inline
def log2_term(table: np.ndarray, k: int, values: np.ndarray, block: int) -> Lanes:
    if values.shape[1] == 3:  # Told the number, the compiler unrolls the loops for colours.
        return _log2_term(table, k, values, block, 3)
    return _log2_term(table, k, values, block, values.shape[1])


@inline
def all_terms(table: np.ndarray, values: np.ndarray, block: int, terms: np.ndarray) -> Lanes:
    """Write every atom's log₂ term to `terms` (K, 16), and return the largest."""
    top = fill(NEVER)
    for k in range(len(table)):
        term = log2_term(table, k, values, block)
        store(terms, k, term)
        top = maximum(top, term)
    return top


@helper
def lane_rows(count: int) -> np.ndarray:
    """Room for `count` vectors of float32, each within one line of the processor's cache."""
    room = np.zeros((count + 1) * WIDTH, np.float32)
    skip = -(np.int64(room.ctypes.data) // 4) % WIDTH
    return room[skip : skip + count * WIDTH].reshape(count, WIDTH)
