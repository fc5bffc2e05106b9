"""Describe each region of a picture: by its histogram of classes, or by its mean token.

The square root of a histogram has about the same noise in every bin, so squared distances between
those roots (Hellinger's) suit a Gaussian model. So do those between tokens of length 1.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dpseg.classes import Classes
from dpseg.features import FeatureMap
from dpseg.groups.regions import tuned
from dpseg.groups.regions.affinity import kinship, pair_features
from dpseg.regions import Hierarchy, pool
from dpseg.regions.operations import sum_by
from dpseg.regions.scale import block_edges

_STRIDE = 4  # In working pixels, between those that are counted


@dataclass(frozen=True, eq=False)
class Described:
    """The regions of one picture.

    Attributes:
        descriptors: (n, F) what means the same in every picture under one model: the mean token,
            or the root of the class histogram and the texture energies of the lightness.
        shares: (n,) of the pixels.
        odds: (n, n) the log odds that a pair is of one kind, judged apart from all other pairs.
        divided: Whether the merge tree's automatic cut has several regions.
        suited: False if the features are a neighbourhood's and vary mostly within the regions:
            the tree has then missed their borders.
    """

    constants: tuned.Constants
    descriptors: np.ndarray
    shares: np.ndarray
    odds: np.ndarray
    divided: bool
    suited: bool

    @classmethod
    def of(
        cls, features: FeatureMap, classes: Classes, hierarchy: Hierarchy, regions: np.ndarray
    ) -> Self:
        """`regions` (h, w) is a cut of the tree, with ids from 1."""
        constants, areas = constants_for(features), np.bincount(regions.ravel())[1:]
        descriptors, suited = describe(features, classes, hierarchy, regions)
        pairs = pair_features(hierarchy, regions, points(descriptors, constants), constants)
        odds = kinship(pairs, constants)
        divided = bool(hierarchy.tree.heights.max(initial=0) > 0)
        return cls(constants, descriptors, areas / areas.sum(), odds, divided, suited)


def constants_for(features: FeatureMap) -> tuned.Constants:
    if features.extractor.pretrained:
        return tuned.TOKENS
    return tuned.COLOUR if features.extractor.pointwise else tuned.TEXTURE


def points(descriptors: np.ndarray, constants: tuned.Constants) -> np.ndarray:
    """Where the model places these descriptors. Only a token's direction counts."""
    if not constants.tokens:
        return descriptors
    return descriptors / (2**0.5 * np.linalg.norm(descriptors, axis=1, keepdims=True) + 1e-12)


def describe(
    features: FeatureMap, classes: Classes, hierarchy: Hierarchy, regions: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The `descriptors`, and whether they are `suited`."""
    if features.extractor.pretrained:
        return features.region_tokens(regions).astype(float).round(4), True
    count, pooled = int(regions.max()), not features.extractor.pointwise
    inside = np.zeros(count + 1, np.intp)  # A pixel of each, lest the stride miss it
    inside[regions.ravel()] = np.arange(regions.size)
    owners, values = _sampled(features, regions, inside[1:])
    counts = sum_by(owners, classes.mixture.probabilities(values), count).astype(float) + 1e-9
    roots = np.sqrt(counts / counts.sum(axis=1, keepdims=True) / 2)
    texture = tuned.ENERGY * pool(regions - 1, hierarchy.maps.texture)
    descriptors = np.hstack([(tuned.POOLED if pooled else 1) * roots, texture]).round(5)
    return descriptors, not pooled or _explained(owners, values) > 0.5


def _explained(owners: np.ndarray, values: np.ndarray) -> float:
    """The share of the values' variance that lies between regions."""
    sizes = np.bincount(owners).clip(1)[:, None]
    within = values - (sum_by(owners, values, len(sizes)) / sizes)[owners]
    return 1 - float(np.square(within).mean(axis=0).sum() + 1e-9) / (
        values.var(axis=0).sum() + 1e-9
    )


def _sampled(
    features: FeatureMap, regions: np.ndarray, extra: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The region, from 0, and the features of every few usable pixels, and of the `extra` ones."""
    picture, everywhere = features.picture, np.arange(regions.size).reshape(regions.shape)
    chosen = np.append(everywhere[::_STRIDE, ::_STRIDE], extra)
    edges = block_edges(picture.shape[1:], regions.shape)
    y, x = (
        (e[i] + e[i + 1]) // 2
        for e, i in zip(edges, np.divmod(chosen, regions.shape[1]), strict=True)
    )
    owners = regions.take(chosen) - 1
    usable = (owners >= 0) & picture.usable_in(np.s_[:1, :])[0, y, x]
    usable[-1] |= not usable.any()
    return owners[usable], features.at((y * picture.width + x)[usable])
