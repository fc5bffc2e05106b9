"""The ultrametric contour map (Arbeláez, 2006): every border, as bright as it is strong."""

import numpy as np

from dpseg.arrays import id_type, strips
from dpseg.regions import tuned
from dpseg.regions.operations import fill_from_nearest
from dpseg.regions.runs import Runs
from dpseg.regions.scale import block_centres, block_edges, blocks_of
from dpseg.regions.tree import MergeTree

AUTOMATIC = 128  # The weakest border that the automatic cut keeps.
AROUND = [(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]


class ContourMap:
    """A uint8 map at full size, drawn a strip at a time from the tree and its automatic cut.

    A pixel shows its border with the pixel below or to its right, as 255 × (1 − the detail at
    which that border appears). Values from AUTOMATIC up are exactly the borders of `regions`.
    """

    def __init__(self, tree: MergeTree, regions: Runs) -> None:
        self.tree, self.regions = tree, regions
        share = 0.5 + 0.5 * np.tanh(np.append(tree.heights, np.inf) / (2 * tuned.DETAIL_RANGE))
        self.of_merge = np.rint(255 * share).clip(1).astype(np.uint8)
        self.enlarger = _Enlarger(tree, regions) if tree.size else None

    def rows(self, rows: slice) -> np.ndarray:
        height, width = self.regions.shape
        top, bottom, _ = rows.indices(height)
        strengths = np.zeros((bottom - top, width), np.uint8)
        if self.enlarger is not None:
            for part in strips(strengths.shape):
                with_next = slice(top + part.start, min(top + part.stop + 1, height))
                ids = self.regions[with_next]
                superpixels = self.enlarger.strip(with_next, ids)
                self._draw(superpixels.ravel(), ids.ravel(), strengths[part].ravel())
        return strengths

    def _draw(self, superpixels: np.ndarray, ids: np.ndarray, out: np.ndarray) -> None:
        """The first two run on for one row beyond `out`, if the picture does."""
        width = self.regions.shape[1]
        for step in (1, width):
            end = min(len(out), len(ids) - step)
            here, there = np.s_[:end], np.s_[step : end + step]
            differ = (superpixels[here] != superpixels[there]) | (ids[here] != ids[there])
            a = np.flatnonzero(differ)
            a = a[(ids[a] > 0) & (ids[a + step] > 0) & ((step == width) | (a % width < width - 1))]
            first, second, apart = superpixels[a], superpixels[a + step], ids[a] != ids[a + step]
            value = np.zeros(len(a), np.uint8)
            two = first != second
            value[two] = self.of_merge[self.tree.meeting(first[two], second[two])]
            value = np.where(apart, value.clip(AUTOMATIC), value.clip(0, AUTOMATIC - 1))
            out[a] = np.maximum(out[a], value)


class _Enlarger:
    """The superpixels at full size. A pixel that refinement moved takes one of its new region's."""

    def __init__(self, tree: MergeTree, regions: Runs) -> None:
        valid = tree.superpixels >= 0
        superpixels, cut = (fill_from_nearest(m, valid) for m in (tree.superpixels, tree.cut()))
        # A region of the cut has become the one that most of its blocks show at full size.
        span = int(regions.label.max()) + 1
        seen = cut.astype(np.int64) * span + regions.at(*block_centres(regions.shape, cut.shape))
        pairs, votes = np.unique(seen, return_counts=True)
        became = np.zeros(cut.max() + 1, regions.label.dtype)
        coarse, fine = np.divmod(pairs[np.argsort(votes * (pairs % span > 0), kind="stable")], span)
        became[coarse] = fine
        self.superpixels, self.owner = superpixels.astype(id_type(tree.size)), became[cut]
        height, width = regions.shape
        self.row, self.column = blocks_of(
            np.arange(height), np.arange(width), regions.shape, cut.shape
        )
        self.widths = np.diff(block_edges(regions.shape, cut.shape)[1])

    def strip(self, rows: slice, ids: np.ndarray) -> np.ndarray:
        """The superpixels of these rows, whose regions are `ids`."""
        superpixels, owner = (
            image[self.row[rows]].repeat(self.widths, axis=1)
            for image in (self.superpixels, self.owner)
        )
        y, x = np.divmod(np.flatnonzero((owner != ids) & (ids > 0)), ids.shape[1])
        row, column, (h, w) = self.row[rows][y], self.column[x], self.owner.shape
        for dy, dx in reversed(AROUND):
            near = (row + dy).clip(0, h - 1), (column + dx).clip(0, w - 1)
            fits = self.owner[near] == ids[y, x]
            superpixels[y[fits], x[fits]] = self.superpixels[near][fits]
        return superpixels
