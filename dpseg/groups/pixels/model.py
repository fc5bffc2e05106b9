"""The group model for pixels: fit it to one picture or several, label by it, and store it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from dpseg.classes import Classes
from dpseg.groups.base import Evidence, Grouping
from dpseg.groups.dendrogram import (
    MOST_GROUPS,
    AutomaticModel,
    cut,
    likeliest,
    ranks,
    spread_of,
    stored_draws,
    stored_ids,
    stored_merges,
    stored_spread,
)
from dpseg.groups.doubt import Doubt, grid_stride, on_grid
from dpseg.groups.pixels import potts, tuned
from dpseg.groups.pixels.consensus import Dendrogram, Dendrograms
from dpseg.groups.pixels.denoise import Denoising, denoised
from dpseg.groups.pixels.enlarge import class_table, enlarged
from dpseg.groups.pixels.flat_field import log_gain
from dpseg.groups.pixels.mixed_pixels import relabel_mixed_pixels
from dpseg.groups.pixels.preprocess import Conditions, Preprocessed, subclasses_of
from dpseg.groups.pixels.sample import StratifiedSample, pooled
from dpseg.groups.pixels.student import StudentMixture
from dpseg.groups.unit import region_odds
from dpseg.settings import Settings

_FROM_EACH = 1000  # Pixels that a picture gives towards shared groups
_SHARED_SAMPLE = 12_000  # The most that all the pictures give together


@dataclass(frozen=True, eq=False)
class PixelSummary:
    """All that the fit sees of one image, or of several pooled."""

    sample: StratifiedSample
    black: np.ndarray
    has_shapes: bool  # Whether it has structure beyond noise, and so at least two groups
    many_bands: bool

    @classmethod
    def of(
        cls, prepared: Preprocessed, classes: Classes, labels: np.ndarray | None, size: int
    ) -> Self:
        sample = prepared.sample(classes, labels, size)
        return cls(sample, prepared.black, prepared.raw.has_shapes(), prepared.many_bands)

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        sample = pooled([part.sample for part in parts], _SHARED_SAMPLE)
        has_shapes = any(part.has_shapes for part in parts)
        return cls(sample, parts[0].black, has_shapes, parts[0].many_bands)


@dataclass(frozen=True, eq=False)
class PixelModel(AutomaticModel):
    """Each group is a component of a Student-t mixture.

    Attributes:
        plain: Whether each pixel goes by its own features alone, without the Potts prior.
        tree: The subclasses that the components were merged from, for other counts.
    """

    name: ClassVar[str] = "pixels"
    weights: ClassVar[tuple[str, ...]] = ()  # The merge classifier serves only the fit.

    mixture: StudentMixture
    tree: Dendrogram
    plain: bool = False

    @classmethod
    def of(
        cls, mixture: StudentMixture, tree: Dendrogram, spread: dict[int, float], draws: np.ndarray
    ) -> Self:
        return cls(ranks(mixture.shares), spread, draws, mixture, tree)

    @classmethod
    def fit(cls, seen: Evidence, settings: Settings) -> tuple[Self, Grouping]:
        prepared = Preprocessed.of(seen.features, seen.threads)
        summary = PixelSummary.of(prepared, seen.classes, seen.labels, tuned.SAMPLE_SIZE)
        for model in cls._fits(seen.classes, summary, settings.group_count):
            grouping = model._label(prepared, seen)
            if grouping.counts.all():
                break
        return model, grouping

    @classmethod
    def summarise(cls, seen: Evidence, settings: Settings) -> PixelSummary:
        prepared = Preprocessed.of(seen.features, seen.threads)
        return PixelSummary.of(prepared, seen.classes, None, _FROM_EACH)

    @classmethod
    def fit_shared(
        cls, parts: Sequence[PixelSummary], classes: Classes, settings: Settings
    ) -> Self:
        return next(cls._fits(classes, PixelSummary.pooled(parts), settings.group_count))

    @classmethod
    def _fits(cls, classes: Classes, seen: PixelSummary, wanted: int | None) -> Iterator[Self]:
        """The best model, and then simpler ones to fall back on if a group wins no pixel."""
        sample, draws = seen.sample, [draw.mixture for draw in classes.draws]
        subclasses = subclasses_of(sample, classes, draws, tuned.SLICES)
        dendrograms = Dendrograms(sample, subclasses, seen.black)
        chances = dendrograms.chances(1 + seen.has_shapes, seen.many_bands)
        spread = spread_of(chances.mean(axis=0))
        count = min(wanted or likeliest(spread), MOST_GROUPS)
        tree, leaves = dendrograms.tree(count)
        for finer in (2, 8, MOST_GROUPS):
            if len(tree.subclasses) < count:
                slices = min(finer * count, 2 * MOST_GROUPS)
                subclasses = subclasses_of(sample, classes, [classes.mixture], slices)
                other = Dendrograms(sample, subclasses, seen.black).tree(count)
                tree, leaves = max((tree, leaves), other, key=lambda one: len(one[0].subclasses))
        mixture, groups = tree.cut(count), cut(tree.merges, count)[leaves]
        rest = tree, spread, dendrograms.partitions(chances, leaves)
        yield cls.of(mixture.tempered().refined(sample, groups), *rest)
        yield cls.of(mixture.tempered(), *rest)
        for fewer in range(len(mixture), 0, -1):
            yield replace(cls.of(tree.cut(fewer).as_nearest(sample), *rest), plain=True)

    def recut(self, count: int) -> Self:
        if len(self) in (count, min(count, len(self.tree.subclasses))):
            return self
        return self.of(self.tree.cut(count).tempered(), self.tree, self.spread, self.draws)

    def apply(self, seen: Evidence) -> Grouping:
        if seen.settled:
            return self._label(
                Preprocessed.of_tile(seen.features, seen.settled, seen.threads), seen
            )
        return self._label(Preprocessed.of(seen.features, seen.threads), seen)

    def conditions(self, seen: Evidence, stride: int) -> Conditions:
        """Of a large picture, from a sample of every `stride`-th row and column."""
        prepared, gain = Preprocessed.of(seen.features, seen.threads), None
        plan = Denoising.of(prepared.raw)
        if seen.features.scales_with_light:
            gain = log_gain(denoised(prepared.raw, seen.threads, plan), prepared.black)
        if gain is not None:
            lines = (np.linspace(0, n - 1, min(n, 200)).round().astype(int) for n in gain.shape)
            gain = gain[np.ix_(*lines)]
        table = self._class_table(prepared, self._on_grid(prepared, seen), seen)
        return Conditions(stride, plan, gain, prepared.grid.grain, table)

    def _on_grid(self, prepared: Preprocessed, seen: Evidence) -> np.ndarray:
        grain = seen.settled.grain if seen.settled else 0
        ids = potts.label(prepared.grid, self.mixture, self.plain, seen.threads, grain)
        if not self.plain:
            relabel_mixed_pixels(ids, prepared.grid, self.mixture)
        return ids

    def _class_table(self, prepared: Preprocessed, ids: np.ndarray, seen: Evidence) -> np.ndarray:
        assert seen.labels is not None
        nearest = self.mixture.classify(seen.classes.mixture.means.T.astype("f4"))
        return class_table(ids, prepared.thinned(seen.labels), nearest, len(self))

    def _label(self, prepared: Preprocessed, seen: Evidence) -> Grouping:
        mixture, ids, whole = self.mixture, self._on_grid(prepared, seen), seen.settled
        doubt = None if whole else self._doubt(prepared, ids, seen)
        counts, sums = prepared.raw.totals(ids, len(self))
        means = np.divide(sums, counts[:, None], mixture.means.copy(), where=counts[:, None] > 0)
        if prepared.stride > 1:
            assert seen.labels is not None
            table = whole.classes if whole else self._class_table(prepared, ids, seen)
            ids, counts = enlarged(ids, seen.labels, prepared.stride, table, seen.threads)
        colours = seen.features.mean_colours(ids, means)
        return Grouping(ids, counts, colours, spread=self.spread, doubt=doubt).renumbered(self.ids)

    def _doubt(self, prepared: Preprocessed, ids: np.ndarray, seen: Evidence) -> Doubt:
        """In the draws, a pixel goes with its likeliest subclass."""
        stride = grid_stride(seen.features.shape, prepared.stride)
        labels = on_grid(ids, stride // prepared.stride).copy()
        planes = np.ascontiguousarray(on_grid(prepared.grid.planes, stride // prepared.stride))

        def scores(z: int, rows: slice) -> np.ndarray:
            distances = self.mixture.distances(planes[:, z, rows].reshape(len(planes), -1))
            return self.mixture.scores(distances).reshape(len(self), *labels[z, rows].shape)

        def draws(at: np.ndarray) -> np.ndarray:
            points = planes.reshape(len(planes), -1)[:, at]
            leaves = self.tree.subclasses.tempered().classify(points)
            return self.partitions(self.tree.merges)[:, leaves]

        units = None if seen.labels is None else on_grid(seen.labels, stride)
        odds = region_odds(seen.features.picture)
        return Doubt("pixels", stride, labels, scores, units, draws, region_odds=odds)

    def shares(self, summary: PixelSummary) -> np.ndarray:
        ids = self.ids[self.mixture.classify(summary.sample.centres)]
        return np.bincount(ids - 1, summary.sample.weights, len(self))

    def record(self) -> dict[str, Any]:
        return super().record() | {
            "looks": _record(self.mixture),
            "plain": self.plain,
            "pieces": _record(self.tree.subclasses),
            "merges": self.tree.merges.tolist(),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any], dimensions: int) -> Self:
        mixture, subclasses = (_mixture(record[key], dimensions) for key in ("looks", "pieces"))
        tree = Dendrogram(subclasses, stored_merges(record, len(subclasses)))
        for checked in (mixture, subclasses.tempered()):
            np.linalg.cholesky(checked.covariances)  # Raises unless all are positive definite.
        ids = stored_ids(record, len(mixture), len(mixture))
        draws = stored_draws(record, len(subclasses))
        return cls(ids, stored_spread(record), draws, mixture, tree, bool(record["plain"]))


def _record(mixture: StudentMixture) -> dict[str, Any]:
    return {name: getattr(mixture, name).tolist() for name in ("shares", "means", "covariances")}


def _mixture(record: dict[str, Any], dimensions: int) -> StudentMixture:
    arrays = [np.array(record[name], np.float64) for name in ("shares", "means", "covariances")]
    for extra, array in enumerate(arrays):
        if array.shape != (len(arrays[0]), *[dimensions] * extra) or not np.isfinite(array).all():
            raise ValueError("the groups have the wrong shape, or are not finite")
    if arrays[0].min() <= 0:
        raise ValueError("a group's share is not positive")
    return StudentMixture(*arrays)
