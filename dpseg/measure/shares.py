"""An interval for each group's share of a picture, from the pixels that are in doubt.

A pixel is in doubt if the posterior draws give it a fair chance of being in another group, and
that group is close by. The interval runs from losing all such pixels to gaining them all.
"""

import numpy as np

from dpseg.classes import Classes
from dpseg.features import FeatureMap
from dpseg.groups.base import Grouping
from dpseg.sampling import thinned

_PIXELS, _DRAWS = 8000, 8
_FAIR_CHANCE = 0.2
_LEAST_REACH, _REACH = 2, 1 / 256  # In pixels, and as a share of the picture's side


def share_intervals(features: FeatureMap, classes: Classes, grouping: Grouping) -> np.ndarray:
    """(groups, 2): the lowest and highest share of each group, in order of id."""
    numbers = np.array(grouping.numbers)
    positions = features.picture.scatter(_PIXELS, 0)
    z, y, x = np.unravel_index(positions, grouping.ids.shape)
    members = grouping.ids[z, y, x][:, None] == numbers
    values, draws = features.at(positions), thinned(classes.draws, _DRAWS)
    chances, weights = np.zeros(members.shape, np.float32), members.astype(np.float32)
    for draw in draws:  # p(group | pixel) = Σ p(group | cluster) p(cluster | pixel)
        clusters = draw.mixture.probabilities(values)
        overlap = clusters.T @ weights
        chances += clusters @ (overlap / np.maximum(overlap.sum(axis=1, keepdims=True), 1e-30))

    _, height, width = grouping.ids.shape
    reach = max(_LEAST_REACH, round(_REACH * np.sqrt(height * width)))
    near = np.zeros((len(positions), numbers.max() + 1), bool)
    for down in (-reach, 0, reach):
        for across in (-reach, 0, reach):
            there = grouping.ids[z, (y + down).clip(0, height - 1), (x + across).clip(0, width - 1)]
            near[np.arange(len(near)), there] = True
    rivals = (chances > _FAIR_CHANCE * len(draws)) & near[:, numbers] & ~members

    shares = grouping.counts / grouping.counts.sum()
    stands_for = members @ (shares / np.maximum(members.sum(axis=0), 1))
    lost, gained = (stands_for * rivals.any(axis=1)) @ members, stands_for @ rivals
    return np.column_stack([shares - lost, shares + gained]).clip(0, 1)
