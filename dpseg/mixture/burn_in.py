"""Burn-in has two parts: annealing, which is not exact, and then a pilot run for `tuning`."""

import numpy as np

from dpseg.mixture.state import Problem
from dpseg.settings import MixtureSettings

_POINTS, _SHARES = (2_000, 12_000), (0.3, 0.8)  # More points have more clusters to find.
_STATES, _LAG = 8, 12  # A pilot run gives so many states, so many iterations apart.


def annealed(problem: Problem, settings: MixtureSettings) -> int:
    """How many iterations are annealed."""
    share = (
        _SHARES[-1] if problem.high_dimensional else np.interp(len(problem.data), _POINTS, _SHARES)
    )
    return int(share * settings.burn_in) if settings.split_merge else 0


def for_tuning(problem: Problem, settings: MixtureSettings) -> range:
    """The iterations, counted from 0, from whose states modes are sought. The last is left out."""
    return range(settings.burn_in - 1, annealed(problem, settings) - 1, -_LAG)[1:_STATES]
