"""The loops over every pixel: find its codeword and its superpixel, and give it a kind."""

import numpy as np

from dpseg.runtime.jit import kernel


@kernel
def descend(points: np.ndarray, axes: np.ndarray, cuts: np.ndarray, leaves: np.ndarray) -> None:
    """The leaf of each of (n, D) points in a full k-d tree whose nodes are numbered from 1."""
    size = len(axes)
    for start in range(0, len(points), 256):  # Level by level, so that the look-ups overlap
        some, nodes = points[start : start + 256], leaves[start : start + 256]
        for i in range(len(nodes)):
            nodes[i] = 1
        while nodes[0] < size:
            for i in range(len(nodes)):
                node = nodes[i]
                nodes[i] = 2 * node + (some[i, np.uint64(axes[node])] > cuts[node])
        for i in range(len(nodes)):
            nodes[i] -= size


@kernel
def snap(
    colours: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    coarse: np.ndarray,
    numbers: np.ndarray,
    found: np.ndarray,
) -> None:
    """Enlarge a map of `numbers` by joint bilateral upsampling (Kopf and others, 2007).

    Each pixel takes the number of the best of the four coarse pixels round it, by position and by
    colour. `rows` and `columns` place the pixels of `colours` on the grid of `coarse`.
    """
    height, width = numbers.shape
    for i in range(len(rows)):
        top = int(rows[i])
        bottom = min(top + 1, height - 1)
        for j in range(len(columns)):
            left = int(columns[j])
            right = min(left + 1, width - 1)
            best = numbers[top, left]
            if not best == numbers[top, right] == numbers[bottom, left] == numbers[bottom, right]:
                least = np.inf
                for corner in range(4):
                    y, x = bottom if corner & 2 else top, right if corner & 1 else left
                    cost = (rows[i] - y) ** 2 + (columns[j] - x) ** 2
                    for channel in range(colours.shape[2]):
                        cost += (colours[i, j, channel] - coarse[y, x, channel]) ** 2
                    if cost < least:
                        best, least = numbers[y, x], cost
            found[i, j] = best


@kernel
def decide(
    pixels: np.ndarray,
    base: np.ndarray,
    weights: np.ndarray,
    evidence: np.ndarray,
    reads: np.ndarray,
    ids: np.ndarray,
    found: np.ndarray,
) -> None:
    """The id of the kind with the highest score at each pixel.

    Args:
        pixels: (3, n) each pixel's superpixel, codeword and smoothed codeword.
        base: (superpixels, K) scores.
        weights: (superpixels, K, J) how much each table of evidence adds to them.
        evidence: (codewords, K, J).
        reads: (J,) the row of `pixels` that indexes each table.
    """
    for i in range(len(found)):
        superpixel, best, highest = pixels[0, i], 0, np.float32(-np.inf)
        for kind in range(len(ids)):
            score = base[superpixel, kind]
            for j in range(len(reads)):
                score += weights[superpixel, kind, j] * evidence[pixels[reads[j], i], kind, j]
            if score > highest:
                best, highest = kind, score
        found[i] = ids[best]
