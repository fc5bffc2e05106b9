"""A jump between two remembered ways of explaining the same points.

Some posteriors have modes that differ in several clusters at once, as when two stripes give way to
three. No split or merge leads from one to the other except through very poor states. A jump
replaces all those clusters together, by a draw from the other mode's Laplace approximation.
"""

import math

import numpy as np

from dpseg.mixture.priors.base import Base
from dpseg.mixture.simd.e_step import e_step, find_near
from dpseg.mixture.simd.room import MOST_PARAMETERS, Blocks, Memory, Room
from dpseg.mixture.simd.terms import tabulate
from dpseg.mixture.split_merge.bench import Bench, Plan, Proposal
from dpseg.mixture.split_merge.proposal import aim, log_importance, propose
from dpseg.mixture.split_merge.replacing import REFUSED, accepted, log_gain, set_apart
from dpseg.mixture.variates import Key, below, uniform
from dpseg.runtime.jit import in_place, inline

_NEAR = 20.0  # About the largest `_gap` between a centre and a draw around it


@in_place
def try_jump(
    rng: Key,
    blocks: Blocks,
    base: Base,
    log_open: np.ndarray,
    plan: Plan,
    memory: Memory,
    atoms: np.ndarray,
    likelihood: float,
    room: Room,
    bench: Bench,
) -> tuple[int, float]:
    """One Metropolis-Hastings step under π, with the results of `try_move`."""
    here = below(rng, len(memory.starts) - 1)
    there = here ^ 1
    if not _match(atoms, memory, here, bench.members):
        return REFUSED
    leaving, arriving = _size(memory, here), _size(memory, there)
    old, new = bench.old[:leaving], bench.atoms[:arriving]
    proposed = set_apart(atoms, bench.members[:leaving], old, arriving, bench.atoms)

    forth = _recall(base, plan, memory, there, blocks.values, bench.density, old, room, bench)
    if not (
        propose(rng, base, plan, forth, new) and _match(proposed, memory, there, bench.members)
    ):
        return REFUSED
    for m in range(arriving):  # The jump back must pick these very clusters, in this order.
        if bench.members[m] != m:
            return REFUSED
    ratio = (arriving - leaving) * plan.log_each
    for k in range(min(len(atoms), len(proposed)), max(len(atoms), len(proposed))):
        ratio += log_open[k] if arriving > leaving else -log_open[k]
    ratio += log_importance(base, plan, forth, new, False, room.work)
    ratio += log_gain(rng, blocks, old, arriving, proposed, likelihood, room, bench)
    back = _recall(base, plan, memory, here, blocks.values, bench.new_density, new, room, bench)
    ratio -= log_importance(base, plan, back, old, False, room.work)
    threshold = math.log(uniform(rng))
    return accepted(rng, blocks, proposed, room, bench) if threshold < ratio else REFUSED


@inline
def _size(memory: Memory, way: int) -> int:
    return memory.starts[way + 1] - memory.starts[way]


@in_place
def _match(atoms: np.ndarray, memory: Memory, way: int, members: np.ndarray) -> bool:
    """Write the atom that is nearest to each of a way's centres. Are all near, and different?"""
    first, spare = memory.starts[way], _NEAR * (_size(memory, way) + 1)
    for m in range(_size(memory, way)):
        least, members[m] = spare, -1
        for k in range(len(atoms)):
            gap = _gap(memory.centres[first + m], memory.roots[first + m], atoms[k], least)
            if gap < least:
                least, members[m] = gap, k
        for earlier in range(m):
            if members[earlier] == members[m]:
                return False
        if members[m] < 0:
            return False
        spare -= least
    return True


@inline
def _gap(centre: np.ndarray, root: np.ndarray, atom: np.ndarray, enough: float) -> float:
    """About the log likelihood that a centre's points lose under an atom, up to `enough`."""
    size, weight = centre[0, 1], atom[0, 1]
    gap = (weight - size) * (weight - size) / (weight + size)
    if gap < enough:
        squares = 1.0 - len(atom)
        for d in range(1, len(atom)):
            for j in range(d + 1):
                entry = 0.0
                for i in range(j, d + 1):
                    entry += atom[d, i] * root[i, j]
                squares += entry * entry
        gap += size * abs(centre[0, 0] - atom[0, 0] + 0.5 * squares)
    return gap


@in_place
def _recall(
    base: Base,
    plan: Plan,
    memory: Memory,
    way: int,
    values: np.ndarray,
    density: np.ndarray,
    members: np.ndarray,
    room: Room,
    bench: Bench,
) -> Proposal:
    """A way's proposal in the members' place, shifted to suit the other clusters as they are."""
    centres, own = memory.centres[memory.starts[way] : memory.starts[way + 1]], bench.proposal
    tabulate(members, room.table)
    near = bench.near[
        : find_near(values, density, room.table[: len(members)], bench.near, bench.rest)
    ]
    tabulate(centres, room.table)
    e_step(
        values, density, room.table[: len(centres)], near, bench.rest, room.vectors, bench.launched
    )
    factor = memory.factors[way * MOST_PARAMETERS * MOST_PARAMETERS :]
    proposal = Proposal(centres, own.units, factor, own.shift, own.missing, own.offsets)
    aim(base, plan, proposal, bench.launched, len(centres), False)
    return proposal
