"""Which move a try makes, which clusters it concerns, and the chance of that choice.

Clusters are about equally likely to be split. A merge favours a smallish first cluster, since those
succeed most often. Each further member is drawn favouring those near the first.
`members` lists the chosen clusters from the last drawn to the first.
"""

import math

import numpy as np

from dpseg.mixture.gaussian import log_density, mean_of
from dpseg.mixture.split_merge.bench import Move
from dpseg.mixture.variates import Key, uniform
from dpseg.runtime.jit import in_place, inline

SPLIT_CHANCE = 0.3  # Below a half, because most merges are turned down cheaply.
_COMPANY = 0.3  # The chance that a move has a companion
_SMALL = 30.0  # Clusters of fewer points than this have little to split.


@inline
def some_move(rng: Key, log_open: np.ndarray, log_each: float, k: int) -> Move:
    """A kind of move. If k clusters do not allow it, its `log_open` is −∞."""
    companions, leaving, change = 0 + (uniform(rng) < _COMPANY), 2, -log_open[k - 1] - log_each
    if uniform(rng) < SPLIT_CHANCE:
        leaving, change = 1, log_open[k] + log_each
    possible = companions + leaving <= k
    return Move(companions, leaving, 3 - leaving, change if possible else -np.inf)


@in_place
def log_chance(
    rng: Key,
    atoms: np.ndarray,
    move: Move,
    members: np.ndarray,
    chances: np.ndarray,
    means: np.ndarray,
) -> float:
    """The log chance of trying this move on these members, whichever of a pair is drawn first."""
    chance, first, last = 0.0, move.companions, len(members) - 1
    for _ in range(move.leaving):
        chance += choose(rng, atoms, move, members, False, chances, means)
        members[first], members[last] = members[last], members[first]
    return math.log(chance * (SPLIT_CHANCE if move.leaving == 1 else 1 - SPLIT_CHANCE))


@in_place
def choose(
    rng: Key,
    atoms: np.ndarray,
    move: Move,
    members: np.ndarray,
    drawing: bool,
    chances: np.ndarray,
    means: np.ndarray,
) -> float:
    """The chance of drawing these members in this order. If `drawing`, they are drawn first."""
    chance, last = 1.0, len(members) - 1
    for place in range(len(members)):
        if place == 1:
            mean_of(atoms[members[last]], means[0])
        total = 0.0
        for k in range(len(atoms)):
            if place == 0:
                chances[k] = _favour(atoms[k, 0, 1], move)
            elif place == 1 and chances[k] > 0:
                chances[k] = _nearness(atoms[members[last]], atoms[k], means[0], means[1])
            total += chances[k]
        if drawing:
            threshold = total * uniform(rng)
            for k in range(len(atoms)):
                if threshold >= 0 and chances[k] > 0:
                    members[last - place], threshold = k, threshold - chances[k]
        chance *= chances[members[last - place]] / total
        chances[members[last - place]] = 0.0
    return chance


@inline
def _favour(weight: float, move: Move) -> float:
    return (weight + 1) / (weight + _SMALL) if move.leaving == 1 else 1 / math.sqrt(weight + 5)


@inline
def _nearness(first: np.ndarray, other: np.ndarray, own: np.ndarray, mean: np.ndarray) -> float:
    """It falls with the distance between two means, in the metric of the cluster that is wider."""
    mean_of(other, mean)
    there, here = first[0, 0] - log_density(first, mean), other[0, 0] - log_density(other, own)
    root = 1 / (1 + (there if there < here else here))
    return root * root
