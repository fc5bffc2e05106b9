"""Part touching objects by a watershed of a height that peaks within each.

Basins are merged from the highest saddle down, unless the saddle is well below both peaks.
"""

from itertools import product

import numpy as np

from dpseg.arrays import look_up
from dpseg.runtime.jit import kernel


def split(height: np.ndarray, neck: float) -> tuple[np.ndarray, int]:
    """Ids from 1, and their number, where a float32 height (slices, rows, columns) is over 0.

    Two basins stay apart if their saddle is under the share `neck` of the lower peak.
    """
    # With a rim of background, each neighbour is at a fixed offset in the flat arrays.
    deep = int(len(height) > 1)
    padded = np.pad(height, ((deep, deep), (1, 1), (1, 1)))
    moves = np.array([m for m in product(range(-deep, deep + 1), (-1, 0, 1), (-1, 0, 1)) if any(m)])
    offsets = moves @ (padded[0].size, padded.shape[2], 1)
    basins, level = np.zeros(padded.shape, np.int32), padded.ravel()
    flat, inside = basins.ravel(), np.flatnonzero(level > 0)
    count = _climb(level, inside, offsets, 1 / np.linalg.norm(moves, axis=1), flat)
    peaks, roots = np.zeros(count + 1, np.float32), np.arange(count + 1)
    np.maximum.at(peaks, flat[inside], level[inside])
    _merge(*_saddles(flat, inside, offsets[offsets > 0], level), peaks, neck, roots)
    kept, numbers = np.unique(roots, return_inverse=True)
    ids = np.empty(height.shape, np.int32)
    look_up(numbers.astype(np.int32), basins[deep : len(basins) - deep, 1:-1, 1:-1], ids)
    return ids, len(kept) - 1


def _saddles(
    basins: np.ndarray, inside: np.ndarray, ahead: np.ndarray, height: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair of adjacent basins and the height of its saddle, the highest first."""
    which, step = np.divmod(np.flatnonzero(_crossings(basins, inside, ahead)), len(ahead))
    both = np.stack([inside[which], inside[which] + ahead[step]])
    first, second = basins[both].astype(np.int64)
    keys = np.minimum(first, second) << 32 | np.maximum(first, second)
    keys, pair = np.unique(keys, return_inverse=True)
    saddles = np.zeros(len(keys), np.float32)
    np.maximum.at(saddles, pair, height[both].min(axis=0))
    order = np.argsort(-saddles, kind="stable")
    return keys[order] >> 32, keys[order] & 0xFFFFFFFF, saddles[order]


@kernel
def _climb(
    height: np.ndarray,
    inside: np.ndarray,
    offsets: np.ndarray,
    closeness: np.ndarray,
    basins: np.ndarray,
) -> int:
    """Label each voxel by the peak that steepest ascent leads to. Returns the number of peaks."""
    count = 0
    for start in inside:
        here = start
        while basins[here] == 0:  # A voxel on the way holds minus its step's number.
            best, steepest = -1, 0.0
            for n in range(len(offsets)):
                slope = (height[here + offsets[n]] - height[here]) * closeness[n]
                if slope > steepest or (slope == 0 and best < 0 and offsets[n] < 0):
                    best, steepest = n, slope
            if best < 0:
                count += 1
                basins[here] = count
            else:
                basins[here] = -1 - best
                here += offsets[best]
        peak, here = basins[here], start
        while basins[here] < 0:
            step = offsets[-1 - basins[here]]
            basins[here] = peak
            here += step
    return count


@kernel
def _crossings(basins: np.ndarray, inside: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """(inside, offsets): whether that step from that voxel leads into another basin."""
    crosses = np.empty((len(inside), len(offsets)), np.bool_)
    for n, i in enumerate(inside):
        for step, offset in enumerate(offsets):
            crosses[n, step] = (basins[i + offset] != basins[i]) & (basins[i + offset] > 0)
    return crosses


@kernel
def _merge(
    first: np.ndarray,
    second: np.ndarray,
    saddles: np.ndarray,
    peaks: np.ndarray,
    neck: float,
    roots: np.ndarray,
) -> None:
    for pair in range(len(first)):
        a, b = _root(roots, first[pair]), _root(roots, second[pair])
        if a != b and saddles[pair] >= neck * min(peaks[a], peaks[b]):
            roots[b], peaks[a] = a, max(peaks[a], peaks[b])
    for basin in range(len(roots)):
        roots[basin] = _root(roots, basin)


@kernel
def _root(roots: np.ndarray, basin: int) -> int:
    while roots[basin] != basin:
        roots[basin] = roots[roots[basin]]
        basin = roots[basin]
    return basin
