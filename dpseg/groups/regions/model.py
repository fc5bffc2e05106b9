"""The group models for regions: cut the merge tree, describe each region, and cluster those.

A model keeps the fitted regions as exemplars with a dendrogram, and labels by the nearest one.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from dpseg.arrays import blocks, nearest, squared_distances, stored_array
from dpseg.classes import Classes
from dpseg.errors import InputError
from dpseg.features import FeatureMap
from dpseg.features.merge_tree import merge_tree
from dpseg.groups.base import Evidence, Grouping
from dpseg.groups.dendrogram import (
    MOST_GROUPS,
    AutomaticModel,
    cut,
    likeliest,
    ranks,
    stored_draws,
    stored_ids,
    stored_merges,
    stored_spread,
)
from dpseg.groups.doubt import Doubt, grid_stride, on_grid
from dpseg.groups.regions import clustering, tuned
from dpseg.groups.regions.descriptors import Described, constants_for, points
from dpseg.regions import Hierarchy, cost, tokens
from dpseg.sampling import thinned
from dpseg.settings import Settings

_MOST_REGIONS = MOST_GROUPS + 32  # A mask in more parts than this gets groups of pixels.
_MOST_PICTURES = 100  # Of a folder, evenly spaced, whose regions become exemplars
_FOR_COLOURS = 1 << 16  # Pixels, about, that the groups' mean colours are taken over
# A cut at this detail keeps only the borders across which regions repel. Set by hand.
_COARSE = 0.3
_NOISE = 0.01  # A squared distance between descriptors that means nothing


class Regions(NamedTuple):
    """A cut of a picture's merge tree, and its regions' descriptors."""

    hierarchy: Hierarchy
    ids: np.ndarray  # (h, w) from 1
    described: Described

    @property
    def workable(self) -> bool:
        return self.described.suited and 0 < len(self.described.shares) <= _MOST_REGIONS


@dataclass(frozen=True, eq=False)
class RegionModel(AutomaticModel):
    """A region takes the group of the exemplar whose descriptor is nearest to its own.

    Attributes:
        exemplars: (n, F) the descriptors of the regions that were fitted.
        areas: (n,) their shares of the pixels.
        merges: (n − 1, 2) their dendrogram.
        regions: A picture is cut into at least so many regions.
        centroids: Whether regions go by the cosine to each group's mean instead.
    """

    exemplars: np.ndarray
    areas: np.ndarray
    merges: np.ndarray
    regions: int
    centroids: bool

    @classmethod
    def fit(cls, seen: Evidence, settings: Settings) -> tuple[Self, Grouping] | None:
        """None if the regions are too few or too alike to give the groups."""
        wanted = min(settings.group_count or 0, MOST_GROUPS)
        fewest = constants_for(seen.features).regions[0]
        least = max(wanted + min(wanted, 32), fewest)  # Enough to choose from
        regions = cls._regions(seen, least)
        if not regions.workable:
            return None
        own = regions.described
        if model := cls._of(clustering.within(own), own.constants, wanted, least):
            estimate = model.ids[cut(model.merges, len(model))]
            if (model.classify(own.descriptors) != estimate).any():
                model = replace(model, centroids=False)
            grouping = model._grouping(seen.features, [(0, regions)])
            return (model, grouping) if grouping.counts.all() else None
        return None

    @classmethod
    def summarise(cls, seen: Evidence, settings: Settings) -> Described | None:
        regions = cls._regions(seen, 0)
        return regions.described if regions.workable else None

    @classmethod
    def fit_shared(cls, parts: Sequence[Any], classes: Classes, settings: Settings) -> Self | None:
        found, constants = (
            clustering.across(thinned(list(parts), _MOST_PICTURES)),
            parts[0].constants,
        )
        wanted = min(settings.group_count or 0, MOST_GROUPS)
        return cls._of(found, constants, wanted, constants.regions[0])

    @classmethod
    def _of(
        cls, found: clustering.Clustering, constants: tuned.Constants, wanted: int, regions: int
    ) -> Self | None:
        """With the `wanted` count, or the likeliest if that is 0. None if exemplars are too few."""
        exemplars, areas, merges, spread, draws = found
        rule = regions, constants.tokens
        uncut = cls(np.empty(0, int), spread, draws, exemplars, areas, merges, *rule)
        model = uncut.recut(wanted or min(likeliest(spread), MOST_GROUPS))
        return model if len(model) >= wanted else None

    @staticmethod
    def _regions(seen: Evidence, least: int) -> Regions:
        features = seen.features
        grid = None if features.embedding is None else features.embedding[0]
        hierarchy = seen.hierarchy or merge_tree(features.picture, embedding=grid)
        ids = regions_of(hierarchy, constants_for(features), least)
        return Regions(hierarchy, ids, Described.of(features, seen.classes, hierarchy, ids))

    def recut(self, count: int) -> Self:
        if min(count, len(self.areas)) == len(self):
            return self
        return replace(self, ids=ranks(np.bincount(cut(self.merges, count), self.areas)))

    def classify(self, descriptors: np.ndarray) -> np.ndarray:
        """The id of each of the (m, F) descriptors."""
        if descriptors.shape[1] != self.exemplars.shape[1]:
            raise InputError(
                "the model is damaged (its groups do not fit its classes); fit it again"
            )
        groups = cut(self.merges, len(self))
        if not self.centroids:
            return self.ids[groups[squared_distances(descriptors, self.exemplars).argmin(axis=1)]]
        means = (np.eye(len(self))[groups].T * self.areas) @ self.exemplars
        means /= np.linalg.norm(means, axis=1, keepdims=True) + 1e-30
        return self.ids[(descriptors @ means.T).argmax(axis=1)]

    def apply(self, seen: Evidence) -> Grouping:
        """Each slice of a stack gets a merge tree of its own."""
        cuts = (
            (z, self._regions(replace(seen, features=one), self.regions))
            for z, one in _slices(seen.features)
        )
        return self._grouping(seen.features, cuts)

    def _grouping(self, features: FeatureMap, cuts: Iterable[tuple[int, Regions]]) -> Grouping:
        """Of some numbered slices. An empty group gets the mean colour of the whole picture."""
        ids, stride = np.zeros(features.shape, np.uint16), grid_stride(features.shape)
        units, descriptors = np.zeros(on_grid(ids, stride).shape, np.int32), list[np.ndarray]()
        for z, (hierarchy, regions, described) in cuts:
            groups = np.append(0, self.classify(described.descriptors))
            full = hierarchy.enlarge(groups[regions]).astype(np.uint16, copy=False)
            if len(ids) == 1:  # A copy would add to the peak of memory.
                ids = full[None]
            else:
                ids[z] = full
            units[z] = nearest(regions, units.shape[1:]).clip(1) - 1 + sum(map(len, descriptors))
            descriptors.append(described.descriptors)
        doubt = self._doubt(np.vstack(descriptors), constants_for(features), units, ids, stride)
        parts = [
            np.bincount(ids[block].ravel(), None, len(self) + 1) for block in blocks(ids.shape)
        ]
        counts = np.sum(parts, axis=0)[1:]
        means = features.pixels.means(ids, range(1, len(self) + 1), _FOR_COLOURS)
        means[counts == 0] = counts @ np.nan_to_num(means) / counts.sum()
        colours = features.extractor.pixel.to_srgb(means)
        return Grouping(ids, counts, colours, spread=self.spread, doubt=doubt)

    def _doubt(
        self,
        descriptors: np.ndarray,
        constants: tuned.Constants,
        units: np.ndarray,
        ids: np.ndarray,
        stride: int,
    ) -> Doubt:
        """A region scores by its distance to a group's mean, and follows its nearest exemplar."""
        own, fitted = points(descriptors, constants), points(self.exemplars, constants)
        means = clustering.members(self.ids[cut(self.merges, len(self))] - 1, self.areas) @ fitted
        scores = -np.log(squared_distances(means, own) + _NOISE).astype(np.float32)
        scores -= scores.max(axis=0)
        draws = self.partitions(self.merges)[:, squared_distances(own, fitted).argmin(axis=1)]
        return Doubt(
            "regions",
            stride,
            on_grid(ids, stride).copy(),
            lambda z, rows: scores.take(units[z, rows], axis=1),
            units,
            lambda at: draws[:, units.take(at)],
        )

    def shares(self, summary: Described) -> np.ndarray:
        return np.bincount(self.classify(summary.descriptors) - 1, summary.shares, len(self))

    def record(self) -> dict[str, Any]:
        arrays = {"exemplars": self.exemplars, "shares": self.areas, "merges": self.merges}
        rule = {"unit": "region", "regions": self.regions, "centroids": self.centroids}
        return super().record() | rule | {key: array.tolist() for key, array in arrays.items()}

    @classmethod
    def from_record(cls, record: dict[str, Any], dimensions: int) -> Self:
        size, regions = len(record["shares"]), int(record["regions"])
        areas, ids = stored_array(record, "shares", size), stored_ids(record, 1, size)
        exemplars = stored_array(record, "exemplars", size, len(record["exemplars"][0]))
        if areas.min() <= 0 or not 1 <= regions <= 1 << 16:
            raise ValueError("a share or the number of regions is out of range")
        merges, spread = stored_merges(record, size), stored_spread(record)
        rule = regions, bool(record["centroids"])
        return cls(ids, spread, stored_draws(record, size), exemplars, areas, merges, *rule)


