"""EM on some of a state's clusters, for the memory."""

import numpy as np

from dpseg.mixture.priors.base import Base
from dpseg.mixture.simd.e_step import e_step, find_near
from dpseg.mixture.simd.missing import missing_information
from dpseg.mixture.simd.room import BATCH, Blocks, Room
from dpseg.mixture.simd.views import copy, view
from dpseg.mixture.split_merge.bench import Bench, Plan
from dpseg.mixture.split_merge.em import hurry, m_step
from dpseg.mixture.split_merge.proposal import aim
from dpseg.mixture.split_merge.replacing import relabel
from dpseg.mixture.state import Problem
from dpseg.mixture.variates import Key
from dpseg.runtime.jit import kernel


def settled(
    problem: Problem, plan: Plan, atoms: np.ndarray, count: int, steps: int, curved: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The first `count` atoms after so many steps, and if `curved`, their `Proposal.factor`."""
    room = problem.room(2 * len(atoms), vectors=(count + 2) * BATCH)
    bench, atoms, unused = Bench.beside(room, problem), atoms.copy(), np.zeros(1, np.uint64)
    _settle(
        unused, problem.data.blocks, problem.base, plan, atoms, count, steps, curved, room, bench
    )
    return atoms[:count], bench.proposal.factor.copy()


@kernel
def _settle(
    seed: Key,
    data: Blocks,
    base: Base,
    plan: Plan,
    state: np.ndarray,
    count: int,
    steps: int,
    curved: bool,
    space: Room,
    spare: Bench,
) -> None:
    fixed = data.fixed
    rng, atoms = view(seed, fixed), view(state, fixed)
    blocks, room, bench = view(data, fixed), view(space, fixed), view(spare, fixed)
    relabel(rng, blocks, atoms, len(atoms), bench.density, room, bench)  # For the density
    table = room.table[:count]
    near = bench.near[: find_near(blocks.values, bench.density, table, bench.near, bench.rest)]
    given = blocks.values, bench.density, table, near, bench.rest
    for step in range(steps):
        hurry(table, room.table[count:], step)
        e_step(*given, room.vectors, bench.moments)
        m_step(base, bench.moments, atoms, table, room.work[1])
    if curved:
        scratch = room.vectors, bench.scores, bench.listed
        missing_information(*given, base.diagonal, *scratch, bench.proposal.missing)
        copy(bench.proposal.centres, atoms[:count])
        aim(base, plan, bench.proposal, bench.moments, count, curved)
