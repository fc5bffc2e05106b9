"""The marked pictures that a model keeps, and how they are brought to bear on one picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dpseg.groups.marks import discovery
from dpseg.groups.marks.assessment import Assessment, assess
from dpseg.groups.marks.labelling import Classifier
from dpseg.groups.marks.marked_picture import MarkedPicture, ids_in, nearest_size
from dpseg.groups.marks.marks import LARGEST_ID
from dpseg.groups.marks.pool import pool_of
from dpseg.groups.marks.prepared import Prepared
from dpseg.groups.marks.records import picture_from_record, picture_record
from dpseg.groups.marks.strokes import Points
from dpseg.groups.marks.summary import MarksSummary, marked_picture

MOST_PICTURES = 16  # But for those that add a kind. Any other's strokes serve only itself.


@dataclass(frozen=True, eq=False)
class Examples:
    """The best marked pictures come first. Each is at its own exposure."""

    pictures: tuple[MarkedPicture, ...]

    @classmethod
    def of(cls, pictures: Sequence[MarkedPicture]) -> Self:
        """A picture's labelled points count only if it is marked in earnest, with every kind."""
        ranked = sorted(pictures, key=lambda one: (-len(one.ids), -len(one.strokes)))
        ids = ids_in(ranked)
        kept, known = list[MarkedPicture](), set[int]()
        for one in ranked:
            if len(kept) < MOST_PICTURES or one.ids - known:
                whole = one.ids == ids and 2 * len(one.strokes) >= len(ranked[0].strokes)
                kept.append(one if whole else one.strokes_only)
                known |= one.ids
        return cls(tuple(kept))

    @property
    def strokes(self) -> list[Points]:
        return [one.strokes for one in self.pictures]

    def with_discoveries(self, parts: Sequence[MarksSummary]) -> Self:
        """New kinds get strokes of their own, as if in the first picture."""
        pool, unmarked = pool_of([one.strokes_only for one in self.pictures]), []
        shifts = {one.key: shift for one, shift in zip(self.pictures, pool.shifts, strict=True)}
        for picture, samples in ((part.picture, part.unmarked) for part in parts if part.unmarked):
            shift = shifts.get(picture.key) or pool.align(picture.appearance).shift
            unmarked += [replace(some, points=shift.standard(some.points)) for some in samples]
        found = discovery.discover(pool.stroke_mixtures, unmarked) if unmarked else []
        if not (found := found[: LARGEST_ID - max(pool.ids)]):
            return self
        first, *others = (one.strokes_only for one in self.pictures)
        return type(self)((replace(first, strokes=Points.joined([first.strokes, *found])), *others))

    def classifier(self, seen: Prepared, marks: np.ndarray | None) -> Classifier:
        """`marks` (slices, H, W) are the picture's own, if it has any."""
        if seen.whole is None:
            seen = seen.at_pixel_size(nearest_size(self.pictures, seen.pixel_size))
        if marks is not None and seen.whole is None and (own := self._own(seen, marks)):
            others = [one for one in self.pictures if one.key != own.key]
            # The others set the standard if they can, since their pool outlasts a new stroke.
            place = len(others) if ids_in(others) >= own.ids else 0
            pool = pool_of(others[:place])
            for one in (own, *others[place:]):
                pool = pool.joined(one)
            mixtures = pool.stroke_mixtures if own.ids == pool.ids else pool.mixtures
            return Classifier(seen, mixtures, marks, pool.shifts[place])
        pool = pool_of(self.pictures)
        alignment = pool.align(
            seen.appearance(seen.sampled()) if seen.whole is None else seen.whole
        )
        return Classifier(seen, pool.mixtures, marks, alignment.shift, alignment)

    def assess(self, classifier: Classifier) -> Assessment:
        return assess(self.pictures, classifier)

    def _own(self, seen: Prepared, marks: np.ndarray) -> MarkedPicture | None:
        """The picture's strokes on the model's kinds, and those of any discovered in it."""
        own = marked_picture(seen, marks)
        for one in self.pictures:
            if one.key == own.key:
                return one.strokes_only
        known = np.isin(own.strokes.ids, np.concatenate([some.ids for some in self.strokes]))
        strokes = own.strokes[known]
        width = self.pictures[0].strokes.tokens.shape[1]
        strokes = replace(strokes, tokens=strokes.tokens[:, :width])
        return replace(own, strokes=strokes, labelled=strokes[:0]) if len(strokes) else None

    def record(self) -> dict[str, Any]:
        first, *others = map(picture_record, self.pictures)
        return first | {"other_pictures": others}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        pictures = tuple(map(picture_from_record, [record, *record["other_pictures"]]))
        if len({(one.variance.shape, one.strokes.tokens.shape[1]) for one in pictures}) != 1:
            raise ValueError("the marked pictures do not fit together")
        return cls(pictures)
