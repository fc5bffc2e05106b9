"""A picture made ready for marks, and the small summary of it that a model is fitted to."""

import math
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpseg.errors import InputError
from dpseg.features import FeatureMap
from dpseg.features.merge_tree import merge_tree
from dpseg.groups.marks.discovery import Unmarked, sample_unmarked
from dpseg.groups.marks.plane import Plane
from dpseg.groups.marks.reading import Marks
from dpseg.groups.marks.strokes import Marked, Points, sample_strokes
from dpseg.image import Picture
from dpseg.regions import Hierarchy
from dpseg.runtime.cores import each

PREVIEW_PIXELS = 800_000  # About a screen's
_KEPT_SLICES = 32  # Of a stack, in memory
_SEARCHED_SLICES = 5  # Of a stack, for kinds that nobody marked


@dataclass(frozen=True, eq=False)
class MarksSummary:
    """What one picture tells a model. It is small, and pickles.

    Attributes:
        points: Of its strokes.
        unmarked: Points from all over each of a few slices, among which to discover kinds.
        within, variance: As in `Descriptors`.
        colours: As in `Marks`.
    """

    points: Points
    unmarked: tuple[Unmarked, ...]
    within: np.ndarray
    variance: np.ndarray
    colours: dict[int, str]


class Prepared:
    """A picture's slices as superpixels, each worked out when it is first needed.

    Attributes:
        stride: A preview has every so many rows and columns.
    """

    def __init__(self, picture: Picture, tokens: np.ndarray | None, threads: int = 1) -> None:
        self.picture, self.tokens, self.threads = picture, tokens, threads
        self.stride = math.ceil(math.sqrt(picture.height * picture.width / PREVIEW_PIXELS))
        self._planes: dict[int, Plane] = {}
        self._previewed: tuple[int, np.ndarray] | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.picture, self.tokens, self.threads)

    def usable(self, index: int) -> bool:
        return self.picture.valid is None or bool(self.picture.valid[index].any())

    def plane(self, index: int, hierarchy: Hierarchy | None = None) -> Plane:
        """A slice, which must be `usable`. The last few that were asked for are kept."""
        plane = self._planes.get(index)
        if plane is None:
            picture = self.picture.plane(index)
            tokens = None if self.tokens is None else self.tokens[index]
            if hierarchy is None:
                threads = self.threads if self.picture.slices == 1 else 1
                hierarchy = merge_tree(picture, threads, embedding=tokens)
            plane = Plane.of(picture, hierarchy.tree, hierarchy.maps, tokens)
        with self._lock:
            self._planes.pop(index, None)
            self._planes[index] = plane
            if len(self._planes) > _KEPT_SLICES:
                del self._planes[next(iter(self._planes))]
        return plane

    def previewed(self, index: int) -> np.ndarray:
        """`Plane.pixels` of a slice, at every `stride`-th row and column."""
        last = self._previewed
        if last is None or last[0] != index:
            grid = (np.arange(0, size, self.stride) for size in self.picture.shape[1:])
            last = self._previewed = index, self.plane(index).pixels(*grid)
        return last[1]

    def summary(self, marks: Marks | np.ndarray | None, discover: bool = False) -> MarksSummary:
        """An array of `marks` is (slices, H, W) ids, with 0 for none.

        A picture with fewer than two marked kinds is always sampled for discovery too.
        """
        picture, colours = self.picture, {}
        if isinstance(marks, Marks):
            colours = marks.colours
            marks = marks.ids
        if marks is None:
            marks = np.broadcast_to(np.uint8(0), picture.shape)
        elif marks.shape != picture.shape:
            raise InputError(
                f"marks of shape {marks.shape} do not fit a picture of {picture.shape}"
            )
        usable = [index for index in range(picture.slices) if self.usable(index)]
        painted = [index for index in usable if marks[index].any()]
        count = min(len(usable), _SEARCHED_SLICES)
        searched = [usable[(2 * i + 1) * len(usable) // (2 * count)] for i in range(count)]

        def of_slice(index: int) -> tuple[Points, np.ndarray, np.ndarray]:
            plane = self.plane(index)
            points = sample_strokes(plane, Marked.of(plane, marks[index]))
            return points, plane.descriptors.within, plane.descriptors.variance

        strokes, within, variance = zip(
            *each(of_slice, painted or searched, self.threads), strict=True
        )
        points, unmarked = Points.joined(strokes), []
        if discover or len(np.unique(points.ids)) < 2:
            unmarked = each(lambda i: sample_unmarked(self.plane(i)), searched, self.threads)
        moments = np.mean(within, axis=0), np.mean(variance, axis=0)
        return MarksSummary(points, tuple(unmarked), *moments, colours)


def prepare(
    picture: Picture,
    features: FeatureMap | None = None,
    hierarchy: Hierarchy | None = None,
    threads: int = 1,
) -> Prepared:
    """Do what does not depend on the marks. A stack's slices wait until they are needed.

    Of `features`, only a pretrained network's tokens are used. A `hierarchy` saves building one.
    """
    prepared = Prepared(picture, None if features is None else features.embedding, threads)
    if picture.slices == 1:
        prepared.plane(0, hierarchy)
    return prepared
