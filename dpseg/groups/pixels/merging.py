"""Agglomerative clustering of subclasses, in all draws at once.

A small network gives the log odds that two subclasses are two kinds. Its hidden units let one
feature count only when another does: a thin subclass is mixed pixels if it lies on a slope, and a
line if it does not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpseg.groups.pixels import tuned
from dpseg.groups.pixels.merge_features import NAMES, merge_features
from dpseg.groups.pixels.statistics import SHARE, Statistics
from dpseg.weights.dense import Network, load_network

WEIGHTS = "pixel-merges"
_SHARE = NAMES.index("share of the smaller")
_HUE = NAMES.index("separation that shading cannot give")
_NEAR = NAMES.index("interior of the smaller, near")
_FAR = NAMES.index("interior of the smaller, far")


def fitted_classifier() -> Network:
    return load_network(WEIGHTS, NAMES)


def risk_adjusted_odds(classifier: Network, features: np.ndarray) -> np.ndarray:
    """The log odds (n,), plus the log ratio of what the two mistakes would cost.

    Cutting a large thing in two spoils many pixels. Losing a small, solid thing of a hue of its own
    spoils few, but it is what the picture was taken for: a lesion, a stain, rust.
    """
    share = np.exp(features[:, _SHARE])
    large = np.interp(share, *tuned.LARGE_ODDS)
    small = np.interp(share, *tuned.SMALL_ODDS)
    own_hue = np.interp(features[:, _HUE], tuned.OWN_HUE, (0, 1))
    solid = np.interp(features[:, _NEAR], tuned.SOLID_NEAR, (0, 1))
    solid *= np.interp(features[:, _FAR], tuned.SOLID_FAR, (0, 1))
    return classifier(features) - large + small * own_hue * solid


class Step(NamedTuple):
    """One merge in each draw. A draw that is down to one group merges subclass 0 with itself."""

    groups: np.ndarray  # (draws,) how many there are before the merge
    kept: np.ndarray
    gone: np.ndarray
    odds: np.ndarray  # The log odds that the likeliest pair to be one thing is two
    share: np.ndarray  # The smaller one's


def merges(statistics: Statistics, classifier: Network) -> Iterator[Step]:
    """Yield each step just before it is made. The statistics are used up."""
    shares = statistics.own[..., SHARE]
    draws, count = np.arange(len(shares)), shares.shape[1]
    odds = np.full((len(draws), count, count), np.inf)
    stale = (shares[:, :, None] * shares[:, None] > 0) & np.tri(count, k=-1, dtype=bool)
    while (groups := (shares > 0).sum(axis=1)).max() > 1:
        draw, one, other = np.nonzero(stale)
        if len(draw):
            features = merge_features(statistics, draw, one, other)
            odds[draw, one, other] = odds[draw, other, one] = risk_adjusted_odds(
                classifier, features
            )
        kept, gone = np.divmod(_costs(odds, shares).argmin(axis=1), count)
        smaller = np.minimum(shares[draws, kept], shares[draws, gone])
        yield Step(groups, kept, gone, odds.min(axis=(1, 2)), smaller)

        statistics.merge(kept, gone)
        odds[draws, gone] = odds[draws, :, gone] = np.inf
        stale[:] = False
        stale[draws, kept] = (shares > 0) & (groups > 2)[:, None]
        stale[draws, kept, kept] = False


def _costs(odds: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Pairs that seem to be one thing go first, and among them the small before the large.

    Otherwise a large group would eat its way along a continuum of subclasses into another thing.
    """
    inverse = 1 / (shares + 1e-12)
    at_stake = -np.log(inverse[:, :, None] + inverse[:, None])
    return (odds + tuned.SIZE_WEIGHT * at_stake + 1000 * (odds > 0)).reshape(len(odds), -1)
