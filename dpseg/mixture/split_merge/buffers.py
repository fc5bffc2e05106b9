"""The settings, scratch arrays and output buffers of the split-merge kernel."""

import math
from typing import NamedTuple

import numpy as np

from dpseg.mixture.data import Data
from dpseg.mixture.priors.partitions import PartitionPrior
from dpseg.mixture.simd.lanes import WIDTH
from dpseg.mixture.simd.triangle import stride_of
from dpseg.mixture.simd.views import LaneArray, lane_array
from dpseg.mixture.simd.workspace import BATCH, Workspace
from dpseg.mixture.split_merge import offsets
from dpseg.mixture.state import Problem

_MOST_CORRELATED = 32  # Parameters of a cluster, if their missing information is to be found


class Plan(NamedTuple):
    """The settings of one call of the kernel."""

    discount: float
    log_each: float  # The constant in each cluster's factor of log π
    per_cluster: int  # A cluster's parameters, with its weight
    correlated: bool  # Whether they are few enough for a proposal with a full precision matrix
    rounds: int = 0  # Of an iteration
    tries: int = 0  # Of a round
    jumps: int = 0  # Likewise
    blocked: bool = False  # Whether an iteration's first sweep may open and close clusters
    heat: float = 0.0  # 0 for exact moves. Annealing lowers it from 1.

    @classmethod
    def of(cls, problem: Problem, prior: PartitionPrior) -> "Plan":
        discount, per_cluster = (
            prior.seating.discount,
            offsets.count(problem.base, problem.data.side),
        )
        log_each = -problem.log_prior_integral - math.lgamma(1 - discount)
        return cls(discount, log_each, per_cluster, per_cluster <= _MOST_CORRELATED)


class Move(NamedTuple):
    """A split or a merge, by the number of clusters that it removes and adds."""

    leaving: int
    arriving: int
    log_open: float  # What the change in K adds to log π, whatever the clusters are


class Proposal(NamedTuple):
    """The law of up to M atoms' offsets ξ: `factor` ξ − `shift` is a standard Student's t."""

    centres: np.ndarray  # (M, 1 + D, 1 + D)
    units: np.ndarray  # What a unit of each offset stands for
    factor: np.ndarray  # A float32 triangle
    shift: np.ndarray
    offsets: np.ndarray  # float32 scratch

    @classmethod
    def of(cls, count: int, side: int, plan: Plan) -> "Proposal":
        size = count * plan.per_cluster
        factor = lane_array(size * stride_of(size) // WIDTH * plan.correlated).ravel()
        centres, (units, shift) = np.zeros((count, side, side)), np.zeros((2, size))
        return cls(centres, units, factor, shift, np.zeros(stride_of(size), np.float32))


class MoveBuffers(NamedTuple):
    """Scratch space for up to A clusters. A move fits up to M of them, its *members*."""

    density: LaneArray  # (B, 16) log₂ of the mixture at the points
    new_density: LaneArray  # (B, 16) the same as proposed
    atoms: np.ndarray  # (A, 1 + D, 1 + D) the proposed state: the new members, then the others
    moments: np.ndarray  # (A, 1 + D, 1 + D)
    labels: np.ndarray  # (N,) int32
    members: np.ndarray  # (A,) int32
    old: np.ndarray  # (A, 1 + D, 1 + D) the atoms that a move replaces
    returned: np.ndarray  # (A, 1 + D, 1 + D) the state from which a jump would be undone
    launched: np.ndarray  # (M, 1 + D, 1 + D) EM's soft moments
    chances: np.ndarray  # (A,)
    near: np.ndarray  # (B + 1,) int32
    rest: LaneArray  # (B + 1, 16)
    missing: np.ndarray  # A float32 triangle: the missing information
    scores: LaneArray  # For the missing information
    listed: np.ndarray  # int32, likewise
    proposal: Proposal

    @classmethod
    def of(cls, count: int, members: int, data: Data, plan: Plan) -> "MoveBuffers":
        blocks, square = len(data.blocks.values), (data.side, data.side)
        proposal = Proposal.of(members, data.side, plan)
        return cls(
            lane_array(blocks),
            lane_array(blocks),
            np.zeros((count, *square)),
            np.zeros((count, *square)),
            np.zeros(len(data), np.int32),
            np.zeros(count, np.int32),
            np.zeros((count, *square)),
            np.zeros((count, *square)),
            np.zeros((members, *square)),
            np.zeros(count),
            np.zeros(blocks + 1, np.int32),
            lane_array(blocks + 1),
            np.zeros_like(proposal.factor),
            lane_array((min(blocks, BATCH) + 1) * (len(proposal.units) + WIDTH) * plan.correlated),
            np.zeros(BATCH + 1, np.int32),
            proposal,
        )

    @classmethod
    def beside(
        cls, workspace: Workspace, problem: Problem, plan: Plan, members: int
    ) -> "MoveBuffers":
        """This thread's buffers, for as many atoms as its workspace."""
        count, own = len(workspace.atoms), getattr(problem.scratch, "buffers", None)
        if own is None or len(own.atoms) < count or len(own.launched) < members:
            own = problem.scratch.buffers = cls.of(count, -(-members // 8) * 8, problem.data, plan)
        return own


class OutputBuffers(NamedTuple):
    """The states that I iterations reach, and the vacant weights drawn for them beforehand."""

    vacant: np.ndarray  # The weights of each iteration's vacant atoms, one after another
    starts: np.ndarray  # (I + 1,) where each iteration's weights start
    limit: int  # With more clusters than this, no further iteration begins.
    ends: np.ndarray  # (I + 1,) a 0, then where each state's clusters end in the next two
    moments: np.ndarray
    atoms: np.ndarray
    labels: np.ndarray  # int32: the N labels being moved, and then each state's N

    @classmethod
    def of(
        cls, data: Data, vacant: np.ndarray, vacancies: np.ndarray, limit: int, most: int
    ) -> "OutputBuffers":
        """With room for `limit` clusters in each state, and `most` in the last."""
        count, starts = len(vacancies), np.append(0, vacancies.cumsum())
        moments, atoms = np.empty((2, count * limit + most, data.side, data.side))
        labels = np.empty((count + 1) * len(data), np.int32)
        return cls(vacant, starts, limit, np.zeros(count + 1, np.int64), moments, atoms, labels)
