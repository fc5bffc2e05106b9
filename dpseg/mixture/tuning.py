"""Tune the sampler by what the chains have seen. No draw from before a tuning is ever kept.

The chains' states lead to the posterior's local modes, and those give the mode library. A chain in
a mode far less probable than the best is restarted. The more modes, the more rounds an
iteration needs.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from dpseg.mixture.simd.evaluate import evaluate
from dpseg.mixture.simd.layout import in_blocks
from dpseg.mixture.simd.terms import table_of
from dpseg.mixture.split_merge.buffers import Plan
from dpseg.mixture.split_merge.mode_library import build_library
from dpseg.mixture.split_merge.modes import Modes
from dpseg.mixture.state import Problem, State, from_labels
from dpseg.mixture.trace import KPosterior
from dpseg.sampling import thinned

_MOST_POINTS, _MOST_PARAMETERS = 25_000, 1_000  # For which modes are sought
_MOST_STATES = 64
_POINTS_A_RESTART, _MOST_RESTARTS, _POINTS_A_CLUSTER = 500, 20, 60
_RESTART_SIZES = 32, 64, 8, 128  # Some good modes are reached only by merging down to them.
_GOOD, _POOR = 3.0, 15.0  # Nats below the best mode. A passing cluster of a few points costs five.
_MANY_MODES = 18  # With so many, an iteration has twice the rounds.


def seeks_modes(problem: Problem, state: State) -> bool:
    """Whether Laplace's approximation at such a state is cheap enough."""
    if problem.high_dimensional or len(problem.data) > _MOST_POINTS:
        return False
    plan = Plan.of(problem, state.prior)
    return plan.correlated and state.k * plan.per_cluster <= _MOST_PARAMETERS


def restart_sizes(problem: Problem) -> list[int]:
    """The initial K of each further chain that seeks modes. More points have more to be missed."""
    count = min(len(problem.data) // _POINTS_A_RESTART, _MOST_RESTARTS)
    most = len(problem.data) // _POINTS_A_CLUSTER
    return [min(size, most) for size in islice(cycle(_RESTART_SIZES), count)]


class Tuner:
    """It remembers the modes, from one tuning to the next."""

    def __init__(self, problem: Problem, pool: Executor) -> None:
        self._problem, self._pool = problem, pool
        self._modes: Modes | None = None

    def tune(
        self, current: list[State], others: Sequence[State], k: KPosterior
    ) -> tuple[Problem, list[State]]:
        """The problem with its tuning, and the state from which each chain is to go on.

        `others` are earlier states, and `k` is what the chains have made of K since any tuning.
        """
        problem = self._problem
        if not all(seeks_modes(problem, state) for state in current):
            return replace(problem, round_factor=1 + k.apart), current
        first = current[0]
        self._modes = self._modes or Modes(
            problem.with_scale(first.prior_scale), first.prior, self._pool
        )
        some = thinned([state for state in others if seeks_modes(problem, state)], _MOST_STATES)
        self._modes.search([_weighted(state) for state in (*current, *some)])
        factor = 1 + (len(self._modes.found) >= _MANY_MODES)
        tuned = replace(problem, library=build_library(self._modes.found), round_factor=factor)
        return tuned, [*self._pool.map(self._restarted, current)]

    def _restarted(self, state: State) -> State:
        """The state itself, or if it is poor the good mode of the nearest K, so K stays spread."""
        assert self._modes
        found = self._modes.found
        if self._modes.reached(_weighted(state)).log_mass > found[0].log_mass - _POOR:
            return state
        good = (m.clusters.atoms for m in found if m.log_mass >= found[0].log_mass - _GOOD)
        atoms = min(good, key=lambda atoms: abs(len(atoms) - state.k)).copy()
        points, weights = self._problem.data.points[:, 1:], atoms[:, 0, 1]
        labels = evaluate(table_of(weights, atoms), in_blocks(points), weights).best.ravel()
        restarted = from_labels(self._problem, labels[: len(points)], atoms, state.prior)
        return restarted._replace(prior_scale=state.prior_scale)


def _weighted(state: State) -> np.ndarray:
    atoms = state.atoms.copy()
    atoms[:, 0, 1] = state.sizes
    return atoms
