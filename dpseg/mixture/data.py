"""The points to fit, standardised and laid out for the kernels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpseg.errors import InputError
from dpseg.mixture.simd.lanes import WIDTH
from dpseg.mixture.simd.terms import lane_rows

_MOST_REPEATS = 256  # A point repeated more often takes several lanes, so that none stands idle.
_FARTHEST = 1e12  # Standard deviations. Beyond this a squared distance could overflow float32.


class Blocks(NamedTuple):
    """The distinct points, sixteen to a block, the most repeated first.

    Rows are numbered block by block; within a block, every point's first copy comes first, then
    every second copy, and so on. One vector of draws therefore labels consecutive rows.
    """

    values: np.ndarray  # (B, D, 16) float32
    repeats: np.ndarray  # (B, 16) float32; 0 in the last block's spare lanes
    starts: np.ndarray  # (B + 1,) each block's first row


@dataclass(frozen=True)
class Data:
    """Points in units where eq. 71's prior has m₀ = 0 and S₀ = I.

    A constant coordinate is left out, unless all are. It says nothing of the clusters, yet the
    larger a cluster the more sharply it would predict the constant, and so K would collapse.
    """

    points: np.ndarray  # (N, 1 + D): a constant 1, then the coordinates
    blocks: Blocks
    order: np.ndarray  # (N,) where each row stood in the caller's array
    centre: np.ndarray  # (D,) m₀ in the caller's units
    scale: np.ndarray  # (D,) the square root of S₀'s diagonal
    kept: np.ndarray  # The coordinates that `points` holds

    @classmethod
    def of(cls, values: np.ndarray, step: float = 0.0) -> "Data":
        """Prepare `values` (N, D). No variance is taken to be below that of rounding to `step`."""
        values = np.asarray(values, dtype=np.float64)
        columns = np.ascontiguousarray(values.T)
        largest, varies = np.abs(columns).max(axis=1), columns.min(axis=1) < columns.max(axis=1)
        if (unfit := (largest > 1e100) | (varies & (largest < 1e-100))).any():
            raise InputError(
                f"column {unfit.argmax() + 1} is too large or small to square; rescale it"
            )
        centre, spread = columns.mean(axis=1), columns.std(axis=1) * varies
        scale = np.maximum(spread, step / np.sqrt(12))
        scale[scale == 0] = 1.0
        # Every kernel sees the same numbers, whether it works in single or double precision.
        kept = np.flatnonzero(spread) if spread.any() else np.arange(len(spread))
        standard = ((values - centre) / scale)[:, kept].astype(np.float32)
        blocks, order = _group(standard)
        points = np.ones((len(values), 1 + len(kept)))
        points[:, 1:] = standard[order]
        return cls(points, blocks, order, centre, scale, kept)

    def __len__(self) -> int:
        return len(self.points)

    def in_own_units(
        self, means: np.ndarray, covariances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Clusters' parameters as the caller sees them. All are alike in a constant coordinate."""
        embed = np.diag(self.scale)[:, self.kept]
        constant = np.diag(self.scale**2) - embed @ embed.T
        return self.centre + means @ embed.T, embed @ covariances @ embed.T + constant


def in_blocks(values: np.ndarray, centre: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """(n, D) points, standardised, as (⌈n / 16⌉, D, 16) float32. Spare lanes repeat the last."""
    count = -(-len(values) // WIDTH)
    blocks, column = np.empty((count, len(centre), WIDTH), np.float32), np.empty(count * WIDTH)
    for d in range(len(centre)):
        column[: len(values)] = values[:, d]
        column[len(values) :] = values[-1:, d]
        column -= centre[d]
        column /= scale[d]
        blocks[:, d] = column.clip(-_FARTHEST, _FARTHEST, out=column).reshape(-1, WIDTH)
    return blocks


def z_order(values: np.ndarray) -> np.ndarray:
    """Each point's place on a space-filling curve through the first three coordinates."""
    leading = values[:, :3] - values[:, :3].min(axis=0)
    cells = (leading * (1023 / max(float(leading.max()), 1e-30))).astype(np.int64)
    spaced = sum(((np.arange(1024) >> bit) & 1) << (3 * bit) for bit in range(10))
    return (np.asarray(spaced)[cells] << np.arange(cells.shape[1])).sum(axis=1)


def _group(values: np.ndarray) -> tuple[Blocks, np.ndarray]:
    # Like points share a block, so that a block has few clusters within reach.
    by_value = np.lexsort((*values.T, z_order(values)))
    rows = np.arange(len(values))
    ordered = values[by_value]
    opens = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    copy = (rows - np.maximum.accumulate(rows * opens)) % _MOST_REPEATS
    firsts = np.flatnonzero(copy == 0)
    repeats = np.diff(firsts, append=len(values))

    by_repeats = np.argsort(-repeats, kind="stable")
    block, lane = np.divmod(np.repeat(np.argsort(by_repeats), repeats), WIDTH)
    order = by_value[np.argsort((block * _MOST_REPEATS + copy) * WIDTH + lane)]
    padded = np.pad(repeats[by_repeats], (0, -len(repeats) % WIDTH)).reshape(-1, WIDTH)
    starts = np.r_[0, np.cumsum(padded.sum(axis=1))]
    size = values.shape[1]
    distinct = in_blocks(ordered[firsts[by_repeats]], np.zeros(size), np.ones(size))
    return Blocks(_aligned(distinct), _aligned(padded), starts), order


def _aligned(array: np.ndarray) -> np.ndarray:
    copy = lane_rows(array.size // WIDTH).reshape(array.shape)
    copy[:] = array
    return copy
