"""Several marked pictures at one exposure, and the mixtures that they give together."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dpseg.groups.marks.alignment import Alignment, Kinds
from dpseg.groups.marks.marked_picture import MarkedPicture, ids_in
from dpseg.groups.marks.mixtures import Mixtures
from dpseg.groups.marks.shift import Shift
from dpseg.groups.marks.strokes import Points, balanced

_CENTRES = 96  # Of the kinds together, for aligning
_SHARED_POINTS = 420  # Of several pictures' strokes. Fewer than of one, to make up for aligning.


@dataclass(frozen=True, eq=False)
class Pool:
    """The first picture's exposure is the standard. Each other is aligned to those before it.

    Attributes:
        pictures: At the standard exposure.
        shifts: That each had.
    """

    pictures: tuple[MarkedPicture, ...] = ()
    shifts: tuple[Shift, ...] = ()

    def joined(self, picture: MarkedPicture) -> Self:
        if len(picture.shares) and picture.ids == self.ids and self.usual is not None:
            shift = self._kinds.by_moments(picture.appearance, picture.shares)
        else:
            shift = self.align(picture.appearance, picture.strokes).shift
        return type(self)((*self.pictures, picture.standard(shift)), (*self.shifts, shift))

    def align(self, appearance: np.ndarray, strokes: Points | None = None) -> Alignment:
        """As `Kinds.align`. One kind alone cannot tell a shift from another kind."""
        if len(self.ids) < 2:
            return Alignment(Shift.none(appearance.shape[2]), np.ones(1), 0.0, 0.0)
        return self._kinds.align(appearance, strokes)

    @cached_property
    def ids(self) -> frozenset[int]:
        return ids_in(self.pictures)

    @cached_property
    def mixtures(self) -> Mixtures:
        """For a picture that lacks strokes of its own. A view is judged by a picture left out."""
        parts = [Points.joined([one.strokes, one.labelled]) for one in self.pictures]
        points = balanced(Points.joined(parts))
        ends = np.cumsum([part.strokes.max(initial=-1) + 1 for part in parts])
        return Mixtures(points, *self._moments, np.searchsorted(ends, points.strokes, "right"))

    @cached_property
    def stroke_mixtures(self) -> Mixtures:
        """For a picture in which every kind is marked, whose strokes the rest must not swamp."""
        points = Points.joined([one.strokes for one in self.pictures])
        points = balanced(points, _SHARED_POINTS) if len(self.pictures) > 1 else balanced(points)
        return Mixtures(points, *self._moments)

    @property
    def _moments(self) -> tuple[np.ndarray, np.ndarray]:
        within, variance = zip(*((one.within, one.variance) for one in self.pictures), strict=True)
        return np.mean(within, axis=0, dtype="f4"), np.mean(variance, axis=0, dtype="f4")

    @property
    def usual(self) -> np.ndarray | None:
        """(K,) the kinds' mean shares, in the pictures that are labelled with all of them."""
        shares = [one.shares for one in self._whole]
        return np.mean(shares, axis=0, dtype=float) if shares else None

    @property
    def _whole(self) -> list[MarkedPicture]:
        return [one for one in self.pictures if len(one.shares) == len(self.ids)]

    @cached_property
    def _kinds(self) -> Kinds:
        parts = [one.labelled for one in self._whole] or [one.strokes for one in self.pictures]
        points = Points.joined(parts)
        return Kinds(points[_evenly(points.ids)], self.usual, self.shifts)


@functools.lru_cache(40)
def _pool_of(pictures: tuple[MarkedPicture, ...]) -> Pool:
    return _pool_of(pictures[:-1]).joined(pictures[-1]) if pictures else Pool()


def pool_of(pictures: Sequence[MarkedPicture]) -> Pool:
    """Recent ones are kept, so that a new stroke on the last picture aligns only that."""
    return _pool_of(tuple(pictures))


def _evenly(ids: np.ndarray) -> np.ndarray:
    """The places of about as many points of each kind."""
    each = [np.flatnonzero(ids == number) for number in np.unique(ids)]
    return np.concatenate([own[:: len(own) // max(_CENTRES // len(each), 8) + 1] for own in each])
