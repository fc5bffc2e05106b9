"""A picture of every border in the merge tree, each as bright as it is strong."""

import numpy as np

from dpseg.arrays import id_type, strips
from dpseg.regions.operations import fill_from_nearest
from dpseg.regions.scale import at_centres, blocks_of, enlarged
from dpseg.regions.tree import DETAIL_RANGE, MergeTree

AUTOMATIC = 128  # The weakest border that the automatic cut keeps.
AROUND = [(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]


def border_strengths(tree: MergeTree, regions: np.ndarray) -> np.ndarray:
    """(H, W) uint8, given the tree's automatic cut at full size.

    A pixel shows its border with the pixel below or to its right, as 255 × (1 − the detail at
    which that border appears). Values from AUTOMATIC up are exactly the borders of `regions`.
    """
    strengths = np.zeros(regions.shape, np.uint8)
    if tree.size == 0:
        return strengths
    share = 0.5 + 0.5 * np.tanh(np.append(tree.heights, np.inf) / (2 * DETAIL_RANGE))
    of_merge = np.rint(255 * share).clip(1).astype(np.uint8)
    cells, ids, width = _cells_within(tree, regions).ravel(), regions.ravel(), regions.shape[1]
    for rows in strips(regions.shape):
        for step in (1, width):
            start, end = rows.start * width, min(rows.stop * width, len(ids) - step)
            here, there = np.s_[start:end], np.s_[start + step : end + step]
            a = start + np.flatnonzero((cells[here] != cells[there]) | (ids[here] != ids[there]))
            a = a[(ids[a] > 0) & (ids[a + step] > 0) & ((step == width) | (a % width < width - 1))]
            first, second, apart = cells[a], cells[a + step], ids[a] != ids[a + step]
            value = np.zeros(len(a), np.uint8)
            two = first != second
            value[two] = of_merge[tree.meeting(first[two], second[two])]
            value = np.where(apart, value.clip(AUTOMATIC), value.clip(0, AUTOMATIC - 1))
            strengths.ravel()[a] = np.maximum(strengths.ravel()[a], value)
    return strengths


def _cells_within(tree: MergeTree, regions: np.ndarray) -> np.ndarray:
    """The cells at full size. A pixel that snapping moved takes a cell of its new region."""
    cells, cut = (fill_from_nearest(image, tree.cells >= 0) for image in (tree.cells, tree.cut()))
    # A region of the cut has become the one that most of its blocks show at full size.
    span = int(regions.max()) + 1
    seen = cut.astype(np.int64) * span + at_centres(regions, cut.shape)
    pairs, votes = np.unique(seen, return_counts=True)
    became = np.zeros(cut.max() + 1, regions.dtype)
    coarse, fine = np.divmod(pairs[np.argsort(votes * (pairs % span > 0), kind="stable")], span)
    became[coarse] = fine
    owner = became[cut]

    full = enlarged(cells.astype(id_type(tree.size)), regions.shape)
    moved = np.flatnonzero((enlarged(owner, regions.shape) != regions) & (regions > 0))
    y, x = np.divmod(moved, regions.shape[1])
    row, column = blocks_of(y, x, regions.shape, cut.shape)
    for dy, dx in reversed(AROUND):
        near = (row + dy).clip(0, len(cut) - 1), (column + dx).clip(0, cut.shape[1] - 1)
        fits = owner[near] == regions[y, x]
        full[y[fits], x[fits]] = cells[near][fits]
    return full
