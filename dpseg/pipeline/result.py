"""What `dpseg.segment` returns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.arrays import hex_of, paint
from dpseg.errors import SettingError, WarningNote, warnings_among
from dpseg.features.bands import band_means
from dpseg.groups.base import Grouping
from dpseg.image.spatial import SpatialMetadata
from dpseg.mixture.trace import KPosterior, Trace
from dpseg.pipeline import stages
from dpseg.pipeline.model import Model
from dpseg.settings import Settings
from dpseg.settings.recipe import Recipe, as_path


@dataclass(frozen=True)
class ColourClass:
    id: int
    hex: str
    share: float  # Of the usable pixels
    pixels: int
    rare: bool  # Added for a small, distinct thing after the fit, and so not counted in K


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation:
    """One picture's classes, groups and regions.

    Maps have the picture's displayed size. A stack's have its slices as leading axes.

    Attributes:
        image: (H, W, 3) uint8, the picture as displayed.
        labels: (H, W) class ids from 1, by falling share; 0 is no data.
        confidence: (H, W) uint8, how sure the posterior is of each class; 255 is certain.
        classes: The classes, in order of id.
        groups: (H, W) group ids from 1, by falling share, or those of the marks; None with
            `groups=False`.
        group_names: Each group's name or None, in order of id.
        objects: (H, W) object ids from 1; 0 is none. None without `objects=`.
        object_table: A column for each measurement, as `pandas.DataFrame` takes it.
        object_summary: Their count, density, D10, D50 and D90, and the percentage positive.
        rings: (H, W) the ids of the objects' rings. None without `ring=`.
        spot_table: Like `object_table`, with a row for each spot. None without `spots=`.
        subject: (H, W, 4) uint8, the main thing on transparency; None without `subject=True`.
        trace: What the chains did; None if a saved model was used.
        notes: Remarks for the user, a line each.
        seconds: How long each stage took.
        bands: The names of the bands that were clustered; None for colours.
        class_means, group_means: (classes or groups, bands) in the file's units; None for colours.
    """

    image: np.ndarray
    labels: np.ndarray
    confidence: np.ndarray
    classes: tuple[ColourClass, ...]
    trace: Trace | None
    notes: tuple[str, ...]
    seconds: dict[str, float]
    groups: np.ndarray | None
    group_names: tuple[str | None, ...]
    objects: np.ndarray | None
    object_table: dict[str, np.ndarray] | None
    object_summary: dict[str, Any] | None
    rings: np.ndarray | None
    spot_table: dict[str, np.ndarray] | None
    subject: np.ndarray | None
    bands: tuple[str, ...] | None
    class_means: np.ndarray | None
    group_means: np.ndarray | None
    _found: stages.Findings
    _recipe: Recipe
    _sources: tuple[Path, ...]  # The files or the folder as they were named; none for an array

    @property
    def _model(self) -> Model:
        return self._found.grouped.model

    @property
    def _grouping(self) -> Grouping | None:
        return self._found.grouped.grouping

    @property
    def _spatial(self) -> SpatialMetadata:
        return self._found.analysis.picture.spatial

    @property
    def _group_palette(self) -> np.ndarray:
        """The colour of id i in row i − 1, so that ids with gaps can be painted."""
        palette = np.zeros((max(self.group_ids, default=0), 3), np.uint8)
        palette[np.array(self.group_ids, int) - 1] = self.group_colours
        return palette

    @property
    def k(self) -> KPosterior:
        """The posterior of the number of classes: `mode`, `mean`, `posterior`, `rhat`, `ess`."""
        return self._model.classes.k

    @cached_property
    def regions(self) -> np.ndarray | None:
        """(H, W) region ids from 1, by falling area; None with `regions=False`, and for a stack."""
        return self._found.regions[:] if self._found.regions else None

    @property
    def group_confidence(self) -> np.ndarray | None:
        """(H, W) uint8, the chance that each pixel's group is right.

        255 is certain, and 0 no data. None with `groups=False`.
        """
        sure = self._found.confidence
        return sure.pixels.reshape(self.labels.shape) if sure else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the `notes` which mean that the result may be wrong."""
        return warnings_among(self.notes)

    @property
    def colours(self) -> np.ndarray:
        """(classes, 3) uint8: each class's mean colour, in order of id."""
        return self._model.classes.colours

    @property
    def segmented(self) -> np.ndarray:
        """(H, W, 3) uint8: each pixel in its class's mean colour, and black where there is none."""
        return paint(self.labels, self.colours, transparent=False)

    @property
    def group_ids(self) -> tuple[int, ...]:
        """The groups' ids, rising. They run from 1 with no gap, unless the marks' ids have one."""
        return () if self._grouping is None else self._grouping.numbers

    @property
    def group_colours(self) -> np.ndarray:
        """(groups, 3) uint8: each group's mean colour, in order of id."""
        return np.empty((0, 3), np.uint8) if self._grouping is None else self._grouping.colours

    @property
    def group_shares(self) -> np.ndarray:
        """(groups,): each group's share of the usable pixels, in order of id."""
        return (
            np.empty(0)
            if self._grouping is None
            else self._grouping.counts / self._grouping.counts.sum()
        )

    @property
    def group_count(self) -> dict[int, float]:
        """The share of the posterior draws that give each number of groups."""
        return dict(self._grouping.spread) if self._grouping else {}

    @property
    def grouped(self) -> np.ndarray | None:
        """(H, W, 3) uint8: each pixel in its group's mean colour, and black where there is none."""
        return (
            None
            if self.groups is None
            else paint(self.groups, self._group_palette, transparent=False)
        )

    def cut(self, *, detail: float | None = None, regions: int | None = None) -> np.ndarray:
        """Region ids from another cut of the same merge tree, with no new fit.

        Give `detail`, from 0 (one region) to 1 (very many), or a number of `regions`.
        """
        if self._found.hierarchy is None:
            raise SettingError(
                "there is no merge tree to cut, since regions were turned off or skipped"
            )
        wanted = Settings.of(detail=detail, regions=regions)
        count = None if wanted.regions is True else wanted.regions
        return self._found.hierarchy.cut(detail=wanted.detail, count=count)

    def regroup(
        self,
        marks: Any,
        *,
        discover: bool = False,
        names: str | Sequence[str] | None = None,
        marks_field: str | None = None,
    ) -> "Segmentation":
        """A result whose groups follow these marks, with no new fit of the classes.

        `marks` is a path, a Pillow image or an array, as `segment` takes it. Any earlier marks,
        names and count of groups are forgotten. Objects that were asked for by a forgotten name
        are counted in the new group that overlaps theirs most.
        """
        from dpseg.groups.marks import read_marks

        settings = replace(self._found.settings, groups=True, discover=discover, names=names)  # type: ignore[arg-type]
        settings = replace(settings, marks_field=marks_field)
        read = read_marks(marks, self._found.analysis.picture, field=marks_field)
        found = stages.regroup(self._found, settings, read, self._recipe.threads)
        recipe = replace(self._recipe, settings=found.settings, marks=as_path(marks), notes=())
        return assemble(found, recipe, self._sources)

    def save(
        self, folder: str | os.PathLike[str], *, export: bool = False, html: bool = False
    ) -> dict[str, Any]:
        """Write into `folder` what the command writes into DIR/<stem>, whole or not at all.

        Returns the record, which is also in `summary.json`.

        Raises:
            InputError: The folder holds another input's results, or a file is in the way.
        """
        from dpseg.report.segmentation import save

        return save(
            replace(self, _recipe=replace(self._recipe, export=export, html=html)), Path(folder)
        )

    def save_model(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, for `--model` or `segment(..., model=path)`."""
        Path(path).write_text(self._model.dumps())

    def __repr__(self) -> str:
        regions = "no" if self.regions is None else self.regions.max()
        height, width = self.labels.shape[-2:]
        counts = f"{len(self.group_colours) or 'no'} groups, {regions} regions"
        return f"<Segmentation of {width}×{height}: K = {self.k.mode}, {counts}>"


def assemble(found: stages.Findings, recipe: Recipe, sources: Sequence[Path] = ()) -> Segmentation:
    """The findings, with their maps in the public shapes."""
    analysis, (model, grouping, names, _) = found.analysis, found.grouped
    picture, labelling, objects = analysis.picture, analysis.labelling, found.objects

    def shaped(array: np.ndarray) -> np.ndarray:
        """With a stack's own leading axes in place of the slices', or with none."""
        return array.reshape(*picture.spatial.stack_shape, *array.shape[1:])

    def means(ids: np.ndarray, numbers: Sequence[int]) -> np.ndarray | None:
        if picture.bands is None:
            return None
        return band_means(picture.samples, ids, max(numbers))[np.subtract(numbers, 1)]

    counts, total = labelling.counts.tolist(), int(labelling.counts.sum())
    rows = zip(model.classes.colours, counts, model.classes.rare.tolist(), strict=True)
    return Segmentation(
        image=shaped(analysis.image),
        labels=shaped(labelling.labels),
        confidence=shaped(labelling.confidence),
        classes=tuple(
            ColourClass(number, hex_of(colour), pixels / total, pixels, rare)
            for number, (colour, pixels, rare) in enumerate(rows, start=1)
        ),
        trace=analysis.trace,
        notes=(*found.notes, *map(WarningNote, recipe.warnings), *recipe.notes),
        seconds=found.seconds,
        groups=shaped(grouping.ids) if grouping else None,
        group_names=names,
        objects=shaped(objects.ids) if objects else None,
        object_table=objects.table if objects else None,
        object_summary=objects.summary if objects else None,
        rings=shaped(objects.rings) if objects and objects.rings is not None else None,
        spot_table=objects.spots if objects else None,
        subject=found.subject,
        bands=picture.bands.names if picture.bands else None,
        class_means=means(labelling.labels, range(1, len(counts) + 1)),
        group_means=means(grouping.ids, grouping.numbers) if grouping else None,
        _found=found,
        _recipe=recipe,
        _sources=tuple(sources),
    )
