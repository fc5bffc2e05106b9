"""The feature map of an extractor that sees one pixel at a time."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Self

import numpy as np

from dpseg.arrays import blocks
from dpseg.features.base import TILE_PIXELS, FeatureMap, FeatureTable
from dpseg.features.distinct import can_list, distinct_values
from dpseg.runtime.cores import each

_DISTINCT_TILE_PIXELS = 1 << 22  # A larger block repeats more of its colours.


class PixelMap(FeatureMap):
    """Equal samples have equal features, so each distinct colour is worked out once."""

    @abstractmethod
    def of(self, samples: np.ndarray) -> np.ndarray:
        """(n, D) float32, of samples (n, C) like the picture's."""

    def at(self, positions: np.ndarray) -> np.ndarray:
        return self.of(self.picture.at(positions))

    @property
    def pixels(self) -> Self:
        return self

    @property
    def repeats(self) -> bool:
        return can_list(self.picture.samples)

    def grid(self, stride: int = 1, threads: int = 1) -> np.ndarray:
        samples = self.picture.samples[:, ::stride, ::stride]
        planes = np.empty((self.dimensions, *samples.shape[:3]), np.float32)

        def fill(where: tuple[slice, slice]) -> None:
            block = samples[where]
            features = self.of(block.reshape(-1, block.shape[3]))
            planes[:, *where] = features.T.reshape(-1, *block.shape[:3])

        each(fill, blocks(samples.shape), threads)
        return planes

    def tiles(self) -> Iterator[FeatureTable]:
        channels = self.picture.samples.shape[3]
        size = _DISTINCT_TILE_PIXELS if self.repeats else TILE_PIXELS * 8 // max(8, channels)
        return map(self._listed, blocks(self.shape, size))

    def _listed(self, where: tuple[slice, slice]) -> FeatureTable:
        block, valid = self.picture.samples[where], self.picture.valid
        table, usable = block.reshape(-1, block.shape[3]), None
        if valid is not None:
            usable = valid[where].ravel()
        if self.repeats:
            table, counts, index = distinct_values(table, usable)
        else:
            if usable is None:
                index = np.arange(len(table), dtype=np.int32)
            else:
                table = table.compress(usable, axis=0)
                index = np.cumsum(usable, dtype=np.int32) * usable - 1
            counts = np.ones(len(table), np.int64)
        index = index.reshape(block.shape[:3])
        return FeatureTable(where, lambda part: self.of(table[part]), counts, index)

    def mean_colours(self, ids: np.ndarray, means: np.ndarray) -> np.ndarray:
        return self.extractor.pixel.to_srgb(means)
