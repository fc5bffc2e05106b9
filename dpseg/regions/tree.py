"""The merge tree, a dendrogram over superpixels, and its cuts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpseg.errors import SettingError
from dpseg.regions import tuned
from dpseg.regions.operations import components


@dataclass(frozen=True, eq=False)
class MergeTree:
    """Superpixels, and the order in which they merge into ever larger regions.

    Attributes:
        superpixels: (h, w) superpixel numbers from 0, and −1 where the picture is not valid.
        merges: (m, 2) a superpixel from each of the two regions that a merge joins.
        heights: (m,) the highest cost met so far. The default cut makes the merges up to 0.
    """

    superpixels: np.ndarray
    merges: np.ndarray
    heights: np.ndarray

    def cut(self, *, detail: float = 0.5, count: int | None = None) -> np.ndarray:
        """An (h, w) int32 map of 4-connected regions, with ids from 1, and 0 where not valid.

        More `detail` only ever splits regions: 0 leaves one for each connected component of valid
        pixels, and 1 leaves every superpixel. A `count` overrides it, and is met as nearly as those
        two extremes allow.
        """
        region = components(self.size, *self.merges[: self.made(detail, count)].T)
        return np.append(region + 1, 0).astype(np.int32)[self.superpixels]

    def made(self, detail: float, count: int | None) -> int:
        """How many merges that cut makes."""
        if not 0 <= detail <= 1:
            raise SettingError(f"detail must be between 0 and 1, not {detail}")
        if count is None:
            return int(np.searchsorted(self.heights, height_at(detail), side="right"))
        if count < 1:
            raise SettingError(f"the number of regions must be at least 1, not {count}")
        return min(max(self.size - count, 0), len(self.merges))

    @cached_property
    def size(self) -> int:
        """The number of superpixels."""
        return int(self.superpixels.max()) + 1

    def meeting(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The merge that unites two different superpixels; len(merges) if none does."""
        place, latest = self._dendrogram
        a, b = place[first], place[second]
        low, high = np.minimum(a, b), np.maximum(a, b)
        level = np.frexp(high - low)[1] - 1  # Two spans of 2^level gaps cover those in between.
        return np.maximum(latest[level, low], latest[level, high - (1 << level)])

    @cached_property
    def _dendrogram(self) -> tuple[np.ndarray, np.ndarray]:
        """Each leaf's place in a row in which every region is a stretch, and the gaps' merges.

        Element [k, i] of the second is the latest merge to close any of 2^k gaps from gap i on.
        """
        stretch = [[leaf] for leaf in range(self.size)]
        closed_by = np.full(self.size, len(self.merges), np.int32)  # The gap after each leaf
        for number, (a, b) in enumerate(self.merges.tolist()):
            short, long = sorted((stretch[a], stretch[b]), key=len)
            closed_by[long[-1]] = number
            long += short
            for leaf in short:
                stretch[leaf] = long
        row = [leaf for first, run in enumerate(stretch) if run[0] == first for leaf in run]
        latest = [closed_by[row]]
        for level in range(self.size.bit_length()):
            latest.append(np.maximum(latest[-1], np.roll(latest[-1], -(1 << level))))
        return np.argsort(row).astype(np.int32), np.array(latest)


def height_at(detail: float) -> float:
    with np.errstate(divide="ignore"):
        return float(tuned.DETAIL_RANGE * (np.log(1.0 - detail) - np.log(detail)))
