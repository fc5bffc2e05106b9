"""The launch state of a split or a merge by partial EM, with delayed acceptance.

A poor launch lowers the acceptance rate, and never affects exactness.

With θ and w integrated out, EM's lower bound estimates the posterior mass around a launch. Most
tries are hopeless by that measure after a few steps, and stop there. The *screen* is the log
probability of passing this first stage of delayed acceptance (Christen and Fox, 2005).
"""

import numpy as np

from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import Base
from dpseg.mixture.simd.e_step import e_step, find_near, outlying_point
from dpseg.mixture.simd.missing import missing_information
from dpseg.mixture.simd.terms import tabulate
from dpseg.mixture.simd.workspace import Workspace
from dpseg.mixture.split_merge.buffers import Move, MoveBuffers, Plan
from dpseg.mixture.split_merge.cut import cut, split_off
from dpseg.mixture.split_merge.em import add_momentum, m_step
from dpseg.mixture.split_merge.proposal import laplace_approximation
from dpseg.mixture.variates import Key, uniform
from dpseg.runtime.jit import in_place, inline

_MOST_STEPS = 14
_FAINT = 0.03  # A share of a point that is left out
_CONVERGED = 0.4  # A gain too small to take another step for
_SPLIT_OFF_CHANCE = 0.15
_FEWEST_POINTS = 2.5  # A half with fewer points than this only shrinks.
_MERGE_BOUND_SLACK = 10.0  # A drawn atom is only roughly its points' own.
_SPLIT_SLACK, _MERGE_SLACK = 8.0, -3.0  # The bound undervalues clusters that overlap.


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
    workspace: Workspace,
    buffers: MoveBuffers,
) -> tuple[float, float]:
    """Write to `buffers.proposal` the proposal for the clusters that replace the members.

    Return the screen, and the rise in the bound. Once the screen is known to be below `threshold`,
    the launch is left unfinished.
    """
    table, fitted, proposal = workspace.table[: len(members)], buffers.launched, buffers.proposal
    splitting, screen = move.leaving == 1, 0.0
    if not splitting:
        screen = min(
            _merge_bound(base, members, workspace, buffers) + move.log_open + _MERGE_BOUND_SLACK,
            screen,
        )
        if not screen > threshold:
            return screen, -np.inf
    tabulate(members, table)
    near = buffers.near[: find_near(values, density, table, buffers.near, buffers.rest, _FAINT)]
    before = e_step(values, density, table, near, buffers.rest, workspace.vectors, fitted)
    before += m_step(base, fitted, proposal.centres, table, workspace.work[1]) - move.log_open

    if splitting and uniform(rng) < _SPLIT_OFF_CHANCE:
        outlying_point(rng, values, density, table[0], near, workspace.work[3, 0])
        split_off(rng, workspace.work[3, 0], fitted)
    elif splitting:
        niw.update(base, fitted[0], workspace.work[1])
        cut(rng, workspace.work[1], fitted, workspace.work[3])
    else:
        _pool(fitted)
    table = workspace.table[: move.arriving]
    m_step(base, fitted, proposal.centres, table, workspace.work[1])

    given = values, density, table, near, buffers.rest
    rise, slack = -np.inf, _SPLIT_SLACK if splitting else _MERGE_SLACK
    for step in range(_MOST_STEPS if splitting else 2):
        add_momentum(table, workspace.table[2:], step)
        bound = e_step(*given, workspace.vectors, fitted)
        bound += m_step(base, fitted, proposal.centres, table, workspace.work[1])
        rise, gain = bound - before, abs(bound - before - rise)
        optimistic = rise + slack + _remaining_gain(splitting, step, gain)
        screen = screen if optimistic >= screen else optimistic
        if not screen > threshold or (splitting and _finished(fitted, step, gain)):
            break
    screen = rise + slack if rise + slack < screen else screen

    if screen > threshold and not plan.heat:
        if plan.correlated:
            e_step(*given, workspace.vectors, fitted)
            scratch = workspace.vectors, buffers.scores, buffers.listed
            missing_information(*given, _FAINT, base.diagonal, *scratch, buffers.missing)
        laplace_approximation(base, plan, proposal, fitted[: move.arriving], buffers.missing)
    return screen, rise


@in_place
def _merge_bound(base: Base, pair: np.ndarray, workspace: Workspace, buffers: MoveBuffers) -> float:
    """About the most that a merge can add to the bound, judged from the two atoms alone."""
    fitted, spare = buffers.launched, buffers.proposal.centres
    for k in range(2):
        niw.implied_moments(base, pair[k], fitted[k], workspace.work[1])
    apart = m_step(base, fitted, spare, workspace.table[:2], workspace.work[1])
    _pool(fitted)
    return m_step(base, fitted, spare, workspace.table[:1], workspace.work[1]) - apart


@inline
def _remaining_gain(splitting: bool, step: int, gain: float) -> float:
    """A generous guess at what the bound may yet gain, from its last gain. Splits start slowly."""
    if splitting:
        return 3 * gain + 6 / (step + 1)
    return 3 * gain if step else 4.0


@inline
def _finished(pair: np.ndarray, step: int, gain: float) -> bool:
    return (
        pair[0, 0, 0] < _FEWEST_POINTS
        or pair[1, 0, 0] < _FEWEST_POINTS
        or (gain < _CONVERGED and step > 3)
    )


@inline
def _pool(pair: np.ndarray) -> None:
    for d in range(len(pair[0])):
        for j in range(d + 1):
            pair[0, d, j] += pair[1, d, j]
