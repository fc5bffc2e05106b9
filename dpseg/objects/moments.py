"""The moments and bounding box of each id in a map, and the ellipsoid with the same moments."""

from dataclasses import dataclass

import numpy as np

from dpseg.runtime.jit import kernel

_PAIRS = np.array([[4, 5, 6], [5, 7, 8], [6, 8, 9]])  # Where each product is in a row of sums


@dataclass(frozen=True, eq=False)
class Moments:
    """Row i describes id i. Row 0 is empty."""

    sums: np.ndarray  # (ids + 1, 10) of 1, z, y, x, zz, zy, zx, yy, yx and xx over the voxels
    low: np.ndarray  # (ids + 1, 3) the first z, y and x
    high: np.ndarray  # (ids + 1, 3) the last
    dimensions: int

    @classmethod
    def of(cls, ids: np.ndarray, count: int) -> "Moments":
        """`ids` is (slices, rows, columns) int32, from 0 to `count`."""
        sums = np.zeros((count + 1, 10))
        low, high = np.full((count + 1, 3), ids.size), np.full((count + 1, 3), -1)
        _add_runs(ids, sums, low, high)
        return cls(sums, low, high, 3 if len(ids) > 1 else 2)

    @property
    def pixels(self) -> np.ndarray:
        return self.sums[:, 0]

    @property
    def centres(self) -> np.ndarray:
        return self.sums[:, 1:4] / np.maximum(self.sums[:, :1], 1)

    @property
    def covariances(self) -> np.ndarray:
        centres = self.centres
        products = self.sums[:, _PAIRS] / np.maximum(self.pixels, 1)[:, None, None]
        return products - centres[:, :, None] * centres[:, None]

    @property
    def ellipticity(self) -> np.ndarray:
        """Each id's volume over that of its ellipsoid: 1 for any ellipsoid, and otherwise less."""
        d = self.dimensions
        spread = self.covariances[:, -d:, -d:] + np.eye(d) / 12  # A voxel is a solid cube.
        ball = np.pi if d == 2 else 4 / 3 * np.pi
        return self.pixels / (ball * np.sqrt(np.linalg.det((d + 2) * spread)))

    def box(self, number: int, margin: int = 0) -> tuple[slice, ...]:
        ends = zip(self.low[number].tolist(), self.high[number].tolist(), strict=True)
        return tuple(slice(max(low - margin, 0), high + margin + 1) for low, high in ends)

    def touch_frame(self, shape: tuple[int, ...]) -> np.ndarray:
        touching = (self.low == 0) | (self.high == np.subtract(shape, 1))
        return touching[:, -self.dimensions :].any(axis=1)


def means(ids: np.ndarray, values: np.ndarray, length: int) -> np.ndarray:
    """(length,) the mean value within each id. It is 0 for id 0, and for one without pixels."""
    inside = ids > 0
    owner = ids[inside]
    return np.bincount(owner, values[inside], length) / np.bincount(owner, minlength=length).clip(1)


@kernel
def _add_runs(ids: np.ndarray, sums: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    slices, rows, columns = ids.shape
    for z in range(slices):
        for y in range(rows):
            line, first = ids[z, y], 0
            for end in range(1, columns + 1):
                if end < columns and line[end] == line[first]:
                    continue
                i, n = line[first], float(end - first)
                if i:
                    x = (first + end - 1) / 2
                    terms = 1.0, float(z), float(y), x
                    column = 0
                    for a in range(4):
                        for b in range(a, 4):
                            sums[i, column] += n * terms[a] * terms[b]
                            column += 1
                    sums[i, 9] += n * (n * n - 1) / 12
                    for axis, (least, most) in enumerate(((z, z), (y, y), (first, end - 1))):
                        low[i, axis] = min(low[i, axis], least)
                        high[i, axis] = max(high[i, axis], most)
                first = end