def regions_of(hierarchy: Hierarchy, constants: tuned.Constants, least: int) -> np.ndarray:
    """(h, w) ids from 1: about the automatic cut, but with at least so many regions."""
    tree, (fewest, most) = hierarchy.tree, constants.regions
    automatic = tree.size - tree.made(0.5, None)
    # Many small, crisp things, such as letters, must not use up the regions.
    distinct = min(tree.size - tree.made(_COARSE, None), MOST_GROUPS // 2)
    return tree.cut(count=max(least, fewest, min(automatic, max(most, distinct))))


class HistogramModel(RegionModel):
    name: ClassVar[str] = "regions by histograms"
    weights: ClassVar[tuple[str, ...]] = cost.WEIGHTS


class TokenModel(RegionModel):
    name: ClassVar[str] = "regions by tokens"
    weights: ClassVar[tuple[str, ...]] = cost.WEIGHTS + tokens.WEIGHTS


@dataclass(eq=False)
class _Slice(FeatureMap):
    """One slice of a stack's map, as the map of a plain picture."""

    stack: FeatureMap
    z: int

    def at(self, positions: np.ndarray) -> np.ndarray:
        return self.stack.at(positions + self.z * self.picture.height * self.picture.width)

    @property
    def embedding(self) -> np.ndarray | None:
        return None if self.stack.embedding is None else self.stack.embedding[self.z, None]


def _slices(features: FeatureMap) -> Iterator[tuple[int, FeatureMap]]:
    """Those that have a usable pixel, with their numbers."""
    stack = features.picture
    if stack.slices == 1:
        yield 0, features
        return
    for z in range(stack.slices):
        if stack.valid is None or stack.valid[z].any():
            yield z, _Slice(stack.plane(z), features.extractor, features, z)
