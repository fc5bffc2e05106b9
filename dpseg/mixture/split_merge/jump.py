"""Mode-jumping Metropolis-Hastings, between paired sides in the mode library.

Some modes differ in several clusters at once, as when two stripes give way to three, and no split
or merge leads between them except through very poor states. On many points even one split can be
barred, since it pays only if the clusters around it make room.

So a jump does two things. It shifts the neighbours by as much as they differ between the modes,
which is a linear map with a known Jacobian. Given those, it refits the other side's members by EM,
and draws them from Laplace's approximation.
"""

import math

import numpy as np

from dpseg.mixture.gaussian import normalise
from dpseg.mixture.priors.base import Base
from dpseg.mixture.simd.views import copy
from dpseg.mixture.simd.workspace import Blocks, ModeLibrary, Workspace
from dpseg.mixture.split_merge.buffers import MoveBuffers, Plan
from dpseg.mixture.split_merge.proposal import log_importance, log_prior, propose
from dpseg.mixture.split_merge.refit import refit
from dpseg.mixture.split_merge.replacing import REJECTED, accepted, log_gain, set_apart
from dpseg.mixture.variates import Key, below, uniform
from dpseg.runtime.jit import in_place, inline

# An atom is near a centre up to this `_gap`: in all, plus for each point, since clusters drift.
_NEAR, _NEAR_A_POINT = 20.0, 0.3
_STEPS, _CONVERGED = 8, 0.5  # EM refits the members, since the others have drifted from the mode.


@in_place
def try_jump(
    rng: Key,
    blocks: Blocks,
    base: Base,
    log_open: np.ndarray,
    plan: Plan,
    library: ModeLibrary,
    atoms: np.ndarray,
    likelihood: float,
    workspace: Workspace,
    buffers: MoveBuffers,
) -> tuple[int, float]:
    """One Metropolis-Hastings step under π, with the results of `try_move`."""
    here, threshold = below(rng, len(library.members)), math.log(uniform(rng))
    there, matched, work = here ^ 1, buffers.members, workspace.work
    found = _match(atoms, library, here, matched) if threshold < library.screens[here] else 0
    leaving, arriving = library.members[here], library.members[there]
    if not found or len(atoms) - leaving + arriving > len(buffers.labels):
        return REJECTED
    first, other, neighbours = library.starts[here], library.starts[there], found >> leaving
    moved = _bits(neighbours)
    old, new = buffers.old[: leaving + moved], buffers.atoms[: arriving + moved]
    proposed = set_apart(atoms, matched[: len(old)], old, len(new), buffers.atoms)

    # As in `try_move`, the screen that was passed cancels, and the reverse's counts.
    ratio = library.screens[there] + (arriving - leaving) * plan.log_each
    for k in range(min(len(atoms), len(proposed)), max(len(atoms), len(proposed))):
        ratio += log_open[k] if arriving > leaving else -log_open[k]
    for n in range(library.starts[here + 1] - first - leaving):
        if neighbours >> n & 1:
            place = _bits(neighbours & ((1 << n) - 1))
            centres = first + leaving + n, other + arriving + n
            pair = old[leaving + place], new[arriving + place]
            ratio += _shift(base, library, *centres, *pair, work[3, 0])
    ratio += log_prior(base, plan, new[arriving:], work)
    ratio -= log_prior(base, plan, old[leaving:], work)

    scratch, fitting = (workspace, buffers), (base, plan, blocks.values, buffers.new_density)
    copy(new, library.centres[other : other + arriving])
    log_gain(rng, blocks, old, len(new), proposed, likelihood, *scratch)  # For the density
    refit(*fitting, new[:arriving], _STEPS, _CONVERGED, True, *scratch)
    if not propose(rng, base, plan, buffers.proposal, new[:arriving]):
        return REJECTED
    found = _match(proposed, library, there, matched)
    if not (found and found >> arriving == neighbours and _in_order(matched[: len(new)])):
        return REJECTED  # The jump back must pick these very clusters.
    ratio += log_importance(base, plan, buffers.proposal, new[:arriving], False, work)
    ratio += log_gain(rng, blocks, old, len(new), proposed, likelihood, *scratch)

    # The jump back would refit the members from their centres, among the others as they are now.
    back = buffers.returned[: len(atoms)]
    copy(back, library.centres[first : first + leaving])
    copy(back[leaving:], old[leaving:])
    copy(back[len(old) :], proposed[len(new) :])
    log_gain(rng, blocks, old[:leaving], leaving, back, likelihood, *scratch)
    refit(*fitting, back[:leaving], _STEPS, _CONVERGED, True, *scratch)
    ratio -= log_importance(base, plan, buffers.proposal, old[:leaving], False, work)
    return accepted(rng, blocks, proposed, *scratch) if threshold < ratio else REJECTED


@inline
def _bits(mask: int) -> int:
    count = 0
    while mask:
        mask, count = mask & (mask - 1), count + 1
    return count


@inline
def _shift(
    base: Base,
    library: ModeLibrary,
    here: int,
    there: int,
    atom: np.ndarray,
    result: np.ndarray,
    row: np.ndarray,
) -> float:
    """If the atom is T times one centre, write T times the other. Return the log Jacobian."""
    before, root, after = library.centres[here], library.roots[here], library.centres[there]
    jacobian = after[0, 1] / before[0, 1]
    result[0, 1] = atom[0, 1] * jacobian
    for d in range(1, len(atom)):
        for j in range(d + 1):  # Row d of T
            row[j] = result[d, j] = 0.0
            for i in range(j, d + 1):
                row[j] += atom[d, i] * root[i, j]
            for i in range(j + 1):
                result[d, i] += row[j] * (after[j, i] if j else 1.0)
            if j == d or (j and not base.diagonal):
                jacobian *= after[j, j] / before[j, j]
    normalise(result)
    return math.log(jacobian)


@inline
def _in_order(matched: np.ndarray) -> bool:
    ordered = True
    for m in range(len(matched)):
        ordered &= matched[m] == m
    return ordered


@in_place
def _match(atoms: np.ndarray, library: ModeLibrary, side: int, matched: np.ndarray) -> int:
    """List the atom that is nearest to each of a side's centres, if it is near and not yet listed.

    Return a bit for each centre that has one, or 0 if a member has none.
    """
    first, found, count = library.starts[side], 0, 0
    for m in range(library.starts[side + 1] - first):
        centre, root = library.centres[first + m], library.roots[first + m]
        least, nearest = _NEAR + _NEAR_A_POINT * centre[0, 1], -1
        for k in range(len(atoms)):
            gap = _gap(centre, root, atoms[k], least)
            if gap < least:
                least, nearest = gap, k
        for earlier in range(count):
            if matched[earlier] == nearest:
                nearest = -1
        if nearest >= 0:
            matched[count] = nearest
            found, count = found | 1 << m, count + 1
        elif m < library.members[side]:
            return 0
    return found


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
