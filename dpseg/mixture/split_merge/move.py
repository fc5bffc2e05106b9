"""One try at a split or a merge: what to propose, and whether to accept."""

import math

import numpy as np

from dpseg.mixture.priors.base import Base
from dpseg.mixture.simd.room import Blocks, Room
from dpseg.mixture.simd.views import copy
from dpseg.mixture.split_merge.bench import Bench, Move, Plan
from dpseg.mixture.split_merge.choice import choose, log_chance, some_move
from dpseg.mixture.split_merge.launch import launch
from dpseg.mixture.split_merge.proposal import log_importance, propose
from dpseg.mixture.split_merge.replacing import REFUSED, accepted, log_gain, set_apart
from dpseg.mixture.variates import Key, uniform
from dpseg.runtime.jit import in_place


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
        return REFUSED
    members, scratch = bench.members[: move.leaving], (bench.chances, room.work[3])
    choose(rng, atoms, members, True, *scratch)
    old, new = bench.old[: move.leaving], bench.atoms[: move.arriving]
    proposed = set_apart(atoms, members, old, len(new), bench.atoms)

    threshold, proposal = math.log(uniform(rng)), bench.proposal
    given = blocks.values, bench.density, old, threshold
    screen, rise = launch(rng, base, plan, move, *given, room, bench)
    if not screen > threshold:
        return REFUSED
    if plan.heat:  # The bound alone decides, less its bias. Heat eases moves either way.
        copy(new, proposal.centres[: len(new)])
        ratio = rise + (3 + 5 * plan.heat if move.leaving == 1 else 3 * plan.heat - 5)
        return accepted(rng, blocks, proposed, room, bench) if threshold < ratio else REFUSED

    if not propose(rng, base, plan, proposal, new):
        return REFUSED
    ratio = move.log_open + log_gain(rng, blocks, old, len(new), proposed, likelihood, room, bench)
    ratio += log_importance(base, plan, proposal, new, len(new) == 2, room.work)
    ratio -= log_chance(rng, atoms, members, *scratch)

    # The try has passed its launch's screen, so the reverse's screen counts against it. That is
    # delayed acceptance (Christen and Fox, 2005).
    reverse = Move(move.arriving, move.leaving, -move.log_open)
    given = blocks.values, bench.new_density, new, -np.inf
    ratio += launch(rng, base, plan, reverse, *given, room, bench)[0]
    ratio -= log_importance(base, plan, proposal, old, len(old) == 2, room.work)
    bench.members[0], bench.members[1] = 0, 1
    ratio += log_chance(rng, proposed, bench.members[: move.arriving], *scratch)
    return accepted(rng, blocks, proposed, room, bench) if threshold < ratio else REFUSED
