"""What the sites say of each piece and of each pair of pieces, as sums that add when two merge.

Arrays hold every posterior draw at once, along their first axis, so that all merge in step.
"""

from dataclasses import dataclass

import numpy as np

from dpseg.groups.sites import Sites

_JITTER = 0.15  # Of the picture's spread

# The columns of `own`. The first and second moments of the flat sites follow.
SHARE, SLOPE, SITES, FLAT, MOMENTS = range(5)
# The tables of `shared`: pairs of pixels next to each other and further off, the distances in
# features across those pairs, and flat pixels that a small change of colour would move.
NEAR, FAR, NEAR_STEP, FAR_STEP, CROSSING = range(5)


@dataclass(frozen=True, eq=False)
class Tallies:
    own: np.ndarray  # (draws, pieces, 4 + D + D²)
    shared: np.ndarray  # (5, draws, pieces, pieces)
    black: (
        np.ndarray
    )  # (draws, D) like all features here: from the mean, and in units of the spread
    noise: np.ndarray  # (draws,)

    def merge(self, kept: np.ndarray, gone: np.ndarray) -> None:
        """In each draw, add one piece to another and leave it empty."""
        draws = np.arange(len(self.own))
        for table in (self.own[None], self.shared, self.shared.swapaxes(2, 3)):
            moved = table[:, draws, gone]
            table[:, draws, gone] = 0
            table[:, draws, kept] += moved


def probes(sites: Sites) -> np.ndarray:
    """The features (D, 4, n) to classify: each site, a near and a far neighbour, and a jitter."""
    noise = np.random.default_rng(3).standard_normal(sites.centres.shape, np.float32)
    jittered = sites.centres + noise * np.float32(_JITTER * sites.spread / np.sqrt(len(noise)))
    return np.stack([sites.centres, sites.values[:, 2], sites.values[:, 4], jittered], axis=1)


def tally(sites: Sites, pieces: np.ndarray, black: np.ndarray) -> Tallies:
    """`pieces` (draws, 4, n) has the piece of each of `probes(sites)` in each draw."""
    count, weights, spread = int(pieces.max()) + 1, sites.weights, sites.spread
    mean = sites.centres @ weights
    points, flat = (sites.centres - mean[:, None]) / spread, weights * sites.flatness
    squares = (points[:, None] * points).reshape(-1, len(weights))
    firsts = [weights, weights * sites.slopes / spread, np.ones(len(weights)), flat]
    columns = np.vstack([firsts, flat * points, flat * squares]).T.astype(np.float32)
    near, far = np.linalg.norm(sites.values[:, [2, 4]] - sites.values[:, :1], axis=0) / spread
    amounts = [(1, weights), (2, weights), (1, weights * near), (2, weights * far), (3, flat)]

    own = np.empty((len(pieces), count, columns.shape[1]))
    shared = np.empty((len(amounts), len(pieces), count, count))
    members = np.eye(count, dtype=np.float32)
    for draw, piece in enumerate(pieces):
        own[draw] = members.take(piece[0], axis=0).T @ columns
        pairs = piece[0] * count + piece
        for table, (partner, amount) in enumerate(amounts):
            shared[table, draw].flat = np.bincount(pairs[partner], amount, count * count)
    shared[:CROSSING] = (shared[:CROSSING] + shared[:CROSSING].swapaxes(2, 3)) / 2
    black = np.tile((black - mean) / spread, (len(own), 1))
    return Tallies(own, shared, black, np.full(len(own), sites.noise / spread))
