"""Where a split or a merge is likely to land, found by a few steps of EM.

A poor launch costs acceptances, never exactness.

With θ and w integrated out, EM's lower bound estimates how much of the posterior lies around a
launch. Most tries are hopeless by that measure after a few steps, and stop there. That is the
*screen*: the log of the chance that a try goes on.
"""

import numpy as np

from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import Base
from dpseg.mixture.simd.e_step import e_step, find_near, stray_point
from dpseg.mixture.simd.missing import missing_information
from dpseg.mixture.simd.room import MOST_MEMBERS, Room
from dpseg.mixture.simd.terms import tabulate
from dpseg.mixture.split_merge.bench import Bench, Move, Plan
from dpseg.mixture.split_merge.cut import bud, cut
from dpseg.mixture.split_merge.em import hurry, m_step
from dpseg.mixture.split_merge.proposal import aim
from dpseg.mixture.variates import Key, uniform
from dpseg.runtime.jit import in_place, inline

_MOST_STEPS = 14
_SETTLED = 0.4  # A gain too small to take another step for
_BUD_CHANCE = 0.15
_WITHERED = 2.5  # A half with fewer points than this only shrinks.
_GLANCE_LEEWAY = 10.0  # A drawn atom is only roughly its points' own.
_SPLIT_LEEWAY, _MERGE_LEEWAY = 8.0, -3.0  # The bound undervalues clusters that overlap.


@in_place
def launch(
    rng: Key,
    base: Base,
    plan: Plan,
    move: Move,
    values: np.ndarray,
    density: np.ndarray,
    members: np.ndarray,
    threshold: float,
    room: Room,
    bench: Bench,
) -> tuple[float, float]:
    """Leave on the bench a proposal for the clusters that would fit in the members' place.

    Return the screen, and the rise in the bound. Once the screen is known to be below `threshold`,
    the launch is left unfinished.
    """
    table, fitted, proposal = room.table[: len(members)], bench.launched, bench.proposal
    splitting, screen = move.leaving == 1, 0.0
    if not splitting:
        screen = min(_glance(base, members, room, bench) + move.log_open + _GLANCE_LEEWAY, screen)
        if not screen > threshold:
            return screen, -np.inf
    tabulate(members, table)
    near = bench.near[: find_near(values, density, table, bench.near, bench.rest)]
    before = e_step(values, density, table, near, bench.rest, room.vectors, fitted)
    before += m_step(base, fitted, proposal.centres, table, room.work[1]) - move.log_open

    if splitting and uniform(rng) < _BUD_CHANCE:
        stray_point(rng, values, density, table[0], near, room.work[3, 0])
        bud(rng, room.work[3, 0], fitted)
    elif splitting:
        niw.update(base, fitted[0], room.work[1])
        cut(rng, room.work[1], fitted, room.work[3])
    else:
        _pool(fitted)
    table = room.table[: move.arriving]
    m_step(base, fitted, proposal.centres, table, room.work[1])

    given = values, density, table, near, bench.rest
    rise, leeway = -np.inf, _SPLIT_LEEWAY if splitting else _MERGE_LEEWAY
    for step in range(_MOST_STEPS if splitting else 2):
        hurry(table, room.table[MOST_MEMBERS:], step)
        bound = e_step(*given, room.vectors, fitted)
        bound += m_step(base, fitted, proposal.centres, table, room.work[1])
        rise, gain = bound - before, abs(bound - before - rise)
        hope = rise + leeway + _still_to_come(splitting, step, gain)
        screen = screen if hope >= screen else hope
        if not screen > threshold or (splitting and _finished(fitted, step, gain)):
            break
    screen = rise + leeway if rise + leeway < screen else screen

    if screen > threshold and not plan.heat:
        if plan.curved:
            e_step(*given, room.vectors, fitted)
            scratch = room.vectors, bench.scores, bench.listed
            missing_information(*given, base.diagonal, *scratch, proposal.missing)
        aim(base, plan, proposal, fitted, move.arriving, plan.curved)
    return screen, rise


@in_place
def _glance(base: Base, pair: np.ndarray, room: Room, bench: Bench) -> float:
    """About the most that a merge can add to the bound, judged from the two atoms alone."""
    fitted, spare = bench.launched, bench.proposal.centres
    for k in range(2):
        niw.implied_moments(base, pair[k], fitted[k], room.work[1])
    apart = m_step(base, fitted, spare, room.table[:2], room.work[1])
    _pool(fitted)
    return m_step(base, fitted, spare, room.table[:1], room.work[1]) - apart


@inline
def _still_to_come(splitting: bool, step: int, gain: float) -> float:
    """A generous guess at what the bound may yet gain, from its last gain. Splits start slowly."""
    if splitting:
        return 3 * gain + 6 / (step + 1)
    return 3 * gain if step else 4.0


@inline
def _finished(pair: np.ndarray, step: int, gain: float) -> bool:
    return pair[0, 0, 0] < _WITHERED or pair[1, 0, 0] < _WITHERED or (gain < _SETTLED and step > 3)


@inline
def _pool(pair: np.ndarray) -> None:
    for d in range(len(pair[0])):
        for j in range(d + 1):
            pair[0, d, j] += pair[1, d, j]
