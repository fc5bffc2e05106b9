"""Sufficient statistics of each subclass and each pair: sums that add when two merge.

Arrays hold every posterior draw at once, along their first axis, so that all merge in step.
"""

from dataclasses import dataclass

import numpy as np

from dpseg.groups.pixels import tuned
from dpseg.groups.pixels.sample import StratifiedSample

# The columns of `own`. The first and second moments of the flat pixels follow.
SHARE, SLOPE, COUNT, FLAT, MOMENTS = range(5)
# The tables of `shared`: pairs of pixels next to each other and further off, the distances in
# features across those pairs, and flat pixels that a small change of colour would move.
NEAR, FAR, NEAR_STEP, FAR_STEP, CROSSING = range(5)


@dataclass(frozen=True, eq=False)
class Statistics:
    own: np.ndarray  # (draws, subclasses, 4 + D + D²)
    shared: np.ndarray  # (5, draws, subclasses, subclasses)
    black: np.ndarray  # (draws, D) like all features here: from the mean, in units of the spread
    noise: np.ndarray  # (draws,)

    def merge(self, kept: np.ndarray, gone: np.ndarray) -> None:
        """In each draw, add one subclass to another and leave it empty."""
        draws = np.arange(len(self.own))
        for table in (self.own[None], self.shared, self.shared.swapaxes(2, 3)):
            moved = table[:, draws, gone]
            table[:, draws, gone] = 0
            table[:, draws, kept] += moved


def probes(sample: StratifiedSample) -> np.ndarray:
    """The features (D, 4, n) to classify: each pixel, a near and a far neighbour, and a jitter."""
    noise = np.random.default_rng(3).standard_normal(sample.centres.shape, np.float32)
    jittered = sample.centres + noise * np.float32(
        tuned.JITTER * sample.spread / np.sqrt(len(noise))
    )
    return np.stack([sample.centres, sample.values[:, 2], sample.values[:, 4], jittered], axis=1)


def accumulate(sample: StratifiedSample, subclasses: np.ndarray, black: np.ndarray) -> Statistics:
    """`subclasses` (draws, 4, n) has the subclass of each of `probes(sample)` in each draw."""
    count, weights, spread = int(subclasses.max()) + 1, sample.weights, sample.spread
    mean = sample.centres @ weights
    points, flat = (sample.centres - mean[:, None]) / spread, weights * sample.flatness
    squares = (points[:, None] * points).reshape(-1, len(weights))
    firsts = [weights, weights * sample.slopes / spread, np.ones(len(weights)), flat]
    columns = np.vstack([firsts, flat * points, flat * squares]).T.astype(np.float32)
    near, far = np.linalg.norm(sample.values[:, [2, 4]] - sample.values[:, :1], axis=0) / spread
    amounts = [(1, weights), (2, weights), (1, weights * near), (2, weights * far), (3, flat)]

    own = np.empty((len(subclasses), count, columns.shape[1]))
    shared = np.empty((len(amounts), len(subclasses), count, count))
    members = np.eye(count, dtype=np.float32)
    for draw, subclass in enumerate(subclasses):
        own[draw] = members.take(subclass[0], axis=0).T @ columns
        pairs = subclass[0] * count + subclass
        for table, (partner, amount) in enumerate(amounts):
            shared[table, draw].flat = np.bincount(pairs[partner], amount, count * count)
    shared[:CROSSING] = (shared[:CROSSING] + shared[:CROSSING].swapaxes(2, 3)) / 2
    black = np.tile((black - mean) / spread, (len(own), 1))
    return Statistics(own, shared, black, np.full(len(own), sample.noise / spread))
