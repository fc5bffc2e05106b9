"""What the vector kernels read, and the room in which they work. They allocate nothing."""

from typing import NamedTuple

import numpy as np

from dpseg.mixture.simd.views import Fixed, LaneArray, lane_array

BATCH = 128  # Blocks whose soft moments are added up in float32, before they join a float64 sum
MOST_MEMBERS = 3  # Clusters on either side of a move


class Blocks(NamedTuple):
    """The distinct points, sixteen to a block, and in each block the most repeated first.

    Rows are numbered block by block; within a block, every point's first copy comes first, then
    every second copy, and so on. One vector of draws therefore labels consecutive rows.
    """

    values: LaneArray  # (B, 1 + D, 16): the repeats, 0 in spare lanes, and then the coordinates
    boxes: LaneArray  # (2 ⌈B / 16⌉, 1 + D, 16): sixteen blocks' centres, then their half-widths
    starts: np.ndarray  # (B + 1,) each block's first row
    fixed: Fixed


class Room(NamedTuple):
    """Scratch space for up to A atoms."""

    atoms: np.ndarray  # (A, 1 + D, 1 + D)
    moments: np.ndarray  # (A, 1 + D, 1 + D)
    table: np.ndarray  # (A, 1 + D, 1 + D) float32
    vectors: LaneArray  # For a label draw's terms, or an E step's shares
    sums: LaneArray  # (A, 1 + D, 1 + D, 8) float64 moments, lane by lane; zero between calls
    listed: np.ndarray  # (A + 1,) int32
    work: np.ndarray  # (4, 1 + D, 1 + D). The first stays zero: it is the moments of no points.

    @classmethod
    def of(cls, count: int, side: int, summing: bool = True) -> "Room":
        stack = count, side, side
        return cls(
            np.zeros(stack),
            np.zeros(stack),
            np.zeros(stack, np.float32),
            lane_array(max(3 * count, (MOST_MEMBERS + 2) * BATCH)),
            lane_array(count * summing, side, side, dtype=np.float64),
            np.zeros(count + 1, np.int32),
            np.zeros((4, side, side)),
        )
