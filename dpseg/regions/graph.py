"""The region adjacency graph. It holds sufficient statistics, so merging is adding."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from dpseg.regions.operations import sum_by


@dataclass(frozen=True, eq=False)
class Sums:
    """A row of named totals for each region or border. "size" counts the things added up."""

    table: np.ndarray
    columns: dict[str, slice]
    _means: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, blocks: dict[str, np.ndarray]) -> Self:
        ends = np.cumsum([0, *(block.shape[1] for block in blocks.values())]).tolist()
        columns = {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(blocks)}
        return cls(np.hstack(list(blocks.values()), dtype=np.float32), columns)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.table[:, self.columns[name]]

    @cached_property
    def size(self) -> np.ndarray:
        return self["size"][:, 0].copy()

    def mean(self, name: str) -> np.ndarray:
        if name not in self._means:
            self._means[name] = self[name] / self.size[:, None]
        return self._means[name]

    def extended(self, **blocks: np.ndarray) -> Self:
        return self.of({name: self[name] for name in self.columns} | blocks)


@dataclass(frozen=True, eq=False)
class RegionGraph:
    """The adjacency graph of a picture's regions.

    Attributes:
        pixels: The picture's size, by which areas and lengths are scaled.
        regions: Totals over each region's pixels.
        pairs: (borders, 2) the regions on the two sides of each border.
        borders: Totals along each border.
    """

    pixels: int
    regions: Sums
    pairs: np.ndarray
    borders: Sums

    def __len__(self) -> int:
        return len(self.regions.table)

    @cached_property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The smaller and the larger region of each border."""
        a, b = self.pairs[:, 0], self.pairs[:, 1]
        swap = self.regions.size[a] > self.regions.size[b]
        return np.where(swap, b, a), np.where(swap, a, b)

    @cached_property
    def perimeter(self) -> np.ndarray:
        """The length of all of a region's borders with others."""
        lengths = np.bincount(self.pairs.ravel(), self.borders.size.repeat(2), len(self))
        return np.maximum(lengths, 1).astype(np.float32)

    @cached_property
    def ward_factor(self) -> np.ndarray:
        """ab / (a + b) for the two sides' shares of the picture, as in Ward's linkage."""
        a, b = (self.regions.size[side] / self.pixels for side in self.sides)
        return a * b / (a + b)

    def merged(self, region: np.ndarray) -> "RegionGraph":
        """The graph in which each region has become part of the given one, numbered from 0."""
        count = int(region.max()) + 1
        first, second = region.take(self.pairs.T)
        pairs, apart, border = borders_between(first, second, count)
        regions = sum_by(region, self.regions.table, count)
        borders = sum_by(border, self.borders.table.compress(apart, axis=0), len(pairs))
        return RegionGraph(
            self.pixels,
            Sums(regions, self.regions.columns),
            pairs,
            Sums(borders, self.borders.columns),
        )


def borders_between(a: np.ndarray, b: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """The edges of the graph, from the regions a and b that meet at each of many places.

    Regions run from 0 to below `count`, with −1 for none.

    Returns:
        The pairs (borders, 2), the lower first; which places lie on a border; and the border of
        each of those.
    """
    low, high = np.minimum(a, b), np.maximum(a, b)
    apart = (low != high) & (low >= 0)
    keys, border = np.unique(low[apart].astype(np.int64) * count + high[apart], return_inverse=True)
    return np.column_stack(np.divmod(keys, count)), apart, border
