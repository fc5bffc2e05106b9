"""Bilateral filtering (Tomasi and Manduchi, 1998), at the scale of the picture's own noise."""

from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from dpseg.arrays import strips
from dpseg.groups.pixels import tuned
from dpseg.groups.pixels.grid import Grid, quantile
from dpseg.runtime.cores import each
from dpseg.runtime.jit import kernel

_FEWEST = 64  # In fewer pixels than this, noise cannot be told from things
_AROUND = [(0, down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]


class Denoising(NamedTuple):
    """As many passes as a picture's noise calls for. A clean drawing gets none."""

    noise: float = 0.0  # A squared distance in features
    lags: tuple[int, ...] = ()
    slices_alike: bool = False

    @classmethod
    def of(cls, grid: Grid) -> "Denoising":
        if len(grid.probes) < _FEWEST:
            return cls()
        change = {lag: quantile(grid.changes(lag), tuned.NOISE_QUANTILE) for lag in (1, 2, 3, 4, 8)}
        noise = min(change.values())  # A fine pattern repeats at some lag; noise never does.
        in_depth = quantile(grid.changes_in_depth(), tuned.NOISE_QUANTILE)
        passes = tuned.DENOISING_PASSES
        lags = takewhile(lambda lag: change[2 * lag] < passes[lag] * noise, passes)
        return cls(noise, tuple(lags), len(grid.valid) > 1 and in_depth < passes[1] * noise)


def denoised(grid: Grid, threads: int, plan: Denoising | None = None) -> Grid:
    """By its own plan, unless that of a larger picture is given."""
    (noise, lags, slices_alike), planes = plan or Denoising.of(grid), grid.planes
    for lag in lags:
        taps = lag * np.array(_AROUND)
        if slices_alike:
            taps = np.vstack([taps, (-1, 0, 0), (1, 0, 0)])
        noisy, planes = planes, np.zeros(planes.shape, np.float32)
        average = partial(_average, noisy, grid.valid, taps, tuned.NOISE_REACH**2 * noise, planes)
        each(average, [(rows.start, rows.stop) for rows in strips(planes.shape[2:])], threads)
    return grid if planes is grid.planes else Grid(planes, grid.valid)


@kernel
def _average(
    planes: np.ndarray,
    valid: np.ndarray,
    taps: np.ndarray,
    reach: float,
    out: np.ndarray,
    rows: tuple[int, int],
) -> None:
    """A bilateral filter, in which a neighbour's weight falls to 0 at squared distance `reach`."""
    dimensions, slices, height, width = planes.shape
    one, zero, rate = np.float32(1), np.float32(0), np.float32(1 / reach)
    weights, totals = np.empty(width, np.float32), np.empty(width, np.float32)
    for z in range(slices):
        for y in range(rows[0], rows[1]):
            for x in range(width):
                totals[x] = one
            for tap in range(len(taps)):
                z2, y2, shift = z + taps[tap, 0], y + taps[tap, 1], taps[tap, 2]
                if not (0 <= z2 < slices and 0 <= y2 < height):
                    continue
                # With unsigned indices numba tests for no negative ones, and the loops vectorise.
                here, there = np.uint64(max(0, -shift)), np.uint64(max(0, shift))
                length = np.uint64(max(0, width - abs(shift)))
                for i in range(length):
                    weights[i] = np.float32(valid[z2, y2, there + i])
                for d in range(dimensions):
                    for i in range(length):
                        step = planes[d, z2, y2, there + i] - planes[d, z, y, here + i]
                        weights[i] = max(zero, weights[i] - rate * step * step)
                for i in range(length):
                    weights[i] *= weights[i]
                    totals[here + i] += weights[i]
                for d in range(dimensions):
                    for i in range(length):
                        step = planes[d, z2, y2, there + i] - planes[d, z, y, here + i]
                        out[d, z, y, here + i] += weights[i] * step
            for d in range(dimensions):
                for x in range(width):
                    out[d, z, y, x] = planes[d, z, y, x] + out[d, z, y, x] / totals[x]
