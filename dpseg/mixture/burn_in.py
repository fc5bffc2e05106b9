"""Burn-in has two parts: annealing, which is not exact, and then a pilot run of exact iterations.

The pilot runs of all the chains tune the sampler. Their states yield the mode library, and their
traces of K say how many rounds an iteration needs. Both are fixed before any draw is kept.
"""

import numpy as np

from dpseg.mixture.state import Problem
from dpseg.mixture.trace import KPosterior
from dpseg.settings import MixtureSettings

_POINTS, _SHARES = (2_000, 12_000), (0.2, 0.8)  # More points have more clusters to find.
_STATES, _LAG = 8, 12  # A chain gives the library so many states, so many iterations apart.
_RHATS, _FACTORS = (1.1, 1.5), (1, 3)  # So short a run often has an R-hat above 1.1 by chance.


def annealed(problem: Problem, settings: MixtureSettings) -> int:
    """How many iterations are annealed."""
    share = (
        _SHARES[-1] if problem.high_dimensional else np.interp(len(problem.data), _POINTS, _SHARES)
    )
    return int(share * settings.burn_in) if settings.split_merge else 0


def for_library(problem: Problem, settings: MixtureSettings) -> range:
    """The iterations, counted from 0, whose states go to the mode library."""
    return range(settings.burn_in - 1, annealed(problem, settings) - 1, -_LAG)[:_STATES]


def round_factor(traces: np.ndarray) -> int:
    """The factor on an iteration's rounds, given K over the pilot runs: (chains, iterations)."""
    k = KPosterior(traces, 0)
    still = 1.0 if k.agree else np.inf
    return round(np.interp(k.rhat or still, _RHATS, _FACTORS))
