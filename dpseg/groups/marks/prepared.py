"""A picture made ready for marks: all that is worked out once, and read after each stroke."""

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from dpseg.features import FeatureMap
from dpseg.features.merge_tree import merge_tree
from dpseg.groups.marks.plane import Plane
from dpseg.image import Picture
from dpseg.regions import Hierarchy, working_shape
from dpseg.runtime.cores import each
from dpseg.sampling import thinned

PREVIEW_PIXELS = 800_000  # About a screen's
_KEPT_SLICES = 32  # Of a stack, in memory
_SAMPLED_SLICES = 5  # Of a stack, that stand for all of it
_SAMPLED = 192  # Superpixels that stand for a picture, when it is aligned
_SAME_SIZE = 1.2  # Pixel sizes within this ratio count as equal.
_MOST_ENLARGED = 2  # The working size's sides may grow so many times, to match a pixel size.


class Prepared:
    """A picture's slices as superpixels, each worked out when it is first needed.

    Attributes:
        stride: A preview has every so many rows and columns.
        shape: The working size, at which texture and shape are seen.
        whole: If this is a part of a picture, that one's `appearance`, by which it is aligned.
    """

    def __init__(
        self,
        picture: Picture,
        tokens: np.ndarray | None,
        threads: int = 1,
        shape: tuple[int, int] | None = None,
    ) -> None:
        self.shape = shape or working_shape(picture.height, picture.width)
        self.picture, self.tokens, self.threads = picture, tokens, threads
        self.stride = math.ceil(math.sqrt(picture.height * picture.width / PREVIEW_PIXELS))
        self.whole: np.ndarray | None = None
        self._planes: dict[int, Plane] = {}
        self._previewed: tuple[int, np.ndarray] | None = None
        self._rescaled: Prepared | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.picture, self.tokens, self.threads, self.shape)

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
                hierarchy = merge_tree(picture, threads, embedding=tokens, shape=self.shape)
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

    def sampled(self) -> list[int]:
        """A few usable slices, evenly spread."""
        usable = list(filter(self.usable, range(self.picture.slices)))
        count = min(len(usable), _SAMPLED_SLICES)
        return [usable[(2 * i + 1) * len(usable) // (2 * count)] for i in range(count)]

    def appearance(self, slices: Sequence[int]) -> np.ndarray:
        """(n, SCALES, F) of superpixels that are drawn by area, evenly from dark to bright."""
        planes = each(self.plane, thinned(list(slices), _SAMPLED_SLICES), self.threads)
        appearance = np.concatenate([plane.descriptors.appearance for plane in planes])
        areas = np.concatenate([plane.graph.area * plane.picture.usable for plane in planes])
        order = np.argsort(appearance[:, 0, 0], kind="stable")
        reached = np.cumsum(areas[order], dtype=float)
        drawn = np.searchsorted(reached, (np.arange(_SAMPLED) + 0.5) / _SAMPLED * reached[-1])
        return appearance[order[drawn]]

    @property
    def pixel_size(self) -> float | None:
        """In metres, at the working size."""
        size = self.picture.spatial.pixel_size
        if not (size := size and size.to("m")):
            return None
        picture = self.picture
        return math.sqrt(size.x * size.y * picture.height * picture.width / math.prod(self.shape))

    def at_pixel_size(self, wanted: float | None) -> "Prepared":
        """With a working size whose pixels are as near to that size as the picture allows."""
        own, picture = self.pixel_size, self.picture
        if not own or not wanted or 1 / _SAME_SIZE < own / wanted < _SAME_SIZE:
            return self
        zoom = max(min(own / wanted, _MOST_ENLARGED), 32 / min(self.shape))
        height, width = (
            min(max(round(side * zoom), 1), full)
            for side, full in zip(self.shape, picture.shape[1:], strict=True)
        )
        if (height, width) == self.shape:
            return self
        if self._rescaled is None or self._rescaled.shape != (height, width):
            self._rescaled = Prepared(picture, self.tokens, self.threads, (height, width))
        return self._rescaled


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
