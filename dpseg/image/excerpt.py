"""Windows of a picture, which are read without the rest."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from dpseg.errors import InputError, one_line

_BLOCK = 4096  # The side of what is decoded at once


class DamagedTileError(InputError):
    """A part of a file cannot be decoded. The message says where."""


class Window(NamedTuple):
    top: int
    left: int
    height: int
    width: int

    @property
    def box(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)

    @property
    def place(self) -> str:
        """In words."""
        rows, columns = self.box
        return f"x {columns.start} to {columns.stop}, y {rows.start} to {rows.stop}"

    def grown(self, margin: int, shape: tuple[int, ...], stride: int = 1) -> "Window":
        """Within a picture of this shape, and starting at a multiple of `stride`."""
        top, left = (max(start - margin, 0) // stride * stride for start in self[:2])
        bottom, right = (
            min(one.stop + margin, side) for one, side in zip(self.box, shape, strict=True)
        )
        return Window(top, left, bottom - top, right - left)

    def within(self, other: "Window") -> "Window":
        """Counted from the other's corner."""
        return self._replace(top=self.top - other.top, left=self.left - other.left)

    def tiles(self, side: int) -> Iterator["Window"]:
        """In reading order. The last of a row or a column may be smaller."""
        rows, columns = self.box
        for top, left in product(
            range(rows.start, rows.stop, side), range(columns.start, columns.stop, side)
        ):
            yield Window(top, left, min(side, rows.stop - top), min(side, columns.stop - left))


class Excerpt(NamedTuple):
    """Windows of one size, which become slices. Of each, every `stride`-th row and column is kept.

    Attributes:
        whole: The picture's height and width, once it has been opened.
    """

    windows: tuple[Window, ...]
    stride: int = 1
    whole: tuple[int, int] = (0, 0)

    def of(self, height: int, width: int) -> "Excerpt":
        """In a picture of this size. Raises InputError if another was expected."""
        if self.whole not in ((0, 0), (height, width)):
            raise InputError(
                f"it is {width} x {height}, but the image is {self.whole[1]} x {self.whole[0]}"
            )
        windows = tuple(one.grown(0, (height, width)) for one in self.windows)
        return Excerpt(windows, self.stride, (height, width))

    def read(self, pixels_in: Callable[[Window], np.ndarray]) -> np.ndarray:
        """(windows, h, w, ...) from a function that gives any window's pixels."""
        out, stride = None, self.stride
        for number, window in enumerate(self.windows):
            for block in window.tiles(_BLOCK // stride * stride):
                pixels = _located(pixels_in, block)[::stride, ::stride]
                if out is None:
                    sides = (-(-side // stride) for side in window[2:])
                    out = np.empty((len(self.windows), *sides, *pixels.shape[2:]), pixels.dtype)
                top, left = (start // stride for start in block.within(window)[:2])
                out[number][Window(top, left, *pixels.shape[:2]).box] = pixels
        assert out is not None
        return out


def _located(pixels_in: Callable[[Window], np.ndarray], window: Window) -> np.ndarray:
    try:
        return pixels_in(window)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # On damaged data, decoders raise errors of every type.
        raise DamagedTileError(
            f"a tile within {window.place} is damaged ({one_line(error)})"
        ) from error
