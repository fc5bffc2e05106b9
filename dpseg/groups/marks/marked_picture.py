"""What a model keeps of each marked picture."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dpseg.groups.marks.shift import Shift
from dpseg.groups.marks.strokes import Points


@dataclass(frozen=True, eq=False)
class MarkedPicture:
    """A picture's strokes, and enough of the rest to compare other pictures with it.

    Attributes:
        strokes: Points on them.
        labelled: Points from all over each kind, as its own strokes label it; or none. They show
            a kind's whole range, up to its borders, where strokes show only its middle.
        shares: (K,) of the kinds among those, in order of id.
        appearance: (n, SCALES, F) a sample by area.
        within, variance: As in `Descriptors`.
        pixel_size: In metres, at the working size; None if the file gives none.
        key: Tells these strokes from any others.
        zoom: How many of its pixels spanned one at the working size; None in older models.
    """

    strokes: Points
    labelled: Points
    shares: np.ndarray
    appearance: np.ndarray
    within: np.ndarray
    variance: np.ndarray
    pixel_size: float | None
    key: str
    zoom: float | None = None

    @cached_property
    def ids(self) -> frozenset[int]:
        return frozenset(self.strokes.ids.tolist())

    @cached_property
    def strokes_only(self) -> Self:
        return replace(self, labelled=self.labelled[:0], shares=self.shares[:0])

    def renumbered(self, table: np.ndarray) -> Self:
        """With id i changed to `table[i]`."""
        strokes, labelled = (replace(p, ids=table[p.ids]) for p in (self.strokes, self.labelled))
        order = np.argsort(table[np.unique(self.labelled.ids)])
        return replace(self, strokes=strokes, labelled=labelled, shares=self.shares[order])

    def standard(self, shift: Shift) -> Self:
        """At the standard exposure."""
        return replace(
            self,
            strokes=shift.standard(self.strokes),
            labelled=shift.standard(self.labelled),
            appearance=shift.undone(self.appearance),
            within=self.within / np.outer(shift.gain, shift.gain),
            variance=self.variance / shift.gain**2,
        )


def ids_in(pictures: Sequence[MarkedPicture]) -> frozenset[int]:
    return frozenset().union(*(one.ids for one in pictures))


def key_of(strokes: Points) -> str:
    return hashlib.sha256(strokes.colours.astype("<f4").tobytes()).hexdigest()[:16]


def nearest_size(pictures: Sequence[MarkedPicture], size: float | None) -> float | None:
    """The pixel size among theirs that is nearest to this one, if any is known."""
    sizes = [one.pixel_size for one in pictures if one.pixel_size]
    return size and min(sizes, key=lambda its: abs(np.log(its / size)), default=None)
