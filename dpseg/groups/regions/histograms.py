"""Describe regions by their class histograms, and cluster them by the second Dirichlet process.

The square root of a histogram has about the same noise in every bin, so squared distances between
those roots (Hellinger's) suit a Gaussian model.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from dpseg.classes import Classes
from dpseg.features import FeatureMap
from dpseg.groups.dendrogram import cut, likeliest, spread_of
from dpseg.groups.regions.partition import agglomerate, squared_distances
from dpseg.mixture.fitted import Mixture
from dpseg.regions import Hierarchy, pool
from dpseg.regions.operations import sum_by
from dpseg.regions.scale import block_edges
from dpseg.sampling import thinned

# These were set by hand on BSDS500 train, `everyday`, `skin` and `textures`.
_STRIDE = 4  # In working pixels, between those that are counted
_DRAWS, _REPLICATES = 6, 24  # Posterior draws that are used, and repeats of the clustering
_SIZE_POWER = 0.7  # A region's weight grows more slowly than its area: its pixels are alike.
_EMBEDDING, _SALIENCY = 0.375, 1.2  # The weights of the edge network's outputs
_CHROMATICITY = 0.26  # The weight of mean colour, which tells apart histograms with no common class
# With texture features a thing has few classes, so the histogram weighs more, and the rest less.
_POOLED = (1.8, 0.3)
_ALIKE = 0.5  # Below this squared distance, lying far apart in the tree counts for less and less
_ENERGY = 0.05  # The weight of texture energies in a stored descriptor
_AFFINITY, _NEUTRAL = 260.0, 1.15  # Regions attract if the tree joins them below this height.
_HEIGHTS = (-1.0, 4.0)  # The tree's heights are held within these.
_BOOTSTRAP, _HEIGHT_NOISE = 8.0, 0.25  # The shape of the weights' gamma noise; the heights' error


@dataclass(frozen=True, eq=False)
class Histograms:
    """The regions of one picture.

    Attributes:
        descriptors: (n, F) what means the same in every picture under one model: the root of the
            class histogram, and the texture energies of the lightness.
        shares: (n,) of the pixels.
        weights: (n,) how much evidence each region is.
        points: For each of some draws, (n, ...) the root of its classes' histogram, and what
            has a meaning only within one picture: embedding, saliency and chromaticity.
        joins: (n − 1, 2) or fewer: the regions that the tree's remaining merges join.
        levels: The heights of those merges.
        suited: False if the features are a neighbourhood's and vary mostly within the regions:
            the tree has then missed their borders.
    """

    regions: ClassVar[int] = 14  # The fewest that a picture is cut into
    most: ClassVar[int] = 20  # The most, unless it has many crisp things
    centroids: ClassVar[bool] = False

    descriptors: np.ndarray
    shares: np.ndarray
    weights: np.ndarray
    points: tuple[np.ndarray, ...]
    joins: np.ndarray
    levels: np.ndarray
    suited: bool

    @classmethod
    def of(
        cls, features: FeatureMap, classes: Classes, hierarchy: Hierarchy, regions: np.ndarray
    ) -> Self:
        """`regions` (h, w) is a cut of the tree, with ids from 1."""
        areas, maps = np.bincount(regions.ravel())[1:], hierarchy.maps
        inside = np.zeros(len(areas) + 1, np.intp)  # A pixel of each, lest the stride miss it
        inside[regions.ravel()] = np.arange(regions.size)
        owners, values = _sampled(features, regions, inside[1:])

        def roots(mixture: Mixture) -> np.ndarray:
            counts = sum_by(owners, mixture.probabilities(values), len(areas)).astype(float) + 1e-9
            return np.sqrt(counts / counts.sum(axis=1, keepdims=True) / 2)

        outputs = np.dstack([_EMBEDDING * maps.embedding, _SALIENCY * maps.saliency])
        shares, texture = areas / areas.sum(), pool(regions - 1, maps.texture)
        colours = _chromaticity(pool(regions - 1, maps.lab[::2, ::2]), shares)
        context = np.hstack([pool(regions - 1, outputs), _CHROMATICITY * colours])
        pooled = not features.extractor.pointwise
        (own, other), suited = (
            _POOLED if pooled else (1, 1),
            not pooled or _explained(owners, values) > 0.5,
        )
        # A small region's neighbourhoods lie mostly outside it.
        weights = shares if pooled else shares**_SIZE_POWER
        draws = thinned(classes.draws, _DRAWS)
        points = tuple(np.hstack([own * roots(draw.mixture), other * context]) for draw in draws)
        descriptors = np.hstack([own * roots(classes.mixture), _ENERGY * texture])
        tree = hierarchy.tree
        region_of, made = np.zeros(tree.size + 1, np.intp), tree.size - len(areas)
        region_of[tree.superpixels] = regions - 1
        remaining = region_of[tree.merges[made:]], tree.heights[made:]
        return cls(descriptors.round(5), shares, weights, points, *remaining, suited)

    def heights(self) -> np.ndarray:
        """(n, n) where the tree joins each pair. It is neutral on parts that a mask divides."""
        cluster = np.arange(len(self.shares))
        heights = np.full((len(cluster), len(cluster)), _NEUTRAL)
        for pair, level in zip(self.joins, self.levels.clip(*_HEIGHTS), strict=True):
            one, other = cluster == cluster[pair, None]
            heights[np.ix_(one, other)] = heights[np.ix_(other, one)] = level
            cluster[other] = cluster[pair[0]]
        return heights

    def linked(self) -> tuple[np.ndarray, dict[int, float]]:
        """The dendrogram, and the share of replicates that give each count.

        A replicate takes one draw's classes, reweights the regions as the Bayesian bootstrap does,
        and disturbs the tree's heights. The dendrogram is that of the undisturbed mean.
        """
        rng, n = np.random.default_rng(0), len(self.shares)
        replicates = max(2, min(_REPLICATES, 2**22 // n**3))
        weights = self.weights * rng.gamma(_BOOTSTRAP, size=(1 + replicates, n))
        errors = rng.normal(0, _HEIGHT_NOISE, (1 + replicates, 1, 1))
        by_draw = np.array([squared_distances(points) for points in self.points])
        distances = by_draw[np.arange(1 + replicates) % len(by_draw)]
        weights[0], errors[0], distances[0] = self.weights, 0, by_draw.mean(axis=0)
        weights /= weights.sum(axis=1, keepdims=True)
        affinity = _affinity(self.heights() + errors, distances) * weights[:, None]
        merges, scores = agglomerate(distances, weights, affinity * weights[:, :, None])
        # If the automatic cut has several regions, there are at least two groups.
        fewest = 1 + (self.levels.max(initial=0) > 0)
        counts = scores[:, fewest - 1 :].argmax(axis=1) + fewest
        return merges[0], spread_of(np.bincount(counts)[1:] / len(counts))

    @classmethod
    def linked_across(
        cls, parts: list[Self]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[int, float]]:
        """Exemplars, shares, dendrogram and spread: each picture's own groups are clustered."""
        merges, heads, points, weights, blocks, start = [], [], [], [], [], 0
        for part in parts:
            own, spread = part.linked()
            count = likeliest(spread)
            groups = cut(own, count)
            members = np.eye(count)[groups].T * part.weights
            members /= members.sum()
            merges.append(start + own[: len(groups) - count])
            heads.append(start + np.unique(groups, return_index=True)[1])
            weights.append(members.sum(axis=1))
            points.append(members @ part.descriptors / weights[-1][:, None])
            affinity = _affinity(part.heights(), squared_distances(part.points[0]))
            blocks.append(members @ affinity @ members.T)
            start += len(groups)
        head, weight = np.concatenate(heads), np.concatenate(weights)
        affinity, corner = np.zeros((len(head), len(head))), 0
        for block in blocks:
            affinity[corner:, corner:][: len(block), : len(block)] = block
            corner += len(block)
        distances = squared_distances(np.concatenate(points))
        gain = len(parts) ** -0.5  # Evidence grows more slowly than the pictures, which are alike.
        across, scores = agglomerate(distances[None], gain * weight[None], gain * affinity[None])
        return (
            np.concatenate([part.descriptors for part in parts]),
            np.concatenate([part.shares for part in parts]) / len(parts),
            np.concatenate([*merges, head[across[0]]]),
            {int(scores[0].argmax()) + 1: 1.0},
        )


def _affinity(heights: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """What a pair gains by sharing a group, for a unit of each region's weight.

    Regions that look alike hardly repel, so the sky on both sides of a tower can be one group.
    """
    pull = _AFFINITY * (_NEUTRAL - heights)
    return np.where(pull > 0, pull, pull * np.minimum(distances / _ALIKE, 1) ** 2)


def _chromaticity(lab: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """(n, 2) a* and b* as they would be in an even light, in units of their spread."""
    colours = 70 * lab[:, 1:] / (lab[:, :1] + 16)
    return colours / np.sqrt(shares @ np.square(colours - shares @ colours).sum(axis=1) + 25)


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
