"""What the tries are told, and the room in which they build proposals."""

from typing import NamedTuple

import numpy as np

from dpseg.mixture.data import Data
from dpseg.mixture.simd.lanes import WIDTH
from dpseg.mixture.simd.room import MOST_MEMBERS
from dpseg.mixture.simd.views import LaneArray, lane_array


class Plan(NamedTuple):
    """What holds for one call of the kernel."""

    tries: int  # After each sweep
    blocked: bool  # Whether the sweeps are the blocked sampler's, with vacant atoms
    heat: float  # 0 for exact moves. In early burn-in it falls from 1.
    discount: float
    log_each: float  # The constant in each cluster's factor of log π
    evidence: float  # The part of a launch's evidence that a proposal counts


class Move(NamedTuple):
    """Of its members, `leaving` give way to `arriving`; a companion is only fitted anew."""

    companions: int  # 0 or 1. It comes first among the members.
    leaving: int
    arriving: int
    log_open: float  # What the change in K adds to log π, whatever the clusters are


class Bench(NamedTuple):
    """Scratch space for up to A clusters, of which a move concerns up to M."""

    density: LaneArray  # (B, 16) log₂ of the mixture at the points
    new_density: LaneArray  # (B, 16) the same as proposed
    atoms: np.ndarray  # (A, 1 + D, 1 + D) the proposed state: the new members, then the others
    moments: np.ndarray  # (A, 1 + D, 1 + D)
    labels: np.ndarray  # (N,) int32
    members: np.ndarray  # (M,) int32
    old: np.ndarray  # (M, 1 + D, 1 + D) the members' atoms
    launched: np.ndarray  # (3 M, 1 + D, 1 + D) soft moments forwards and back, and EM's atoms
    chances: np.ndarray  # (A,)
    near: np.ndarray  # (B + 1,) int32
    rest: LaneArray  # (B + 1, 16)

    @classmethod
    def of(cls, count: int, data: Data) -> "Bench":
        blocks, square = len(data.blocks.values), (data.side, data.side)
        return cls(
            lane_array(blocks),
            lane_array(blocks),
            np.zeros((count, *square)),
            np.zeros((count, *square)),
            np.zeros(len(data), np.int32),
            np.zeros(MOST_MEMBERS, np.int32),
            np.zeros((MOST_MEMBERS, *square)),
            np.zeros((3 * MOST_MEMBERS, *square)),
            np.zeros(count),
            np.zeros(blocks + 1, np.int32),
            lane_array(blocks + 1),
        )


class Course(NamedTuple):
    """R rounds, each a sweep and its tries: what they are given, and I states that they reach."""

    vacant: np.ndarray  # The weights of each round's vacant atoms, one round after another
    starts: np.ndarray  # (R + 1,) where each round's weights start
    every: int  # R / I
    ends: np.ndarray  # (I + 1,) a 0, then where each state's clusters end in the next two
    moments: np.ndarray
    atoms: np.ndarray
    labels: np.ndarray  # int32: the N labels being moved, each state's N, and a vector to spare

    @classmethod
    def of(
        cls, data: Data, vacant: np.ndarray, vacancies: np.ndarray, every: int, most: int
    ) -> "Course":
        """With room for `most` clusters in each state."""
        count, starts = len(vacancies) // every, np.append(0, vacancies.cumsum())
        moments, atoms = np.empty((2, count * most, data.side, data.side))
        labels = np.empty((count + 1) * len(data) + WIDTH, np.int32)
        return cls(vacant, starts, every, np.zeros(count + 1, np.int64), moments, atoms, labels)
