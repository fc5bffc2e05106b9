"""Give a picture's pixels their kinds: all of them, or a screenful."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dpseg.arrays import strips
from dpseg.groups.doubt import Doubt, grid_stride, on_grid
from dpseg.groups.marks import kernels
from dpseg.groups.marks.alignment import Alignment
from dpseg.groups.marks.mixtures import Mixtures
from dpseg.groups.marks.prepared import Prepared
from dpseg.groups.marks.shift import Shift
from dpseg.groups.marks.stacking import READS, Scores, scores_of
from dpseg.runtime.cores import each


@dataclass(frozen=True, eq=False)
class Preview:
    """One slice at every `Prepared.stride`-th row and column.

    Attributes:
        ids: (h, w) uint16; 0 where there is no data.
        doubt: (h, w) from 0 to 1: one less the best kind's lead in probability over the next.
        shares: (G,) of the slice's usable pixels, in order of id.
    """

    ids: np.ndarray
    doubt: np.ndarray
    shares: np.ndarray


@dataclass(frozen=True, eq=False)
class Classifier:
    """A model's mixtures, as they bear on one picture.

    Attributes:
        marks: (slices, H, W) the picture's own, if it has any.
        shift: From the mixtures' exposure to the picture's.
        alignment: How that was found, if the picture has no strokes of its own.
    """

    seen: Prepared
    mixtures: Mixtures
    marks: np.ndarray | None = None
    shift: Shift | None = None
    alignment: Alignment | None = None
    _scores: dict[int, Scores] = field(default_factory=dict, init=False)

    @cached_property
    def ids(self) -> np.ndarray:
        return np.unique(self.mixtures.points.ids).astype(np.uint16)

    def scores(self, index: int) -> Scores:
        """Of a usable slice."""
        if index not in self._scores:
            plane, marks = self.seen.plane(index), None if self.marks is None else self.marks[index]
            self._scores[index] = scores_of(plane, self.mixtures, marks, self.shift)
        return self._scores[index]

    def label(self, last_marked: int, threads: int) -> tuple[np.ndarray, np.ndarray, Doubt]:
        """Every usable pixel's id (slices, H, W), each id's count, and the doubt."""
        seen, picture = self.seen, self.seen.picture
        ids, counts = np.zeros(picture.shape, np.uint16), np.zeros(int(self.ids[-1]) + 1, np.int64)
        across, inner = np.arange(picture.width), threads if picture.slices == 1 else 1
        stride = grid_stride(picture.shape)
        grid = np.zeros((3, *on_grid(ids, stride).shape), np.int32)

        def label_slice(index: int) -> list[np.ndarray]:
            plane, scores = seen.plane(index), self.scores(index)

            def label_strip(rows: slice) -> np.ndarray:
                if seen.stride == picture.slices == 1:
                    pixels = seen.previewed(index)[:, rows]
                else:
                    pixels = plane.pixels(np.arange(rows.start, rows.stop), across)
                some = on_grid(pixels[:, -rows.start % stride :], stride)
                grid[:, index, -(-rows.start // stride) :][:, : some.shape[1]] = some
                ids[index, rows] = found = self._decided(scores, pixels, (index, rows), last_marked)
                return np.bincount(found.ravel(), minlength=len(counts))

            return each(label_strip, strips(picture.shape[1:]), inner)

        usable = list(filter(seen.usable, range(picture.slices)))
        for parts in each(label_slice, usable, threads // inner):
            counts += sum(parts)
        doubt = Doubt(
            "marks",
            stride,
            np.searchsorted(np.append(0, self.ids), on_grid(ids, stride)).astype(np.uint16),
            lambda z, rows: self._scores.get(z, self._scores[usable[0]]).at(grid[:, z, rows]),
            marked=None if self.marks is None else self.marks == ids,
        )
        return ids, counts[self.ids], doubt

    def preview(self, last_marked: int, index: int) -> Preview:
        """One slice at about the size of a screen: the ids that `label` gives those pixels."""
        seen = self.seen
        where = np.s_[index, :: seen.stride, :: seen.stride]
        if not seen.usable(index):
            shape = seen.picture.samples[where].shape[:2]
            return Preview(np.zeros(shape, "u2"), np.zeros(shape, "f4"), np.zeros(len(self.ids)))
        pixels, scores = seen.previewed(index), self.scores(index)
        ids = self._decided(scores, pixels, where, last_marked)
        second, best = np.sort(np.pad(scores.chances, [(1, 0), (0, 0)]), axis=0)[-2:]
        doubt = (1 - best + second).clip(0, 1).take(pixels[0]) * (ids > 0)
        if self.marks is not None:
            doubt *= self.marks[where] == 0
        counts = np.bincount(ids.ravel(), minlength=int(self.ids[-1]) + 1)[self.ids]
        return Preview(ids, doubt, counts / max(counts.sum(), 1))

    def _decided(
        self, scores: Scores, pixels: np.ndarray, where: tuple[Any, ...], last_marked: int
    ) -> np.ndarray:
        """The ids of the pixels at `where`. Those that are marked keep their mark."""
        found, ids = np.empty(pixels.shape[1:], np.uint16), self.ids
        flat = np.ascontiguousarray(pixels).reshape(3, -1)
        kernels.decide(
            flat, scores.base, scores.weights, scores.evidence, READS, ids, found.ravel()
        )
        if self.marks is not None:
            given = self.marks[where].ravel()
            at = np.flatnonzero(given != 0)
            at = at[np.isin(given[at], ids[ids <= last_marked])]
            found.ravel()[at] = given[at]
        if (valid := self.seen.picture.valid) is not None:
            found *= valid[where]
        return found
