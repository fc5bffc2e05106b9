"""All that is known of one slice before any marks: worked out once, and read after each stroke."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from dpseg.groups.marks import kernels, tuned
from dpseg.groups.marks.averages import Averages
from dpseg.groups.marks.descriptors import Descriptors, describe
from dpseg.groups.marks.pixels import CODEWORDS, Codebook, colours_of, on_grid
from dpseg.image import Picture, reduced
from dpseg.regions import MergeTree
from dpseg.regions.cut import Cut
from dpseg.regions.maps import PixelMaps
from dpseg.regions.operations import fill_from_nearest, neighbours
from dpseg.regions.scale import block_centres
from dpseg.sampling import odd_stride

_FOR_CODEBOOK = 60_000  # Colours


@dataclass(frozen=True, eq=False)
class Plane:
    """One slice as superpixels, and its pixels as codewords.

    Attributes:
        picture: Of that slice alone.
        colours: (h, w, D) at the working size.
        spread: (D,) the unit in which each channel is compared with the others.
    """

    picture: Picture
    graph: Cut
    descriptors: Descriptors
    colours: np.ndarray
    spread: np.ndarray
    codebook: Codebook
    averages: Averages

    @classmethod
    def of(
        cls, picture: Picture, tree: MergeTree, maps: PixelMaps, tokens: np.ndarray | None
    ) -> Self:
        graph = Cut.of(tree, _superpixels(tree), np.maximum(*neighbours(maps.edge)))
        valid = graph.valid
        small = reduced(picture, *valid.shape).samples[0]
        colours = np.ascontiguousarray(fill_from_nearest(colours_of(picture, small), valid))
        variance = colours[valid].var(axis=0, dtype=float)
        variance = variance * len(variance) if picture.bands else np.full(3, variance.sum())
        spread = np.sqrt(np.where(variance > 0, variance, 1)).astype(np.float32)

        rows, columns = map(np.ravel, block_centres(picture.shape[1:], valid.shape))
        pixels = on_grid(picture, rows, columns)
        if picture.valid is not None:
            missed = ~picture.valid[0][np.ix_(rows, columns)]
            pixels[:, missed] = colours[missed]
        pixels = pixels.reshape(2, valid.size, -1).compress(valid.ravel(), axis=1)
        some = pixels[:, :: odd_stride(2 * pixels.shape[1], _FOR_CODEBOOK)]
        codebook = Codebook.of(some.reshape(-1, len(spread)), spread)
        inside = graph.numbers[valid]
        shares = (1 / np.bincount(inside)).astype(np.float32)[inside]
        histograms = tuple(
            sparse.csr_array((shares, (inside, words)), (len(graph), CODEWORDS))
            for words in codebook.codewords(pixels)
        )
        descriptors = describe(graph, colours, spread, maps, tokens)
        averages = Averages.of(graph, descriptors, histograms)
        return cls(picture, graph, descriptors, colours, spread, codebook, averages)

    def pixels(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(3, rows, columns) each pixel's superpixel, its codeword and its smoothed codeword."""
        colours, numbers = on_grid(self.picture, rows, columns), self.graph.numbers
        found = np.empty((3, len(rows), len(columns)), np.int32)
        found[1:] = self.codebook.codewords(colours)
        if numbers.shape == self.picture.shape[1:]:
            found[0] = numbers[np.ix_(rows, columns)]
            return found
        y, x = (
            ((wanted + 0.5) * small / full - 0.5).clip(0, small - 1)
            for wanted, small, full in zip(
                (rows, columns), numbers.shape, self.picture.shape[1:], strict=True
            )
        )
        scale = tuned.SNAP / self.spread
        kernels.snap(colours[1] * scale, y, x, self.colours * scale, numbers, found[0])
        return found

    @cached_property
    def tolls(self) -> list[sparse.csr_array]:
        """What a path pays from one superpixel to the next: for length, borders and colour."""
        graph = self.graph
        first, second = self.descriptors.colour[graph.pairs.T] / self.spread
        change = np.linalg.norm(first - second, axis=1)
        tolls = graph.steps, graph.strengths**2 + 0.1 * graph.steps, change**2 + 0.1 * graph.steps
        return [graph.matrix(toll) for toll in tolls]


def _superpixels(tree: MergeTree) -> np.ndarray:
    """(h, w) ids from 1: a fine cut of the tree, whose large regions are cut again along a grid."""
    cut = tree.cut(count=tuned.SUPERPIXELS)
    (y, x), step = np.indices(cut.shape), max(2, round(cut.size**0.5 / tuned.TILES**0.5))
    tile = (y // step) * cut.shape[1] + x // step
    large = np.bincount(cut.ravel()) > step**2
    keys = (cut.astype(np.int64) * cut.size + tile * large[cut])[cut > 0]
    cut[cut > 0] = 1 + np.unique(keys, return_inverse=True)[1]
    return cut
