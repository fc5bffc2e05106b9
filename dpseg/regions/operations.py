"""Array operations that the whole stage shares: blurs, grouped sums and connected components.

scipy has most of them, but costs the default command more than 5%; see docs/methods/regions.md.
"""

import math

import numpy as np

from dpseg.arrays import centres
from dpseg.runtime.jit import inline, kernel


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur of an (h, w, channels) image whose outermost pixels repeat for ever."""
    radius = math.ceil(2.5 * sigma)
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    height, width, channels = image.shape
    rows = np.require(image, np.float32, ["C", "W"]).reshape(height, -1)
    blurred = np.zeros_like(rows)
    padded = np.empty((width + 2 * radius) * channels, np.float32)
    _convolve(rows, (taps / taps.sum()).astype(np.float32), channels, padded, blurred)
    return blurred.reshape(image.shape)


def sum_by(group: np.ndarray, rows: np.ndarray, groups: int) -> np.ndarray:
    """Add up the rows of an (n, columns) array within each group, in float32."""
    sums = np.zeros((groups, rows.shape[1]))
    _add_rows(
        np.require(group, np.int64, ["C", "W"]), np.require(rows, np.float32, ["C", "W"]), sums
    )
    return sums.astype(np.float32)


def distances(points: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The Euclidean distance, in float32, between the two rows of `points` that each pair names."""
    found = np.empty(len(pairs), np.float32)
    _measure(
        np.require(points, np.float32, ["C", "W"]), np.require(pairs, np.int64, ["C", "W"]), found
    )
    return found


def components(nodes: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Number a graph's connected components from 0, in the order of their lowest nodes."""
    parent = np.arange(nodes, dtype=np.int64)
    _number_components(parent, first.astype(np.int64), second.astype(np.int64))
    return parent


def nearest_known(known: np.ndarray) -> np.ndarray:
    """(h, w) the flat index of each pixel's nearest known one. Some pixel must be known."""
    if known.all():
        return np.arange(known.size).reshape(known.shape)
    from scipy.ndimage import distance_transform_edt  # A plain photograph does without it.

    y, x = distance_transform_edt(~known, return_distances=False, return_indices=True)
    return y.astype(np.int64) * known.shape[1] + x


def mirrored_known(known: np.ndarray) -> np.ndarray:
    """As `nearest_known`, but as far again beyond it where that is known too.

    Copies of one pixel make streaks. A mirror image goes on with the same texture.
    """
    source = nearest_known(known)
    y, x = np.nonzero(~known)
    row, column = np.divmod(source[y, x], known.shape[1])
    row, column = (2 * row - y).clip(0, len(known) - 1), (2 * column - x).clip(0, len(known.T) - 1)
    source[y, x] = np.where(known[row, column], row * known.shape[1] + column, source[y, x])
    return source


def fill_from_nearest(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Give each pixel that is not known the value of its `nearest_known`."""
    if known.all():
        return image
    return image.reshape(known.size, *image.shape[2:])[nearest_known(known)]


def dilated(mask: np.ndarray, reach: int) -> np.ndarray:
    """Which pixels have a true one within `reach` rows and columns."""
    for _ in range(2):
        wider = mask.copy(order="K")
        for shift in range(1, reach + 1):
            wider[shift:] |= mask[:-shift]
            wider[:-shift] |= mask[shift:]
        mask = wider.T
    return mask


def neighbours(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values on the two sides of every side that two pixels share."""
    return (
        np.concatenate([image[:-1].ravel(), image[:, :-1].ravel()]),
        np.concatenate([image[1:].ravel(), image[:, 1:].ravel()]),
    )


@kernel
def _convolve(
    rows: np.ndarray, taps: np.ndarray, channels: int, padded: np.ndarray, out: np.ndarray
) -> None:
    height, length = rows.shape
    radius = len(taps) // 2
    margin = radius * channels
    for y in range(height):
        for i in range(len(padded)):
            padded[i] = 0
        for t in range(len(taps)):
            _add_scaled(padded[margin:], taps[t], rows[min(max(y + t - radius, 0), height - 1)])
        for i in range(margin):
            padded[margin - 1 - i] = padded[margin - 1 - i + channels]
            padded[margin + length + i] = padded[margin + length + i - channels]
        for t in range(len(taps)):
            _add_scaled(out[y], taps[t], padded[t * channels : t * channels + length])


@inline
def _add_scaled(total: np.ndarray, weight: float, values: np.ndarray) -> None:
    for i in range(len(values)):
        total[i] += weight * values[i]


@kernel
def _add_rows(group: np.ndarray, rows: np.ndarray, sums: np.ndarray) -> None:
    for i in range(len(group)):
        target = group[i]
        for column in range(rows.shape[1]):
            sums[target, column] += rows[i, column]


@kernel
def _measure(points: np.ndarray, pairs: np.ndarray, found: np.ndarray) -> None:
    for i in range(len(pairs)):
        a, b, total = pairs[i, 0], pairs[i, 1], np.float32(0)
        for column in range(points.shape[1]):
            difference = points[a, column] - points[b, column]
            total += difference * difference
        found[i] = math.sqrt(total)


@kernel
def _number_components(parent: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    for i in range(len(first)):
        a, b = _root(parent, first[i]), _root(parent, second[i])
        parent[max(a, b)] = min(a, b)
    # A parent precedes its children, so it already holds its number when they ask.
    count = 0
    for node in range(len(parent)):
        if parent[node] == node:
            parent[node] = count
            count += 1
        else:
            parent[node] = parent[parent[node]]


@inline
def _root(parent: np.ndarray, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


def pool(labels: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """(labels, ...) float32, the mean of a (rows, columns, ...) map over each label.

    The (h, w) labels run from 0, with −1 for none. The map spans the same picture, at any
    resolution. A label that has no pixel gets 0.
    """
    count, cells = int(labels.max()) + 1, grid.shape[0] * grid.shape[1]
    rows, columns = map(centres, grid.shape[:2], labels.shape)
    keys = labels.astype(np.int64) * cells + rows[:, None] * grid.shape[1] + columns
    keys, pixels = np.unique(keys[labels >= 0], return_counts=True)
    label, cell = np.divmod(keys, cells)
    share = (pixels / np.bincount(label, pixels)[label]).astype(np.float32)
    means = sum_by(label, grid.reshape(cells, -1)[cell] * share[:, None], count)
    return means.reshape(count, *grid.shape[2:])
