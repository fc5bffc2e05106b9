"""Describe regions by their means in a pretrained network's embedding, and cluster those."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from dpseg.classes import Classes
from dpseg.features import FeatureMap
from dpseg.groups.dendrogram import MOST_GROUPS, cut
from dpseg.groups.regions.linkage import link
from dpseg.regions import Hierarchy, pool

_SPARE = 2  # A picture's groups are cut finer by so many, for the other pictures to join or not.


@dataclass(frozen=True, eq=False)
class MeanTokens:
    """The regions of one picture.

    Attributes:
        descriptors: (n, E) their mean tokens.
        shares: (n,) of the pixels.
        context: (n, F) their means in the edge network's embedding.
    """

    regions: ClassVar[int] = 20  # The fewest that a picture is cut into
    most: ClassVar[int] = MOST_GROUPS
    centroids: ClassVar[bool] = True
    suited: ClassVar[bool] = True

    descriptors: np.ndarray
    shares: np.ndarray
    context: np.ndarray

    @classmethod
    def of(
        cls, features: FeatureMap, classes: Classes, hierarchy: Hierarchy, regions: np.ndarray
    ) -> Self:
        """`regions` (h, w) is a cut of the tree, with ids from 1."""
        areas = np.bincount(regions.ravel())[1:]
        means = features.region_tokens(regions)
        context = pool(regions - 1, hierarchy.maps.embedding)
        return cls(means.astype(float).round(4), areas / areas.sum(), context)

    def linked(self) -> tuple[np.ndarray, dict[int, float]]:
        """The dendrogram, and the count. No posterior draw has a say in it."""
        merges, count = link(self.descriptors, self.shares, self.context)
        return merges, {count: 1.0}

    @classmethod
    def linked_across(
        cls, parts: list[Self]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[int, float]]:
        """Exemplars, shares, dendrogram and spread: each picture's own groups are clustered."""
        sums, shares = [], []
        for part in parts:
            merges, (count,) = part.linked()
            count = min(count + _SPARE, len(part.shares))
            members = np.eye(count)[cut(merges, count)].T * part.shares / len(parts)
            sums.append(members @ part.descriptors)
            shares.append(members.sum(axis=1))
        share = np.concatenate(shares)
        means = (np.concatenate(sums) / share[:, None]).round(4)
        merges, count = link(means, share)
        return means, share, merges, {count: 1.0}
