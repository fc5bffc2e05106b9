"""The search that opens burn-in: a few attempts from the chain's start, of which the best goes on.

Now and then a chain settles on clusters that explain the points badly, and that no one move
improves. It may take thousands of iterations to leave them, where starting again takes forty.
"""

from collections.abc import Sequence

import numpy as np

from dpseg.mixture.gaussian import log_likelihood
from dpseg.mixture.joint import log_joints
from dpseg.mixture.simd.evaluate import evaluate
from dpseg.mixture.simd.terms import table_of
from dpseg.mixture.state import Problem, State
from dpseg.settings import MixtureSettings

JUDGED = 5  # An attempt is judged by so many of its last states.
FINDS = (0, 12)  # The states so many iterations before an attempt's end go to the memory.
_SHARE = 0.8  # Of burn-in
_MOST_ATTEMPTS, _SHORTEST = 4, 40
_MOST_POINTS = 12_000  # More have so many clusters that one attempt needs all the time.
_OVERLAP = 4.0  # About what the bound leaves out for each cluster, since clusters overlap


def attempts(problem: Problem, settings: MixtureSettings) -> tuple[int, int]:
    """How many attempts a chain makes, and the iterations of each."""
    length = int(_SHARE * settings.burn_in)
    if not settings.split_merge or not length:
        return 0, 0
    few = len(problem.data) <= _MOST_POINTS
    count = min(max(length // _SHORTEST, 1), _MOST_ATTEMPTS) if few else 1
    return count, length // count


def merit(states: Sequence[State], problem: Problem) -> float:
    """About the log posterior mass near these states: log p(X, z) plus the labels' entropy."""
    entropies = [_surprise(state, problem) + _OVERLAP * state.k for state in states]
    return float(np.mean(log_joints(states, problem)) + np.mean(entropies))


def _surprise(state: State, problem: Problem) -> float:
    """−log p(z | X, θ), with the clusters' sizes for their weights."""
    values, sizes = problem.data.blocks.values, state.sizes
    density = evaluate(table_of(sizes, state.atoms), values, sizes).density
    labelled = sizes @ np.log(sizes) + log_likelihood(state.atoms, state.moments)
    return float(np.sum(density * values[:, 0], dtype=np.float64) - labelled)
