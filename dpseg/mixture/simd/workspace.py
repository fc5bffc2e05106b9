"""The inputs and the preallocated workspace of the SIMD kernels, which allocate nothing."""

from typing import NamedTuple

import numpy as np

from dpseg.mixture.simd.views import Fixed, LaneArray, lane_array

BATCH = 128  # Blocks whose soft moments are added up in float32, before they join a float64 sum
RUN = 2  # Blocks that share a list of atoms, so that the processor can foresee its loops


class Blocks(NamedTuple):
    """The distinct points, sixteen to a block, and in each block the most repeated first.

    Rows are numbered block by block; within a block, every point's first copy comes first, then
    every second copy, and so on. One vector of draws therefore labels consecutive rows.
    """

    values: LaneArray  # (B, 1 + D, 16): the repeats, 0 in spare lanes, and then the coordinates
    boxes: LaneArray  # (2 ⌈B / 16⌉, 1 + D, 16): sixteen blocks' centres, then their half-widths
    starts: np.ndarray  # (B + 1,) each block's first row
    fixed: Fixed


class ModeLibrary(NamedTuple):
    """W sides of jumps. A jump goes between sides 2p and 2p + 1.

    A side is a few clusters of a local mode: first its *members*, which the other side lacks, and
    then their *neighbours*, which the other side has too, in the same order and a little apart.
    """

    starts: np.ndarray  # (W + 1,) where each side's centres start
    members: np.ndarray  # (W,) how many of those are members
    screens: np.ndarray  # (W,) the log chance that a jump from each side is tried
    centres: np.ndarray  # Atoms, with their weights
    roots: np.ndarray  # Their inverses

    @classmethod
    def empty(cls) -> "ModeLibrary":
        none = np.zeros((0, 1, 1))
        return cls(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0), none, none)


class Workspace(NamedTuple):
    """Scratch space for up to A atoms."""

    atoms: np.ndarray  # (A, 1 + D, 1 + D)
    moments: np.ndarray  # (A, 1 + D, 1 + D)
    table: np.ndarray  # (A, 1 + D, 1 + D) float32
    vectors: LaneArray  # For a label draw's terms, or an E step's shares
    sums: LaneArray  # (A, 1 + D, 1 + D, 8) float64 moments, lane by lane; zero between calls
    listed: np.ndarray  # int32: four lists of atoms
    work: np.ndarray  # (4, 1 + D, 1 + D). The first stays zero: it is the moments of no points.

    @classmethod
    def of(cls, count: int, side: int, summing: bool = True, vectors: int = 0) -> "Workspace":
        stack = count, side, side
        return cls(
            np.zeros(stack),
            np.zeros(stack),
            np.zeros(stack, np.float32),
            lane_array(max((RUN + 1) * (count + 1), 4 * BATCH, vectors)),
            lane_array(count * summing, side, side, dtype=np.float64),
            np.zeros(4 * (count + 1), np.int32),
            np.zeros((4, side, side)),
        )
