"""A grid of features, and its variogram: how fast they change from place to place."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpseg.groups.pixels import tuned
from dpseg.sampling import stratified

_PROBES = 4096  # Pixels that the variogram is measured at
_BEYOND_NOISE, _WITHIN_LIGHTING = 4, 16  # A lag in pixels, and one as a fraction of the side
_CHUNK = 1 << 16  # Pixels that are added up at once


@dataclass(frozen=True, eq=False)
class Grid:
    """A picture's features. A plain picture is a stack of one slice."""

    planes: np.ndarray  # (D, slices, H, W) float32
    valid: np.ndarray  # (slices, H, W) bool

    def at(self, places: np.ndarray) -> np.ndarray:
        """The features (D, ...) of pixels given by their flat indices."""
        return self.planes.reshape(len(self.planes), -1).take(places, axis=1)

    def scatter(self, count: int) -> np.ndarray:
        """The flat indices of a stratified sample of the usable pixels: the same every time."""
        return stratified(self.valid.shape, self.valid, count)

    def moved(
        self, places: np.ndarray, down: np.ndarray | int, right: np.ndarray | int
    ) -> np.ndarray:
        """The pixels at this offset in the same slice; a pixel itself where there is none."""
        _, height, width = self.valid.shape
        lines = places // width  # numpy divides by a constant quickly, but takes remainders slowly.
        rows, columns = lines - lines // height * height + down, places - lines * width + right
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        there = np.where(inside, places + down * width + right, places)
        return np.where(self.valid.ravel()[there], there, places)

    @cached_property
    def grain(self) -> int:
        """A distance in pixels that spans a blurred edge, yet is short beside the things."""
        least = self.changes(1).mean()
        enough = least + tuned.GRAIN_RISE * (self.unrelated - least)
        return next(
            (lag for lag in tuned.GRAINS if self.changes(lag).mean() >= enough), tuned.GRAINS[-1]
        )

    def has_shapes(self) -> bool:
        """Whether much of the change is at scales between those of noise and of lighting."""
        wide = max(2 * _BEYOND_NOISE, min(self.valid.shape[1:]) // _WITHIN_LIGHTING)
        rise = self.changes(wide).mean() - self.changes(_BEYOND_NOISE).mean()
        return bool(rise > tuned.SHAPES_RISE * self.unrelated > 0)

    @property
    def unrelated(self) -> float:
        """The mean squared distance in features between two pixels taken at random."""
        return float(2 * self.at(self.probes).var(axis=1).sum())

    @cached_property
    def probes(self) -> np.ndarray:
        """Enough pixels to measure the picture's noise and grain by."""
        return self.scatter(_PROBES)

    def changes(self, lag: int) -> np.ndarray:
        """Squared distances in features to the pixel `lag` below, or by turns to the right."""
        places = self.probes
        downwards = np.arange(len(places)) & 1
        others = self.moved(places, lag * downwards, lag * (1 - downwards))
        return self._distances(places, others)

    def changes_in_depth(self) -> np.ndarray:
        """Squared distances in features to the same pixels of the next slice."""
        places = self.probes
        others = places + self.valid[0].size
        others = np.where(others < self.valid.size, others, places)
        return self._distances(places, np.where(self.valid.ravel()[others], others, places))

    def totals(self, labels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The number of pixels (count,) with each label from 1, and their summed features."""
        flat, planes = labels.ravel(), self.planes.reshape(len(self.planes), -1)
        counts, sums = np.zeros(count + 1, np.int64), np.zeros((count + 1, len(planes)))
        for start in range(0, len(flat), _CHUNK):
            part = slice(start, start + _CHUNK)
            index = flat[part].astype(np.intp)
            counts += np.bincount(index, minlength=count + 1)
            sums += np.transpose(
                [np.bincount(index, plane, count + 1) for plane in planes[:, part]]
            )
        return counts[1:], sums[1:]

    def _distances(self, places: np.ndarray, others: np.ndarray) -> np.ndarray:
        apart = places != others
        if not apart.any():
            return np.zeros(1, np.float32)
        return np.square(self.at(places[apart]) - self.at(others[apart])).sum(axis=0)


def quantile(values: np.ndarray, share: float) -> float:
    """As `np.quantile`, without interpolation and in a fraction of the time."""
    rank = min(int(share * len(values)), len(values) - 1)
    return float(np.partition(values, rank)[rank])
