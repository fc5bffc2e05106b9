"""The terms w_k f(x | θ_k) of a mixture, for sixteen points at a time, in float32 and base 2."""

import math

import numpy as np

from dpseg.jit import helper, inline, kernel
from dpseg.mixture.lane_math import NEVER, maximum
from dpseg.mixture.lanes import WIDTH, Lanes, as_double, fill, lane_sum, load, store

LOG2_E = 1 / math.log(2)


@kernel
def tabulate(weights: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    """The atoms, rescaled so that `log2_term` needs no constants and includes the weights."""
    table = np.zeros(atoms.shape, np.float32)
    for k in range(len(atoms)):
        table[k, 0, 0] = max((math.log(weights[k]) + atoms[k, 0, 0]) * LOG2_E, NEVER / 2)
        for d in range(1, atoms.shape[1]):
            for j in range(d + 1):
                table[k, d, j] = atoms[k, d, j] * math.sqrt(0.5 * LOG2_E)
    return table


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
    """Room for `count` vectors of float32."""
    return np.zeros((count, WIDTH), np.float32)


@helper
def lane_moments(count: int, dimensions: int) -> np.ndarray:
    """Room for the lower triangles of `count` moments, with a float64 sum for each lane."""
    return np.zeros((count, (dimensions + 1) * (dimensions + 2) // 2, WIDTH))


@inline
def _add_block(
    sums: np.ndarray, k: int, weights: Lanes, values: np.ndarray, block: int, dimensions: int
) -> None:
    weight = as_double(weights)
    store(sums, (k, 0), load(sums, (k, 0)) + weight)
    entry = 1
    for d in range(dimensions):
        weighted = weight * as_double(load(values, (block, d)))
        store(sums, (k, entry), load(sums, (k, entry)) + weighted)
        for j in range(d + 1):
            product = weighted * as_double(load(values, (block, j)))
            store(sums, (k, entry + j + 1), load(sums, (k, entry + j + 1)) + product)
        entry += d + 2


@inline
def add_block(sums: np.ndarray, k: int, weights: Lanes, values: np.ndarray, block: int) -> None:
    """Add a block's points to cluster k, each with its weight."""
    if values.shape[1] == 3:
        _add_block(sums, k, weights, values, block, 3)
    else:
        _add_block(sums, k, weights, values, block, values.shape[1])


@inline
def collect(sums: np.ndarray, moments: np.ndarray) -> None:
    """Add up the lanes into `moments`, and clear them."""
    for k in range(len(moments)):
        entry = 0
        for d in range(moments.shape[1]):
            for j in range(d + 1):
                moments[k, d, j] = lane_sum(load(sums, (k, entry)))
                store(sums, (k, entry), as_double(fill(0.0)))
                entry += 1
