"""Regions and the borders between them. Both are kept as sums, so merging is adding."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dpseg.regions.arrays import sum_by


@dataclass(frozen=True, eq=False)
class Graph:
    """
    Attributes:
        pixels: The picture's size, by which areas and lengths are scaled.
        columns: Where each named quantity lies in `sums`.
        sums: (regions, columns) totals over each region's pixels.
        pairs: (borders, 2) the regions on the two sides of each border, the lower first.
        borders: (borders, 1 + cues) each border's length, then totals along it.
    """

    pixels: int
    columns: dict[str, slice]
    sums: np.ndarray
    pairs: np.ndarray
    borders: np.ndarray

    @classmethod
    def of(
        cls, pixels: int, sums: dict[str, np.ndarray], pairs: np.ndarray, borders: np.ndarray
    ) -> Self:
        ends = np.cumsum([0, *(block.shape[1] for block in sums.values())]).tolist()
        columns = {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(sums)}
        table = np.hstack(list(sums.values()), dtype=np.float32)
        return cls(pixels, columns, table, pairs, borders.astype(np.float32))

    def __len__(self) -> int:
        return len(self.sums)

    @property
    def area(self) -> np.ndarray:
        return self.sums[:, self.columns["area"].start]

    @property
    def length(self) -> np.ndarray:
        return self.borders[:, 0]

    def mean(self, name: str) -> np.ndarray:
        """(regions, columns) a quantity's mean over each region."""
        return self.sums[:, self.columns[name]] / self.area[:, None]

    def merged(self, region: np.ndarray) -> Self:
        """The graph in which each region has become part of the given one, numbered from 0."""
        count = int(region.max()) + 1
        a, b = region[self.pairs].T
        apart = a != b
        key = (np.minimum(a, b) * count + np.maximum(a, b))[apart]
        keys, border = np.unique(key, return_inverse=True)
        return replace(
            self,
            sums=sum_by(region, self.sums, count),
            pairs=np.column_stack(np.divmod(keys, count)),
            borders=sum_by(border, self.borders[apart], len(keys)),
        )
