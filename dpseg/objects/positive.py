"""Find the threshold between negative and positive objects, by the mixture.

A population is a mode of the posterior predictive density, and may take several Gaussians.
"""

import math

import numpy as np

from dpseg.mixture.posterior import fit
from dpseg.sampling import thinned
from dpseg.settings import MixtureSettings

_FITTED = 2000  # Values, at most
_FEWEST = 3  # Objects that make a population
_NEGATIVES, _POSITIVES = 0.03, 0.005  # And its least share; fewer are taken for outliers.
_VALLEY = 0.5  # The density between two populations falls under this share of the lower peak.


def threshold_of(values: np.ndarray, threads: int = 1) -> float:
    """Midway between the values on either side of the first valley. NaN if there is none."""
    values = thinned(np.sort(values[np.isfinite(values)]), _FITTED)
    if len(values) < 2 * _FEWEST or not np.ptp(values):
        return math.nan
    if (values == values.round()).all():  # Or each count would be a population.
        values = np.sort(values + np.random.default_rng(0).uniform(-0.5, 0.5, len(values)))
    # Linear among the negatives, and logarithmic among the positives, which spread more
    unit = float(np.quantile(abs(values), 0.25)) or float(abs(values).mean())
    unit = max(unit, -float(values[0]))  # Or values on either side of 0 would be two populations.
    points = np.arcsinh(values / unit)
    settings = MixtureSettings.of(iters=600, prior_scale="learn")
    draws = fit(points[:, None], settings, threads=threads).draws
    fewest = [max(_FEWEST, round(share * len(points))) for share in (_NEGATIVES, _POSITIVES)]
    grid = np.linspace(points[0], points[-1], 512)
    density = np.mean([np.exp(draw.log_density(grid[:, None])) for draw in draws], axis=0)
    peaks = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    within = (points[fewest[0] - 1] < grid) & (grid < points[-fewest[1]])
    deep = np.flatnonzero((density < _VALLEY * peaks) & within)
    if not len(deep):
        return math.nan
    valley = deep[deep - deep[0] == np.arange(len(deep))]
    after = np.searchsorted(points, grid[valley[density[valley].argmin()]])
    return float(f"{unit * np.sinh(points[after - 1 : after + 1].mean()):.4g}")
