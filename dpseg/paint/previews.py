"""Work out what the page shows of one slice: the automatic groups, the marked ones, the objects.

Each step keeps its last few answers, so a stroke costs only the fit and the slice on show.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np

from dpseg.arrays import nearest
from dpseg.errors import InputError, WarningNote
from dpseg.features.sample import draw_sample
from dpseg.groups.base import Grouping
from dpseg.groups.marks import MarkModel, MarksSummary, Prepared, prepare, summary_of
from dpseg.groups.names import joined, names_for
from dpseg.image import Picture, display
from dpseg.paint.changes import RequestError
from dpseg.paint.inputs import Input, Pictures
from dpseg.paint.lesson import Lesson
from dpseg.paint.strokes import Stroke, rasterise
from dpseg.pipeline import stages
from dpseg.report.page.slices import LONGEST_SIDE, PAGE_PIXELS, pack, shrunk
from dpseg.sampling import systematic
from dpseg.settings import Settings
from dpseg.settings.picture import PRETRAINED

# Shows some words while a block works on an input. The block may say how much of it is done.
Working = Callable[[Input, str], AbstractContextManager[Callable[[float], None]]]
Strokes = tuple[Stroke, ...]
Overlay = dict[str, Any]

_DOUBTS = (0.15, 0.5)  # The least and greatest threshold above which doubt is striped
_STRIPED = (0.02, 0.15)  # The least and the most of a picture to stripe, within those bounds
_SURVEYED_BYTES, _PLANE_BYTES = 5e8, 2e7  # That stay prepared for the survey; about what one takes
_BLOCKS = 24  # Across a picture, of which the least sure is pointed out


@dataclass(frozen=True)
class View:
    input: Input
    slice: int


class Previews:
    def __init__(
        self, pictures: Pictures, settings: Settings, threads: int, working: Working
    ) -> None:
        self._pictures, self._settings, self._threads = pictures, settings, threads
        self._working = working
        self._found = lru_cache(4)(self._find)
        self._prepared = lru_cache(6)(self._prepare)
        self._marks = lru_cache(2)(self._rasterise)
        self._sample = lru_cache(256)(self._take_sample)
        self._model = lru_cache(3)(self._fit)
        self._surveyed: dict[Input, Prepared] = {}
        self._objects = lru_cache(1)(self._find_objects)

    def automatic(self, view: View) -> Overlay:
        """The groups that the picture has with no marks."""
        grouping, picture = self._found(view.input), self._pictures.read(view.input)
        ids = nearest(grouping.ids[view.slice], _shown_shape(picture))
        return groups_overlay(ids, grouping.numbers, grouping.marked, *_traits(picture))

    def groups(self, view: View, lesson: Lesson) -> Overlay | None:
        """The groups that the strokes give; None if there are none, but the picture is ready."""
        seen, model = self._prepared(view.input), self._model_for(view.input, lesson)
        if model is None:
            self._warm_up(seen, view.slice)
            return None
        preview = model.preview(seen, self._marks_of(view.input, lesson), view.slice)
        first = lesson.joined(model.ids)
        table = np.zeros(model.ids[-1] + 1, preview.ids.dtype)
        table[list(model.ids)] = first
        marked = dict(zip(model.ids, model.marked, strict=True))
        numbers = sorted(set(first))
        overlay = groups_overlay(
            table.take(preview.ids), numbers, [marked[n] for n in numbers], *_traits(seen.picture)
        )
        return overlay | doubt_overlay(preview.doubt, seen.stride)

    def counted(self, view: View, lesson: Lesson) -> Overlay | None:
        """The slice's objects, and the number in the whole picture or stack."""
        found = self._objects(view.input, lesson)
        if found is None:
            return None
        stride = self._prepared(view.input).stride
        return {"ids": pack(found[0][view.slice, ::stride, ::stride]), "count": found[1]}

    def cutout(self, view: View, lesson: Lesson, kind: int) -> np.ndarray:
        """(H, W, 4): a kind, with any of the same name, matted as `--subject` does."""
        from dpseg.subject.matting import cut_out
        from dpseg.subject.pixels import main_pieces

        seen, model = self._prepared(view.input), self._model_for(view.input, lesson)
        if model is None or kind not in model.ids:
            raise RequestError("this kind has no strokes")
        first = np.array(lesson.joined(model.ids))
        alike = np.array(model.ids)[first == first[model.ids.index(kind)]]
        marks = self._marks_of(view.input, lesson)
        ids = model.apply(seen, marks, self._threads).ids[view.slice]
        picture = self._pictures.read(view.input).plane(view.slice)
        valid = None if picture.valid is None else picture.valid[0]
        mask = np.isin(ids, alike)
        sure = None if marks is None else mask & (marks[view.slice] > 0)
        return cut_out(display(picture)[0], main_pieces(mask, mask, sure), valid)

    def survey(self, one: Input, lesson: Lesson) -> dict[str, Any] | None:
        """A picture's shares by kind, and how far to trust them. None if nothing is marked."""
        if (model := self._model(lesson.strokes, lesson.discover, None)) is None:
            return None
        seen = self._surveyed.get(one) or self._prepare_quietly(one)
        held = sum(kept.picture.samples.nbytes + _PLANE_BYTES for kept in self._surveyed.values())
        if held < _SURVEYED_BYTES:
            self._surveyed[one] = seen
        own = dict(lesson.strokes).get(one)
        shares, assessment = model.survey(seen, rasterise(own, seen.picture.shape) if own else None)
        totals = np.bincount(lesson.joined(model.ids), shares)
        return {
            "shares": [(n, float(totals[n])) for n in sorted(set(lesson.joined(model.ids)))],
            "doubt": assessment.doubt,
            "warning": " ".join(assessment.warnings),
        }

    def notes(self, one: Input) -> list[tuple[str, str]]:
        """Each of the reader's notes, after its class on the page."""
        notes = self._pictures.read(one).notes
        return [("warning" if isinstance(note, WarningNote) else "", note) for note in notes]

    def _find(self, one: Input) -> Grouping:
        mixture, steps = self._settings.mixture, count(1)
        total = mixture.most_iters * mixture.chains

        def progress(_: int) -> None:
            if (step := next(steps)) % (total // 20 + 1) == 0:
                advance(0.8 * step / total)  # Labels and groups follow the chains.

        plain = self._settings.counting(None)
        settings = replace(plain, regions=False, subject=False, discover=False, names=None)
        with self._working(one, "Finding groups…") as advance:
            found = stages.run(self._pictures.read(one), settings, None, self._threads, progress)
        assert found.grouped.grouping is not None
        return found.grouped.grouping

    def _prepare(self, one: Input) -> Prepared:
        with self._working(one, f"Preparing {one.source.name}…"):
            return self._prepare_quietly(one, self._threads)

    def _prepare_quietly(self, one: Input, threads: int = 1) -> Prepared:
        settings, features = self._settings, None
        picture = self._pictures.read_as_one_of_many(one)
        if settings.features == PRETRAINED:  # Marks have textures of their own.
            extractor = draw_sample(picture, settings, threads).extractor
            features = extractor.map(picture, settings, threads)
        return prepare(picture, features, threads=threads)

    def _warm_up(self, seen: Prepared, index: int) -> None:
        """Do once what a stroke would, so that the first does not wait for kernels to load."""
        usable = np.flatnonzero(seen.picture.usable_in((slice(index, index + 1),)))
        marks = np.zeros(seen.picture.shape, np.uint8)
        if len(usable):
            marks[index].flat[usable[[0, -1]]] = 1, 2
            MarkModel.of([summary_of(seen, marks)]).preview(seen, marks, index)

    def _rasterise(self, one: Input, strokes: Strokes) -> np.ndarray:
        return rasterise(strokes, self._prepared(one).picture.shape)

    def _marks_of(self, one: Input, lesson: Lesson) -> np.ndarray | None:
        strokes = dict(lesson.strokes).get(one)
        return self._marks(one, strokes) if strokes else None

    def _take_sample(
        self, one: Input, strokes: Strokes, discover: bool, carry: bool
    ) -> MarksSummary:
        if not strokes:  # Not kept, so that the picture on show stays prepared
            return summary_of(self._prepare(one), None, discover)
        return summary_of(self._prepared(one), self._marks(one, strokes), discover, carry)

    def _model_for(self, one: Input, lesson: Lesson) -> MarkModel | None:
        """It labels this picture as the whole model does, but lacks what it teaches the others."""
        return self._model(
            lesson.strokes, lesson.discover, one if one in dict(lesson.strokes) else None
        )

    def _fit(
        self, strokes: tuple[tuple[Input, Strokes], ...], discover: bool, shown: Input | None
    ) -> MarkModel | None:
        parts = [self._sample(one, own, discover, one != shown) for one, own in strokes]
        if not any(part.picture.ids for part in parts):
            return None
        # A first stroke implies discovery too, but must not wait for a whole folder to be read.
        for one in self._pictures.searched(dict(strokes)) if discover else ():
            with suppress(InputError):
                parts.append(self._sample(one, (), discover, True))
        return MarkModel.of(parts, discover)

    def _find_objects(self, one: Input, lesson: Lesson) -> tuple[np.ndarray, int] | None:
        from dpseg.objects.counting import count_objects
        from dpseg.objects.targets import target_of

        model = self._model_for(one, lesson)
        if model is None:
            return None
        kinds = [number for number, marked in zip(model.ids, model.marked, strict=True) if marked]
        settings = lesson.settings(self._settings, kinds)
        if settings.objects is None:
            return None
        seen = self._prepared(one)
        with self._working(one, "Counting objects…"):
            grouping = model.apply(seen, self._marks_of(one, lesson), self._threads)
            names, _ = names_for(len(model.ids), settings.names, ())
            target = target_of(seen.picture, *joined(grouping, names), settings)
            counted = count_objects(target, settings, self._threads)
        return counted.ids, len(counted.confidence)


def _shown_shape(picture: Picture) -> tuple[int, int]:
    return shrunk(picture.height, picture.width, PAGE_PIXELS, LONGEST_SIDE)


def _traits(picture: Picture) -> tuple[bool, bool]:
    """Whether it has several slices, and whether some of its pixels are not usable."""
    return picture.slices > 1, picture.valid is not None


def groups_overlay(
    ids: np.ndarray, numbers: Sequence[int], marked: Sequence[bool], sliced: bool, masked: bool
) -> Overlay:
    """`ids` is (h, w), of a whole picture or of one slice, and `numbers` lists the groups."""
    pixels = np.bincount(ids.ravel(), minlength=max(numbers, default=0) + 1)[list(numbers)]
    shares = (pixels / max(pixels.sum(), 1)).tolist()
    whole = {
        (False, False): "",
        (False, True): "the usable pixels",
        (True, False): "this slice",
        (True, True): "this slice's usable pixels",
    }
    return {
        "height": ids.shape[0],
        "width": ids.shape[1],
        "ids": pack(ids),
        "entries": [
            {"id": number, "share": share, "marked": is_marked}
            for number, share, is_marked in zip(numbers, shares, marked, strict=True)
        ],
        "sharesOf": whole[sliced, masked],
    }


def doubt_overlay(doubt: np.ndarray, stride: int) -> Overlay:
    """Where a model is unsure, and the [x, y] at which it is least sure over some area.

    `doubt` is (h, w) from 0 to 1, at every `stride`-th row and column of the picture.
    """
    top, broad = np.quantile(systematic(doubt.ravel(), 20_000), 1 - np.array(_STRIPED))
    unsure = doubt >= max(np.clip(top, *_DOUBTS), broad)
    if not unsure.any():
        return {"unsure": None, "leastSure": None}
    side = max(1, round(np.sqrt(doubt.size) / _BLOCKS))
    starts = [np.arange(0, size, side) for size in doubt.shape]
    sums = np.add.reduceat(np.add.reduceat(doubt * unsure, starts[1], axis=1), starts[0], axis=0)
    corner = side * np.array(np.unravel_index(sums.argmax(), sums.shape))
    inside = np.argwhere(unsure[corner[0] : corner[0] + side, corner[1] : corner[1] + side])
    y, x = corner + inside[np.abs(inside - inside.mean(axis=0)).sum(axis=1).argmin()]
    return {"unsure": pack(unsure), "leastSure": [stride * float(x) + 0.5, stride * float(y) + 0.5]}
