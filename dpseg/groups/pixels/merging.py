"""Agglomerative clustering of subclasses by the merge classifier's odds, in all draws at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpseg.groups.pixels.merge_classifier import risk_adjusted_odds
from dpseg.groups.pixels.merge_features import merge_features
from dpseg.groups.pixels.statistics import SHARE, Statistics
from dpseg.weights.dense import Network

_SIZE = 1.6  # The log odds that a factor of e in the pixels at stake is worth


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
    return (odds + _SIZE * at_stake + 1000 * (odds > 0)).reshape(len(odds), -1)
