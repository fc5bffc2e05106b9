"""Cluster the regions of one picture, or of several, by sampling their partition."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpseg.arrays import squared_distances
from dpseg.groups.dendrogram import KEPT_DRAWS, cut, likeliest, spread_of
from dpseg.groups.regions import consensus, tuned
from dpseg.groups.regions.descriptors import Described, points
from dpseg.groups.regions.partition import Partitions
from dpseg.sampling import thinned

_SWEEPS, _FEWEST_SWEEPS = 1000, 100  # Many regions get fewer, since a sweep's time is their square.
_PAIR_VISITS = 2**22
_BURN_IN = 0.2
_DRAWS = 200  # That are summarised
_FOLDER_DRAWS = 25  # That a model keeps, if every region of a folder is in each
_WIDE = 0.9  # This quantile of the squared distances is the picture's spread.
_USUAL = 20  # Regions. The weights of so many, or fewer, sum to 1.
_SPARE = 2  # A picture's groups are cut finer by so many, for the other pictures to join or not.


class Clustering(NamedTuple):
    """Of n regions, or of n groups from several pictures.

    Attributes:
        merges: (n − 1, 2) their dendrogram. Its cut at the likeliest count is the estimate.
        spread: The posterior of the count.
        draws: (draws, n) a few of their partitions.
    """

    exemplars: np.ndarray
    shares: np.ndarray
    merges: np.ndarray
    spread: dict[int, float]
    draws: np.ndarray


def within(own: Described) -> Clustering:
    """If the merge tree's automatic cut has several regions, there are at least two groups."""
    evidence, fewest = max(1, len(own.shares) / _USUAL), 1 + own.divided
    return _clustered(own.descriptors, own.shares, own.odds, own.constants, evidence, fewest)


def across(parts: Sequence[Described]) -> Clustering:
    """Each picture's own groups, cut a little finer, are the regions of one more clustering."""
    merges, owners, blocks, start = [], [], list[np.ndarray](), 0
    for part in parts:
        own = within(part)
        count = min(likeliest(own.spread) + _SPARE, len(part.shares))
        groups = cut(own.merges, count)
        merges.append(start + own.merges[: len(groups) - count])
        owners.append(groups + sum(map(len, blocks)))
        mean = members(groups, part.shares)
        blocks.append(mean @ part.odds @ mean.T)
        start += len(groups)
    owner, shares = np.concatenate(owners), np.concatenate([p.shares for p in parts]) / len(parts)
    descriptors = np.concatenate([part.descriptors for part in parts])
    means = (members(owner, shares) @ descriptors).round(4)
    found = _pooled(means, np.bincount(owner, shares), blocks, parts[0].constants)
    if parts[0].constants.tokens:  # They are long, and only the groups' means label a region.
        return found
    heads = np.unique(owner, return_index=True)[1]
    every = np.concatenate([*merges, heads[found.merges]])
    return Clustering(
        descriptors, shares, every, found.spread, thinned(found.draws, _FOLDER_DRAWS)[:, owner]
    )


def _pooled(
    descriptors: np.ndarray,
    shares: np.ndarray,
    blocks: Sequence[np.ndarray],
    constants: tuned.Constants,
) -> Clustering:
    """`blocks` are the log odds of the pairs within each picture.

    No network judges a pair from two pictures, so its log odds fall with its distance alone. They
    hold a common kind together, which the Gaussians would split as its pictures add up.
    """
    pictures, rule = len(blocks), tuned.ACROSS_TOKENS if constants.tokens else tuned.ACROSS
    distances = squared_distances(points(descriptors, constants))
    odds, corner = rule.slope * (rule.alike - distances / _spread(distances, constants)), 0
    for block in blocks:  # Such pairs are one in so many, and each picture keeps its say.
        odds[corner:, corner:][: len(block), : len(block)] = pictures * block
        corner += len(block)
    constants = constants._replace(precision=constants.precision / pictures**rule.fading)
    return _clustered(descriptors, shares, odds, constants, pictures**tuned.PICTURES_POWER, 1)


def posterior(
    distances: np.ndarray,
    shares: np.ndarray,
    odds: np.ndarray,
    constants: tuned.Constants,
    evidence: float,
) -> Partitions:
    """The weights sum to `evidence`."""
    weights = shares**constants.power
    weights *= evidence / weights.sum()
    affinity = constants.coupling * odds * np.outer(weights, weights) / evidence
    return Partitions(constants.precision * distances, weights, affinity, constants.cost)


def _clustered(
    descriptors: np.ndarray,
    shares: np.ndarray,
    odds: np.ndarray,
    constants: tuned.Constants,
    evidence: float,
    fewest: int,
) -> Clustering:
    distances = squared_distances(points(descriptors, constants))
    distances /= _spread(distances, constants) ** constants.focus
    model = posterior(distances, shares, odds, constants, evidence)._replace(fewest=fewest)
    sweeps = int(np.clip(_PAIR_VISITS / len(shares) ** 2, _FEWEST_SWEEPS, _SWEEPS))
    chain = model.sample(sweeps, np.random.default_rng(0))[int(_BURN_IN * sweeps) :]
    draws = thinned(chain, _DRAWS)
    counts, together = consensus.counts(draws), consensus.co_clustering(draws)
    spread = spread_of(np.bincount(counts)[1:] / len(counts))
    groups = consensus.least_expected_loss(draws[counts == likeliest(spread)], together, shares)
    # Pairs that no draw joins are ranked by the model's two terms.
    unlike = 1 - together + tuned.TIES * (distances / 5 + (1 - np.tanh(odds / 4)) / 2)
    merges = consensus.dendrogram(unlike, shares**constants.balance, groups)
    return Clustering(descriptors, shares, merges, spread, thinned(draws, KEPT_DRAWS))


def members(groups: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """(groups, n) weights that average over each group."""
    weights = np.eye(groups.max() + 1)[groups].T * shares
    return weights / weights.sum(axis=1, keepdims=True)


def _spread(distances: np.ndarray, constants: tuned.Constants) -> float:
    return max(float(np.quantile(distances, _WIDE)), constants.floor)
