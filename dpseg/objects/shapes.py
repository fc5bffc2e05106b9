"""Perimeters and convex hulls as `skimage.measure.regionprops` defines them, for all ids at once.

The perimeter is that of Benkrid, Crookes and Benkrid (2000). A hull is drawn through the middles
of the pixels' sides, and its size is the number of pixel centres in it.
"""

import numpy as np

from dpseg.objects.moments import Moments
from dpseg.runtime.jit import kernel

# A border pixel's length, by 1 + 2 × border pixels beside it + 10 × those at its corners
_LENGTHS = np.zeros(50)
_LENGTHS[[5, 7, 15, 17, 25, 27]] = 1
_LENGTHS[[21, 33]] = np.sqrt(2)
_LENGTHS[[13, 23]] = (1 + np.sqrt(2)) / 2


def perimeters(ids: np.ndarray, count: int) -> np.ndarray:
    """(count + 1,) in pixels, for (rows, columns) ids."""
    lengths = np.zeros(count + 1)
    _add_borders(np.pad(ids, 1), _LENGTHS, lengths)
    return lengths


def convex_sizes(ids: np.ndarray, moments: Moments) -> np.ndarray:
    """(count + 1,) pixels in each id's convex hull, for (slices, rows, columns) ids."""
    sizes = np.zeros(len(moments.pixels))
    if moments.dimensions == 2:
        _convex_areas(ids[0], moments.low, moments.high, sizes)
    else:
        sizes[1:] = [_convex_volume(ids[moments.box(n)] == n) for n in range(1, len(sizes))]
    return sizes


def _convex_volume(inside: np.ndarray) -> int:
    from scipy.spatial import ConvexHull

    z, y = np.nonzero(inside.any(axis=2))
    lines = inside[z, y]
    ends = lines.argmax(axis=1), inside.shape[2] - 1 - lines[:, ::-1].argmax(axis=1)
    centres = np.vstack([np.column_stack([z, y, x]) for x in ends])
    faces = (centres[:, None] + np.vstack([np.eye(3), -np.eye(3)]) / 2).reshape(-1, 3)
    planes, total = ConvexHull(faces).equations, 0
    slope, level = planes[:, 2], np.abs(planes[:, 2]) < 1e-12
    for depth in range(len(inside)):  # Each plane bounds each line of voxels from one side.
        room = 1e-9 - (
            planes[:, 0] * depth + planes[:, 1] * np.c_[: inside.shape[1]] + planes[:, 3]
        )
        bounds = room / np.where(level, 1, slope)
        first = np.ceil(bounds[:, ~level & (slope < 0)].max(axis=1))
        last = np.floor(bounds[:, ~level & (slope > 0)].min(axis=1))
        total += int((last - first + 1).clip(0)[(room[:, level] >= 0).all(axis=1)].sum())
    return total


@kernel
def _add_borders(padded: np.ndarray, table: np.ndarray, lengths: np.ndarray) -> None:
    ids, width = padded.ravel(), padded.shape[1]
    border = np.zeros(len(ids), np.bool_)
    for i in range(width, len(ids) - width):
        own = ids[i]
        inner = (ids[i - 1] == own) & (ids[i + 1] == own)
        border[i] = (own > 0) & ~(inner & (ids[i - width] == own) & (ids[i + width] == own))
    for i in range(width, len(ids) - width):
        if border[i]:
            code = 1
            for offset, weight in ((1, 2), (width, 2), (width - 1, 10), (width + 1, 10)):
                for j in (i - offset, i + offset):
                    code += weight * (border[j] and ids[j] == ids[i])
            lengths[ids[i]] += table[code]


@kernel
def _convex_areas(ids: np.ndarray, low: np.ndarray, high: np.ndarray, areas: np.ndarray) -> None:
    """By Andrew's monotone chain down each side, in coordinates doubled to be whole numbers."""
    reach = np.empty(2 * len(ids) + 1, np.int64)
    chain, none = np.empty(len(reach), np.int64), 1 << 40
    for number in range(1, len(areas)):
        top, rows = low[number, 1], high[number, 1] - low[number, 1] + 1
        left, right = low[number, 2], high[number, 2]
        areas[number] = rows
        for sign in (1, -1):  # The right side is the left side of the mirror image.
            for level in range(2 * rows + 1):
                reach[level] = none
            for row in range(rows):
                for step in range(right - left + 1):
                    x = left + step if sign > 0 else right - step
                    if ids[top + row, x] == number:
                        reach[2 * row] = min(reach[2 * row], 2 * sign * x)
                        reach[2 * row + 1], reach[2 * row + 2] = 2 * sign * x - 1, 2 * sign * x
                        break
            size = 0
            for c in range(2 * rows + 1):
                if reach[c] == none:
                    continue
                while size > 1:
                    a, b = chain[size - 2], chain[size - 1]
                    if (reach[b] - reach[a]) * (c - a) < (reach[c] - reach[a]) * (b - a):
                        break
                    size -= 1
                chain[size] = c
                size += 1
            for link in range(size - 1):
                a, b = chain[link], chain[link + 1]
                for level in range(a | 1, b, 2):
                    crossing = reach[a] * (b - a) + (reach[b] - reach[a]) * (level - a)
                    areas[number] += -crossing // (2 * (b - a))
