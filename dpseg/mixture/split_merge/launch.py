"""Where a move is likely to land, found by a few steps of EM.

A launch is a set of soft moments. A poor one costs acceptances, never exactness.

With θ and w integrated out, EM's lower bound estimates how much of the posterior lies around a
launch. Most tries are hopeless by that measure after a few steps, and stop there.
"""

import numpy as np

from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import Base, log_ratio
from dpseg.mixture.simd.e_step import e_step, find_near, stray_point
from dpseg.mixture.simd.room import MOST_MEMBERS, Room
from dpseg.mixture.simd.terms import tabulate
from dpseg.mixture.split_merge.bench import Bench, Move
from dpseg.mixture.split_merge.cut import bud, cut
from dpseg.mixture.variates import Key, log_gamma, uniform
from dpseg.runtime.jit import in_place, inline

_MOST_STEPS = 16
_MOMENTUM = 0.75
_SETTLED = 0.1  # A gain too small to take another step for
_BUD_CHANCE = 0.35
_WITHERED = 2.5  # A half with fewer points than this only shrinks.
_SPLIT_LEEWAY, _MERGE_LEEWAY = 9.0, -2.0  # The bound undervalues clusters that overlap.


@in_place
def launch(
    rng: Key,
    base: Base,
    move: Move,
    values: np.ndarray,
    density: np.ndarray,
    members: np.ndarray,
    threshold: float,
    fitted: np.ndarray,
    room: Room,
    bench: Bench,
) -> tuple[float, float]:
    """Write to `fitted` the clusters that would fit in the members' place.

    Return the screen, which is the log of the chance that a try goes on from here, and the rise in
    the bound. Once the screen is known to be below `threshold`, the launch is left unfinished.
    """
    table, atoms = room.table[: len(members)], bench.launched[2 * MOST_MEMBERS :]
    tabulate(members, table)
    near = bench.near[: find_near(values, density, table, bench.near, bench.rest)]
    before = e_step(values, density, table, near, bench.rest, room.vectors, fitted)
    before += _m_step(base, fitted, atoms, table, room.work[1]) - move.log_open

    pair, splitting = fitted[move.companions :], move.leaving == 1
    if splitting and uniform(rng) < _BUD_CHANCE:
        stray_point(rng, values, density, table[move.companions], near, room.work[3, 0])
        bud(rng, room.work[3, 0], pair)
    elif splitting:
        niw.update(base, pair[0], room.work[1])
        cut(rng, room.work[1], pair, room.work[3])
    else:
        _pool(pair)
    table = room.table[: move.companions + move.arriving]
    _m_step(base, fitted, atoms, table, room.work[1])

    screen, rise, leeway = 0.0, -np.inf, _SPLIT_LEEWAY if splitting else _MERGE_LEEWAY
    for step in range(_MOST_STEPS if len(table) > 1 else 2):
        _hurry(table, room.table[MOST_MEMBERS:], _MOMENTUM if step > 1 else 0.0)
        bound = e_step(values, density, table, near, bench.rest, room.vectors, fitted)
        bound += _m_step(base, fitted, atoms, table, room.work[1])
        rise, gain = bound - before, abs(bound - before - rise)
        hope = rise + leeway + _still_to_come(move, step, gain)
        screen = screen if hope >= screen else hope
        if not screen > threshold or _finished(pair, splitting, step, gain):
            break
    return rise + leeway if rise + leeway < screen else screen, rise


@inline
def _still_to_come(move: Move, step: int, gain: float) -> float:
    """A generous guess at what the bound may yet gain, from its last gain. Splits start slowly."""
    if move.leaving == 1:
        return 3 * gain + 8 / (step + 1)
    return 3 * gain if step else 5.0 * (1 + move.companions)


@inline
def _finished(pair: np.ndarray, splitting: bool, step: int, gain: float) -> bool:
    if splitting and (pair[0, 0, 0] < _WITHERED or pair[1, 0, 0] < _WITHERED):
        return True
    return gain < _SETTLED and (step > 3 or not splitting)


@inline
def _pool(pair: np.ndarray) -> None:
    for d in range(len(pair[0])):
        for j in range(d + 1):
            pair[0, d, j] += pair[1, d, j]


@in_place
def _m_step(
    base: Base, moments: np.ndarray, atoms: np.ndarray, table: np.ndarray, factor: np.ndarray
) -> float:
    """Fill the table with the clusters' mean parameters. Return their part of the lower bound."""
    bound = 0.0
    for k in range(len(table)):
        atoms[k, 0, 1] = size = moments[k, 0, 0]
        niw.update(base, moments[k], factor)
        niw.expect(factor, size, atoms[k])
        bound += niw.log_evidence(base, factor, size) + log_ratio(base, atoms[k], factor)
        bound += log_gamma(size if size > 1 else 1.0)
    tabulate(atoms[: len(table)], table)
    return bound


@inline
def _hurry(table: np.ndarray, before: np.ndarray, momentum: float) -> None:
    """EM creeps when clusters overlap, so carry on in the direction of its last step."""
    for k in range(len(table)):
        for d in range(len(table[k])):
            for j in range(d + 1):
                now = table[k, d, j]
                if momentum:
                    table[k, d, j] = now + momentum * (now - before[k, d, j])
                before[k, d, j] = now
