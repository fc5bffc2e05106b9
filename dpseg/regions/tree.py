"""The merge tree, and the ways to cut it."""

from dataclasses import dataclass

import numpy as np

from dpseg.errors import SettingError
from dpseg.regions.operations import components

DETAIL_RANGE = 1.5  # How far the cut's height falls for each unit of the detail's log odds.


@dataclass(frozen=True, eq=False)
class MergeTree:
    """Small cells, and the order in which they merge into ever larger regions.

    Attributes:
        cells: (h, w) cell numbers from 0, and −1 where the picture is not valid.
        merges: (m, 2) a cell from each of the two regions that a merge joins.
        heights: (m,) the highest cost met so far. The default cut makes the merges up to 0.
    """

    cells: np.ndarray
    merges: np.ndarray
    heights: np.ndarray

    def cut(self, *, detail: float = 0.5, count: int | None = None) -> np.ndarray:
        """An (h, w) int32 map of 4-connected regions, with ids from 1, and 0 where not valid.

        More `detail` only ever splits regions: 0 leaves one for each connected piece of valid
        pixels, and 1 leaves every cell. A `count` overrides it, and is met as nearly as those two
        extremes allow.
        """
        if not 0 <= detail <= 1:
            raise SettingError(f"detail must be between 0 and 1, not {detail}")
        if count is not None and count < 1:
            raise SettingError(f"the number of regions must be at least 1, not {count}")
        cells = int(self.cells.max()) + 1
        if count is None:
            with np.errstate(divide="ignore"):
                height = DETAIL_RANGE * (np.log(1.0 - detail) - np.log(detail))
            made = int(np.searchsorted(self.heights, height, side="right"))
        else:
            made = max(cells - count, 0)
        region = components(cells, *self.merges[:made].T)
        return np.append(region + 1, 0).astype(np.int32)[self.cells]
