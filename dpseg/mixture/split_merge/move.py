"""One try: what to propose, and whether to accept."""

import math

import numpy as np

from dpseg.mixture.measure import label_stream
from dpseg.mixture.priors.base import Base
from dpseg.mixture.simd.allocate import allocate
from dpseg.mixture.simd.exchange import exchange
from dpseg.mixture.simd.room import MOST_MEMBERS, Blocks, Room
from dpseg.mixture.simd.terms import tabulate
from dpseg.mixture.simd.views import copy
from dpseg.mixture.split_merge.bench import Bench, Move, Plan
from dpseg.mixture.split_merge.choice import choose, log_chance, some_move
from dpseg.mixture.split_merge.launch import launch
from dpseg.mixture.split_merge.proposal import log_importance, propose
from dpseg.mixture.variates import Key, uniform
from dpseg.runtime.jit import in_place, inline

_REFUSED = 0, 0.0


@in_place
def try_move(
    rng: Key,
    blocks: Blocks,
    base: Base,
    log_open: np.ndarray,
    plan: Plan,
    atoms: np.ndarray,
    likelihood: float,
    room: Room,
    bench: Bench,
) -> tuple[int, float]:
    """One Metropolis-Hastings step under π, from these atoms, which have this log likelihood.

    If it is accepted, return the K and the log likelihood of the state on the bench. Else K is 0.
    """
    move = some_move(rng, log_open, plan.log_each, len(atoms))
    if not move.log_open > -np.inf:
        return _REFUSED
    members = bench.members[: move.companions + move.leaving]
    choose(rng, atoms, move, members, True, bench.chances, room.work[3])
    old, new = bench.old[: len(members)], bench.atoms[: move.companions + move.arriving]
    proposed = _set_apart(atoms, members, old, len(new), bench.atoms)

    threshold, forth, back = math.log(uniform(rng)), bench.launched, bench.launched[MOST_MEMBERS:]
    given = blocks.values, bench.density, old, threshold, forth
    screen, rise = launch(rng, base, move, *given, room, bench)
    if not screen > threshold:
        return _REFUSED
    propose(rng, base, plan.evidence, forth, new, room.work[1])

    afresh = proposed, len(proposed), bench.new_density, room, bench
    if plan.heat:  # The bound alone decides, less its bias. Heat eases moves either way.
        ratio = rise + (3 + 5 * plan.heat if move.leaving == 1 else 3 * plan.heat - 5)
    else:
        ratio = _log_gain(blocks, old, new, room.table, bench)
        if ratio != ratio:
            ratio = relabel(rng, blocks, *afresh)[0] - likelihood
        # The try has passed its launch's screen, so the reverse's screen counts against it. That
        # is delayed acceptance (Christen and Fox, 2005).
        reverse = Move(move.companions, move.arriving, move.leaving, -move.log_open)
        given = blocks.values, bench.new_density, new, -np.inf, back
        ratio += launch(rng, base, reverse, *given, room, bench)[0]
        ratio += _log_odds_of_choice(rng, move, reverse, atoms, proposed, bench, room.work[3])
        ratio += log_importance(base, plan, forth, new, move.companions, room.work) + move.log_open
        ratio -= log_importance(base, plan, back, old, move.companions, room.work)
    if not threshold < ratio:
        return _REFUSED
    reached, occupied = relabel(rng, blocks, *afresh)
    return len(proposed) * occupied, reached


@inline
def _log_odds_of_choice(
    rng: Key,
    move: Move,
    reverse: Move,
    atoms: np.ndarray,
    proposed: np.ndarray,
    bench: Bench,
    work: np.ndarray,
) -> float:
    """The log chance of trying the reverse move, less that of trying this one."""
    members = bench.members[: move.companions + move.leaving]
    forth = log_chance(rng, atoms, move, members, bench.chances, work)
    members = bench.members[: move.companions + move.arriving]
    for m in range(len(members)):
        members[m] = m
    return log_chance(rng, proposed, reverse, members, bench.chances, work) - forth


@inline
def _set_apart(
    atoms: np.ndarray, members: np.ndarray, old: np.ndarray, count: int, result: np.ndarray
) -> np.ndarray:
    """Copy the members to `old`, and the others to `result`, after room for `count` new members."""
    for k in range(len(atoms)):
        target, stays = result[count], True
        for m in range(len(members)):
            if members[m] == k:
                target, stays = old[m], False
        copy(target, atoms[k])
        count += stays
    return result[:count]


@inline
def _log_gain(
    blocks: Blocks, old: np.ndarray, new: np.ndarray, table: np.ndarray, bench: Bench
) -> float:
    """The rise in log likelihood, with the new density on the bench; NaN if that takes a sweep."""
    tabulate(old, table)
    tabulate(new, table[len(old) :])
    both = table[: len(old) + len(new)]
    return exchange(blocks.values, bench.density, both, len(old), bench.new_density)


@in_place
def relabel(
    rng: Key,
    blocks: Blocks,
    atoms: np.ndarray,
    k: int,
    density: np.ndarray,
    room: Room,
    bench: Bench,
) -> tuple[float, bool]:
    """Draw labels on the bench, and write the density of the first k atoms.

    Return the log likelihood of those, and whether each of them has a point.
    """
    table, count, stream = room.table[: len(atoms)], len(blocks.values), label_stream(rng)
    tabulate(atoms, table)
    results, occupied = (bench.labels, bench.moments, density), True
    likelihood = allocate(blocks, 0, count, table, stream, *results, k, room)
    for j in range(k):
        occupied &= bench.moments[j, 0, 0] > 0
    return likelihood, occupied
