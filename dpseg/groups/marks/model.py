"""The model that marks teach: fit it, label pictures with it, and store it."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from dpseg.arrays import strips
from dpseg.classes import Classes
from dpseg.errors import InputError, SettingError, WarningNote
from dpseg.features import lab_of
from dpseg.groups.base import Evidence, Grouping
from dpseg.groups.doubt import Doubt, grid_stride, on_grid
from dpseg.groups.marks import discovery, kernels
from dpseg.groups.marks.descriptors import LAYOUT, SCALES, columns
from dpseg.groups.marks.mixtures import Mixtures
from dpseg.groups.marks.plane import Plane
from dpseg.groups.marks.prepared import MarksSummary, Prepared, prepare
from dpseg.groups.marks.reading import LARGEST_ID, MOST_KINDS, Marks, matching, shared_colours
from dpseg.groups.marks.stacking import READS, WEIGHTS, Inputs, Scores, fitted_stages
from dpseg.groups.marks.strokes import Marked, Points
from dpseg.image import to_srgb
from dpseg.regions import cost, tokens
from dpseg.runtime.cores import each
from dpseg.settings import Settings

T = TypeVar("T")
Given = Marks | np.ndarray | None

_POINTS, _LEAST_POINTS = 640, 36  # Of all kinds together, and of each
_SEARCHED = 12  # Unmarked pictures, at most, in which new kinds are looked for
_FOR_COLOURS = 1 << 15  # Pixels that the groups' mean colours are taken over


@dataclass(frozen=True, eq=False)
class Preview:
    """One slice at every `Prepared.stride`-th row and column.

    Attributes:
        ids: (h, w) uint16; 0 where there is no data.
        doubt: (h, w) from 0 to 1: one less the best kind's lead in probability over the next.
        shares: (G,) of the slice's usable pixels, in the order of `MarkModel.ids`.
    """

    ids: np.ndarray
    doubt: np.ndarray
    shares: np.ndarray


def discovers(parts: Sequence[MarksSummary], discover: bool) -> bool:
    """Whether a fit will look for new kinds: if asked to, or if only one is marked."""
    return discover or len({int(n) for one in _renumbered(parts)[0] for n in one.ids}) < 2


def searched(unmarked: Sequence[T]) -> Sequence[T]:
    """Of a folder's unmarked pictures, in order of path, those in which to look for new kinds."""
    return unmarked[:: len(unmarked) // _SEARCHED + 1]


@dataclass(frozen=True, eq=False)
class MarkModel:
    """The marked kinds, and any that were discovered. It is a function of the marks alone.

    Attributes:
        last_marked: The largest id that was marked. Discovered kinds follow it.
        colours: For painted marks, each id's paint as #rrggbb.
    """

    name: ClassVar[str] = "marks"
    supervised: ClassVar[bool] = True

    mixtures: Mixtures
    last_marked: int
    colours: dict[int, str]

    @classmethod
    def fit(cls, seen: Evidence, settings: Settings) -> tuple[Self, Grouping]:
        model = cls.of([cls.summarise(seen, settings)], settings.discover)
        return model, model.label(seen, settings)

    @classmethod
    def summarise(cls, seen: Evidence, settings: Settings) -> MarksSummary:
        return _prepared(seen).summary(seen.marks, settings.discover)

    @classmethod
    def fit_shared(
        cls, parts: Sequence[MarksSummary], classes: Classes, settings: Settings
    ) -> Self:
        return cls.of(parts, settings.discover)

    @classmethod
    def of(cls, parts: Sequence[MarksSummary], discover: bool = False) -> Self:
        """Learn from the strokes of all the pictures."""
        painted = [part for part in parts if len(part.points)]
        if not painted:
            raise InputError("--marks: no usable pixel is marked")
        if len({part.variance.shape for part in parts}) > 1:
            raise InputError("--marks: the images do not all have the same bands")
        strokes, colours = _renumbered(painted)
        points = Points.joined(strokes)
        if len(np.unique(points.ids)) > MOST_KINDS:
            raise InputError(f"--marks: more than {MOST_KINDS} kinds are marked")
        within = np.mean([part.within for part in painted], axis=0).astype(np.float32)
        variance = np.mean([part.variance for part in painted], axis=0).astype(np.float32)
        last, points = int(points.ids.max()), _thinned(points)
        unmarked = [some for part in parts for some in part.unmarked]
        if unmarked and discovers(parts, discover):
            found = discovery.discover(Mixtures(points, within, variance), unmarked)
            points = Points.joined([points, *found[: LARGEST_ID - last]])
        return cls(Mixtures(points, within, variance), last, colours)

    @property
    def ids(self) -> tuple[int, ...]:
        return tuple(np.unique(self.mixtures.points.ids).tolist())

    @property
    def marked(self) -> tuple[bool, ...]:
        return tuple(number <= self.last_marked for number in self.ids)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def weights(self) -> tuple[str, ...]:
        return WEIGHTS, *cost.WEIGHTS, *(tokens.WEIGHTS if self.mixtures.points.tokens.size else ())

    def label(self, seen: Evidence, settings: Settings) -> Grouping:
        if settings.group_count is not None:
            raise SettingError(
                "--groups and a --model that was taught by marks cannot be combined; "
                "--discover finds more kinds"
            )
        return self.apply(_prepared(seen), seen.marks, seen.threads)

    def apply(self, seen: Prepared, given: Given = None, threads: int = 1) -> Grouping:
        """Every usable pixel's kind. `given` are this picture's own marks, if it has any."""
        picture, marks = seen.picture, self._ids_of(given)
        ids, counts = np.zeros(picture.shape, np.uint16), np.zeros(self.ids[-1] + 1, np.int64)
        across, inner = np.arange(picture.width), threads if picture.slices == 1 else 1
        stride, scored = grid_stride(picture.shape), dict[int, Scores]()
        grid = np.zeros((3, *on_grid(ids, stride).shape), np.int32)

        def label_slice(index: int) -> list[np.ndarray]:
            plane = seen.plane(index)
            scored[index] = scores = self._scores(plane, None if marks is None else marks[index])

            def label_strip(rows: slice) -> np.ndarray:
                if seen.stride == picture.slices == 1:
                    pixels = seen.previewed(index)[:, rows]
                else:
                    pixels = plane.pixels(np.arange(rows.start, rows.stop), across)
                some = on_grid(pixels[:, -rows.start % stride :], stride)
                grid[:, index, -(-rows.start // stride) :][:, : some.shape[1]] = some
                ids[index, rows] = found = self._decided(seen, scores, pixels, marks, (index, rows))
                return np.bincount(found.ravel(), minlength=len(counts))

            return each(label_strip, strips(picture.shape[1:]), inner)

        usable = filter(seen.usable, range(picture.slices))
        for parts in each(label_slice, usable, threads // inner):
            counts += sum(parts)
        notes = list(given.notes if isinstance(given, Marks) else ())
        if len(self.ids) == 1:
            notes.append(WarningNote("only one kind is marked, and nothing differs from it"))
        if self._has_others(given):
            notes.append(
                WarningNote(
                    "some marks are not used: they are masked, or of kinds that the model lacks"
                )
            )
        counts, colours = counts[list(self.ids)], self._mean_colours(seen, ids)
        doubt = Doubt(
            "marks",
            stride,
            np.searchsorted([0, *self.ids], on_grid(ids, stride)).astype(np.uint16),
            lambda z, rows: scored.get(z, next(iter(scored.values()))).at(grid[:, z, rows]),
            marked=None if marks is None else marks == ids,
        )
        kinds = self.ids, self.marked, self.colours
        return Grouping(ids, counts, colours, tuple(notes), *kinds, doubt=doubt)

    def preview(self, seen: Prepared, given: Given = None, index: int = 0) -> Preview:
        """One slice at about the size of a screen: the ids that `apply` gives those pixels."""
        where, marks = np.s_[index, :: seen.stride, :: seen.stride], self._ids_of(given)
        if not seen.usable(index):
            shape = seen.picture.samples[where].shape[:2]
            return Preview(np.zeros(shape, "u2"), np.zeros(shape, "f4"), np.zeros(len(self.ids)))
        pixels = seen.previewed(index)
        scores = self._scores(seen.plane(index), None if marks is None else marks[index])
        ids = self._decided(seen, scores, pixels, marks, where)
        second, best = np.sort(np.pad(scores.chances, [(1, 0), (0, 0)]), axis=0)[-2:]
        doubt = (1 - best + second).clip(0, 1).take(pixels[0]) * (ids > 0)
        if marks is not None:
            doubt *= marks[where] == 0
        counts = np.bincount(ids.ravel(), minlength=self.ids[-1] + 1)[list(self.ids)]
        return Preview(ids, doubt, counts / max(counts.sum(), 1))

    def _ids_of(self, given: Given) -> np.ndarray | None:
        return given.renumbered(self.colours) if isinstance(given, Marks) else given

    def _has_others(self, given: Given) -> bool:
        if isinstance(given, Marks) and given.colours and self.colours:
            return not matching(given.colours, self.colours)[1:].all()
        ids = given.ids if isinstance(given, Marks) else given
        return ids is not None and not np.isin(ids[ids != 0], self.ids[: sum(self.marked)]).all()

    def _scores(self, plane: Plane, marks: np.ndarray | None) -> Scores:
        if plane.descriptors.variance.shape != self.mixtures.variance.shape:
            raise InputError("its bands are not those of the marked images")
        if len(self.ids) == 1:
            return Scores.of_one_kind(len(plane.graph))
        marked = None if marks is None else Marked.of(plane, marks)
        return Inputs.of(plane, self.mixtures, marked).scores(fitted_stages())

    def _decided(
        self,
        seen: Prepared,
        scores: Scores,
        pixels: np.ndarray,
        marks: np.ndarray | None,
        where: tuple[Any, ...],
    ) -> np.ndarray:
        """The ids of the pixels at `where`. Those that are marked keep their mark."""
        found, ids = np.empty(pixels.shape[1:], np.uint16), np.array(self.ids, np.uint16)
        flat = np.ascontiguousarray(pixels).reshape(3, -1)
        kernels.decide(
            flat, scores.base, scores.weights, scores.evidence, READS, ids, found.ravel()
        )
        if marks is not None:
            given = marks[where].ravel()
            at = np.flatnonzero(given != 0)
            at = at[np.isin(given[at], ids[ids <= self.last_marked])]
            found.ravel()[at] = given[at]
        if seen.picture.valid is not None:
            found *= seen.picture.valid[where]
        return found

    def _mean_colours(self, seen: Prepared, ids: np.ndarray) -> np.ndarray:
        """(G, 3) uint8 mean colours. A kind that is absent here has that of its strokes."""
        lab = lab_of(seen.picture).means(ids, self.ids, _FOR_COLOURS)
        strokes = self.mixtures.weights @ self.mixtures.points.shown
        return to_srgb(np.where(np.isnan(lab), strokes, lab), "lab")

    def record(self) -> dict[str, Any]:
        """As plain data. Arrays are little-endian float32, in base 64."""
        mixtures = self.mixtures
        arrays = vars(mixtures.points) | {"within": mixtures.within, "variance": mixtures.variance}
        stored = {
            name: {"shape": a.shape, "data": base64.b64encode(a.astype("<f4").tobytes()).decode()}
            for name, a in arrays.items()
        }
        colours = {str(number): colour for number, colour in self.colours.items()}
        return {"last_marked": self.last_marked, "colours": colours, "arrays": stored}

    @classmethod
    def from_record(cls, record: dict[str, Any], dimensions: int) -> Self:
        def array(name: str) -> np.ndarray:
            values = np.frombuffer(base64.b64decode(record["arrays"][name]["data"]), "<f4")
            if not np.isfinite(values).all():
                raise ValueError(f"the marks' {name} are not finite")
            whole = name in ("ids", "strokes", "pieces")
            shape = record["arrays"][name]["shape"]
            return values.reshape(shape).astype(np.int64 if whole else np.float32)

        points = Points(*(array(field.name) for field in fields(Points)))
        within, variance = array("within"), array("variance")
        count, features = len(points), len(variance)
        shapes = [
            *[(count,)] * 3,
            (count, 3),
            (count, 2, columns(features)["colour"].stop),
            (count, len(SCALES), features),
            (count, len(LAYOUT)),
            (count, *points.tokens.shape[-1:]),
        ]
        if [a.shape for a in vars(points).values()] != shapes or within.shape != (features,) * 2:
            raise ValueError("the marks' arrays do not fit together")
        ids = points.ids
        if not count or (np.diff(ids) < 0).any() or ids[0] < 1 or ids[-1] > LARGEST_ID:
            raise ValueError("the marks' ids are impossible")
        colours = {int(number): colour for number, colour in dict(record["colours"]).items()}
        if not all(re.fullmatch("#[0-9a-f]{6}", colour) for colour in colours.values()):
            raise ValueError("the marks' colours are not #rrggbb")
        return cls(Mixtures(points, within, variance), int(record["last_marked"]), colours)


def _prepared(seen: Evidence) -> Prepared:
    """Worked out once for a picture, however often its marks change."""
    if "prepared" not in seen.kept:
        features = seen.features
        seen.kept["prepared"] = prepare(features.picture, features, seen.hierarchy, seen.threads)
    return seen.kept["prepared"]


def _renumbered(parts: Sequence[MarksSummary]) -> tuple[list[Points], dict[int, str]]:
    """Each picture's points, with one id for one paint in all of them; and those paints."""
    colours = shared_colours([part.colours for part in parts])
    return [
        replace(part.points, ids=matching(part.colours, colours)[part.points.ids])
        if part.colours
        else part.points
        for part in parts
    ], colours


def _thinned(points: Points) -> Points:
    """In order of id, and not too many. A kind's strokes share its points equally."""
    ids, kept = np.unique(points.ids), []
    for number in ids:
        own = np.flatnonzero(points.ids == number)
        _, first, stroke, sizes = np.unique(points.strokes[own], True, True, True)
        # A golden-ratio sequence ranks a stroke's points so that the first few span it.
        turn = (np.arange(len(own)) - first[stroke]) * 0.618 % 1
        rank = np.empty(len(own), np.int64)
        rank[np.lexsort((turn, stroke))] = np.arange(len(own)) - np.repeat(first, sizes)
        order = np.lexsort((stroke * 0.618 % 1, rank))
        kept.append(np.sort(own[order[: max(_POINTS // len(ids), _LEAST_POINTS)]]))
    return points[np.concatenate(kept)]
