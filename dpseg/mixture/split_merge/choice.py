"""Which clusters a try concerns, and the chance of that choice.

Any cluster is as likely to be split as another. A merge draws a first cluster, favouring the small,
whose merges succeed most often; and then a partner, favouring the near.
"""

import math

import numpy as np

from dpseg.mixture.gaussian import log_density, mean_of
from dpseg.runtime.jit import helper, in_place, inline

SPLIT_CHANCE = 0.3  # Below a half, because most merges are turned down cheaply.
_SMALL = 5.0  # Clusters of fewer points than this are about equally favoured.


@helper
def choose(
    rng: np.random.Generator, weights: np.ndarray, atoms: np.ndarray, splitting: bool
) -> None:
    """Move a cluster to split, or two to merge, to the end of the list."""
    last = len(atoms) - 1
    if splitting:
        _move_to(weights, atoms, int(rng.random() * len(atoms)), last)
    else:
        _move_to(weights, atoms, _pick(rng, _firsts(weights)), last)
        _move_to(weights, atoms, _pick(rng, _partners(atoms, last)[:last]), last - 1)


@helper
def log_odds(weights: np.ndarray, atoms: np.ndarray) -> float:
    """log of the chance to try merging the last two clusters, over that to split their parent."""
    a, b, firsts = len(atoms) - 2, len(atoms) - 1, _firsts(weights)
    merge = firsts[a] * _partners(atoms, a)[b] + firsts[b] * _partners(atoms, b)[a]
    return math.log((1 - SPLIT_CHANCE) * merge / (SPLIT_CHANCE / (len(atoms) - 1)))


@helper
def _firsts(weights: np.ndarray) -> np.ndarray:
    chances = np.zeros(len(weights))
    for k in range(len(weights)):
        chances[k] = 1 / math.sqrt(weights[k] + _SMALL)
    _scale_to_one(chances)
    return chances


@helper
def _partners(atoms: np.ndarray, first: int) -> np.ndarray:
    own, other, chances = np.zeros(atoms.shape[1]), np.zeros(atoms.shape[1]), np.zeros(len(atoms))
    mean_of(atoms[first], own)
    for k in range(len(atoms)):
        if k != first:
            chances[k] = 1 / (1 + _separation(atoms, first, k, own, other)) ** 2
    _scale_to_one(chances)
    return chances


@inline
def _separation(atoms: np.ndarray, first: int, k: int, own: np.ndarray, other: np.ndarray) -> float:
    """Half the squared distance between two means, in the metric of the cluster that is wider."""
    mean_of(atoms[k], other)
    there = atoms[first, 0, 0] - log_density(atoms[first], other)
    return min(there, atoms[k, 0, 0] - log_density(atoms[k], own))


@inline
def _scale_to_one(chances: np.ndarray) -> None:
    total = 0.0
    for chance in chances:
        total += chance
    for k in range(len(chances)):
        chances[k] /= total


@in_place
def _pick(rng: np.random.Generator, chances: np.ndarray) -> int:
    threshold = rng.random()
    for k in range(len(chances) - 1):
        threshold -= chances[k]
        if threshold < 0:
            return k
    return len(chances) - 1


@in_place
def _move_to(weights: np.ndarray, atoms: np.ndarray, k: int, place: int) -> None:
    weights[k], weights[place] = weights[place], weights[k]
    for d in range(atoms.shape[1]):
        for j in range(d + 1):
            atoms[k, d, j], atoms[place, d, j] = atoms[place, d, j], atoms[k, d, j]
