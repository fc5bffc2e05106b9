"""The model that marks teach: fit it, label pictures with it, and store it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from dpseg.classes import Classes
from dpseg.errors import InputError, SettingError, WarningNote
from dpseg.features import lab_of
from dpseg.groups.base import Evidence, Grouping
from dpseg.groups.marks.assessment import Assessment
from dpseg.groups.marks.blocks import Setting, blocks_of
from dpseg.groups.marks.examples import Examples
from dpseg.groups.marks.format_3 import Unaligned
from dpseg.groups.marks.labelling import Classifier, Preview
from dpseg.groups.marks.marked_picture import MarkedPicture, ids_in
from dpseg.groups.marks.marks import LARGEST_ID, MOST_KINDS, Legend, Marks
from dpseg.groups.marks.pixels import colours_of
from dpseg.groups.marks.prepared import Prepared, prepare
from dpseg.groups.marks.stacking import WEIGHTS
from dpseg.groups.marks.strokes import Points
from dpseg.groups.marks.summary import MarksSummary, summary_of, with_labels
from dpseg.image import to_srgb
from dpseg.regions import cost, tokens
from dpseg.settings import Settings
from dpseg.units import PixelSize

T = TypeVar("T")
Given = Marks | np.ndarray | None

_SEARCHED = 12  # Unmarked pictures, at most, in which new kinds are looked for
_FOR_COLOURS = 1 << 15  # Pixels that the groups' mean colours are taken over


def discovers(parts: Sequence[MarksSummary], discover: bool) -> bool:
    """Whether a fit will look for new kinds: if asked to, or if only one is marked."""
    return discover or len(ids_in(_renumbered(parts)[0])) < 2


def searched(unmarked: Sequence[T]) -> Sequence[T]:
    """Of a folder's unmarked pictures, in order of path, those in which to look for new kinds."""
    return unmarked[:: len(unmarked) // _SEARCHED + 1]


@dataclass(frozen=True, eq=False)
class MarkModel:
    """The marked kinds, and any that were discovered. It is a function of the marks alone.

    Attributes:
        last_marked: The largest id that was marked. Discovered kinds follow it.
    """

    name: ClassVar[str] = "marks"
    supervised: ClassVar[bool] = True

    examples: Examples | Unaligned
    last_marked: int
    legend: Legend

    @classmethod
    def fit(cls, seen: Evidence, settings: Settings) -> tuple[Self, Grouping]:
        prepared = _prepared(seen)
        model = cls.of(
            [summary_of(prepared, seen.marks, settings.discover, carry=False)], settings.discover
        )
        grouping, marks = model.label(seen, settings), model._ids_of(seen.marks)
        assert isinstance(model.examples, Examples) and marks is not None
        if all(model.marked):  # The labels just found serve other pictures too.
            picture = with_labels(model.examples.pictures[0], prepared, marks, grouping.ids)
            model = replace(model, examples=Examples((picture,)))
        return model, grouping

    @classmethod
    def summarise(cls, seen: Evidence, settings: Settings) -> MarksSummary:
        return summary_of(_prepared(seen), seen.marks, settings.discover)

    @classmethod
    def fit_shared(
        cls, parts: Sequence[MarksSummary], classes: Classes, settings: Settings
    ) -> Self:
        return cls.of(parts, settings.discover)

    @classmethod
    def of(cls, parts: Sequence[MarksSummary], discover: bool = False) -> Self:
        """Learn from the strokes of all the pictures."""
        pictures, legend = _renumbered(parts)
        if not pictures:
            raise InputError("--marks: no usable pixel is marked, or all shapes lie outside")
        if len({part.picture.variance.shape for part in parts}) > 1:
            raise InputError("--marks: the images do not all have the same bands")
        ids = ids_in(pictures)
        if len(ids) > MOST_KINDS:
            raise InputError(f"--marks: more than {MOST_KINDS} kinds are marked")
        examples = Examples.of(pictures)
        if discovers(parts, discover):
            examples = examples.with_discoveries(parts)
        return cls(examples, max(ids), legend)

    @cached_property
    def ids(self) -> tuple[int, ...]:
        return tuple(np.unique(np.concatenate([p.ids for p in self.examples.strokes])).tolist())

    @property
    def marked(self) -> tuple[bool, ...]:
        return tuple(number <= self.last_marked for number in self.ids)

    @property
    def names(self) -> tuple[str, ...]:
        """That the marks gave the kinds, in order of id."""
        names = self.legend.names
        return tuple(names.get(number, "") for number in self.ids) if names else ()

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def weights(self) -> tuple[str, ...]:
        deep = self.examples.strokes[0].tokens.size > 0
        return WEIGHTS, *cost.WEIGHTS, *(tokens.WEIGHTS if deep else ())

    def label(self, seen: Evidence, settings: Settings) -> Grouping:
        if settings.group_count is not None:
            raise SettingError(
                "--groups and a --model that was taught by marks cannot be combined; "
                "--discover finds more kinds"
            )
        if seen.settled:
            return self._in_blocks(seen, seen.settled)
        return self.apply(_prepared(seen), seen.marks, seen.threads)

    def zoom_for(self, size: PixelSize | None) -> float | None:
        """How many such pixels span one at the working size of the marked pictures, if known."""
        if not isinstance(self.examples, Examples):
            return None
        first, size = self.examples.pictures[0], size and size.to("m")
        return (
            first.pixel_size / (size.x * size.y) ** 0.5 if first.pixel_size and size else first.zoom
        )

    def _in_blocks(self, seen: Evidence, whole: Setting) -> Grouping:
        """A tile's kinds, from overlapping blocks that each have a merge tree of the usual size."""
        picture, marks = seen.features.picture, self._ids_of(seen.marks)
        ids = np.zeros(picture.shape, np.uint16)
        for core, window in blocks_of(picture.shape[1:], whole.zoom):
            if not picture.usable_in(np.s_[:, *core.box]).any():
                continue
            height, width = (max(1, round(side / whole.zoom)) for side in window[2:])
            block = Prepared(picture.window(*window.box), None, seen.threads, (height, width))
            block.whole, own = whole.appearance, None if marks is None else marks[:, *window.box]
            classifier = self._classifier(block, own if own is not None and own.any() else None)
            labels = classifier.label(self.last_marked, seen.threads)[0]
            ids[:, *core.box] = labels[:, *core.within(window).box]
        counts = np.bincount(ids.ravel(), minlength=self.ids[-1] + 1)[list(self.ids)]
        colours = self._mean_colours(Prepared(picture, None), ids)
        return Grouping(ids, counts, colours, (), self.ids, self.marked, self.legend.colours)

    def apply(self, seen: Prepared, given: Given = None, threads: int = 1) -> Grouping:
        """Every usable pixel's kind. `given` are this picture's own marks, if it has any."""
        classifier = self._classifier(seen, given)
        ids, counts, doubt = classifier.label(self.last_marked, threads)
        notes = list(given.notes if isinstance(given, Marks) else ())
        if len(self.ids) == 1:
            notes.append(WarningNote("only one kind is marked, and nothing differs from it"))
        if self._has_others(given):
            notes.append(
                WarningNote(
                    "some marks are not used: they are masked, or of kinds that the model lacks"
                )
            )
        assessment = self.examples.assess(classifier)
        notes += assessment.warnings
        doubt = replace(doubt, share_gap=assessment.share_gap)
        kinds = self.ids, self.marked, self.legend.colours
        return Grouping(
            ids, counts, self._mean_colours(seen, ids), tuple(notes), *kinds, doubt=doubt
        )

    def preview(self, seen: Prepared, given: Given = None, index: int = 0) -> Preview:
        return self._classifier(seen, given).preview(self.last_marked, index)

    def survey(self, seen: Prepared, given: Given = None) -> tuple[np.ndarray, Assessment]:
        """The kinds' shares (G,) in the previews of a few slices, and how far to trust them."""
        classifier = self._classifier(seen, given)
        previews = [classifier.preview(self.last_marked, index) for index in seen.sampled()]
        sizes = [np.count_nonzero(preview.ids) + 1e-9 for preview in previews]
        shares = np.average([preview.shares for preview in previews], axis=0, weights=sizes)
        return shares, self.examples.assess(classifier)

    def _classifier(self, seen: Prepared, given: Given) -> Classifier:
        channels = colours_of(seen.picture, seen.picture.samples[0, 0, :1]).shape[1]
        if channels != self.examples.strokes[0].colours.shape[2]:
            raise InputError("its bands are not those of the marked images")
        return self.examples.classifier(seen, self._ids_of(given))

    def _ids_of(self, given: Given) -> np.ndarray | None:
        return given.renumbered(self.legend) if isinstance(given, Marks) else given

    def _has_others(self, given: Given) -> bool:
        if isinstance(given, Marks) and (table := given.legend.table(self.legend)) is not None:
            return not np.isin(table[given.ids[given.ids != 0]], self.ids).all()
        ids = given.ids if isinstance(given, Marks) else given
        return ids is not None and not np.isin(ids[ids != 0], self.ids[: sum(self.marked)]).all()

    def _mean_colours(self, seen: Prepared, ids: np.ndarray) -> np.ndarray:
        """(G, 3) uint8 mean colours. A kind that is absent here has that of its strokes."""
        lab = lab_of(seen.picture).means(ids, self.ids, _FOR_COLOURS)
        points = Points.joined(self.examples.strokes)
        strokes = [points.shown[points.ids == number].mean(axis=0) for number in self.ids]
        return to_srgb(np.where(np.isnan(lab), strokes, lab), "lab")

    def record(self) -> dict[str, Any]:
        legend = {
            key: {str(number): text for number, text in texts.items()}
            for key, texts in vars(self.legend).items()
        }
        return {"last_marked": self.last_marked} | legend | self.examples.record()

    @classmethod
    def from_record(cls, record: dict[str, Any], dimensions: int) -> Self:
        examples = (Examples if "other_pictures" in record else Unaligned).from_record(record)
        colours = {int(number): colour for number, colour in dict(record["colours"]).items()}
        if not all(re.fullmatch("#[0-9a-f]{6}", colour) for colour in colours.values()):
            raise ValueError("the marks' colours are not #rrggbb")
        names = {int(number): str(name) for number, name in dict(record.get("names", {})).items()}
        if not all(0 < number <= LARGEST_ID for number in (*colours, *names)):
            raise ValueError("the marks' ids are impossible")
        return cls(examples, int(record["last_marked"]), Legend(colours, names))


def _prepared(seen: Evidence) -> Prepared:
    """Worked out once for a picture, however often its marks change."""
    if "prepared" not in seen.kept:
        features = seen.features
        seen.kept["prepared"] = prepare(features.picture, features, seen.hierarchy, seen.threads)
    return seen.kept["prepared"]


def _renumbered(parts: Sequence[MarksSummary]) -> tuple[list[MarkedPicture], Legend]:
    """The marked pictures, with one id for one paint or name in all of them; and what those are."""
    painted = [part for part in parts if part.picture.ids]
    legend = Legend.shared([part.legend for part in painted])
    tables = [part.legend.table(legend) for part in painted]
    return [
        part.picture if table is None else part.picture.renumbered(table)
        for part, table in zip(painted, tables, strict=True)
    ], legend
