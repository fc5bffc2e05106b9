"""Marks on a tiled picture: the blocks that it is seen in, and where the marks lie."""

import math
import os
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dpseg.errors import InputError
from dpseg.groups.marks.shapes import kinds_at
from dpseg.image.excerpt import Excerpt, Window
from dpseg.image.read import name_of, read_overlay
from dpseg.image.shapes import holds_shapes
from dpseg.image.spatial import SpatialMetadata
from dpseg.regions.scale import WORKING_PIXELS

WORKING_SIDE = math.isqrt(WORKING_PIXELS)
_CONTEXT = 0.1  # Of a block's side, at each end, that only its neighbour labels
_MOST_WINDOWS = 16  # That marks are learnt from
_AT_ONCE = 9  # Windows of a file of marks
_MOST_VALUES = 8  # In a window, that count as kinds; a soft brush has many.


class Setting(NamedTuple):
    """What the blocks of one picture share."""

    zoom: float  # Its pixels to one at the working size
    appearance: np.ndarray  # As `Prepared.appearance` gives it, from all over the picture


def blocks_of(shape: tuple[int, ...], zoom: float) -> Iterator[tuple[Window, Window]]:
    """Cores that cover a picture, each with the window that it is seen in."""
    side = zoom * WORKING_SIDE
    counts = (1 if n <= side else math.ceil(n / (side * (1 - 2 * _CONTEXT))) for n in shape)
    cuts = (
        np.linspace(0, n, count + 1).astype(int).tolist()
        for n, count in zip(shape, counts, strict=True)
    )
    for (top, bottom), (left, right) in product(*map(pairwise, cuts)):
        core = Window(top, left, bottom - top, right - left)
        yield core, core.grown(round(side * _CONTEXT), shape)


def marked_windows(
    source: Any, spatial: SpatialMetadata, side: int, field: str | None
) -> list[Window]:
    """Some windows of one size that hold marks, with each kind among them."""
    assert spatial.excerpt
    whole, places = spatial.excerpt.whole, defaultdict[Any, dict[Window, None]](dict)
    height, width = (min(side, length) for length in whole)

    def at(y: float, x: float) -> Window:
        top, left = int(y) // side * side, int(x) // side * side
        return Window(
            max(min(top, whole[0] - height), 0), max(min(left, whole[1] - width), 0), height, width
        )

    try:
        if isinstance(source, str | os.PathLike) and holds_shapes(Path(source)):
            for kind, (x, y) in kinds_at(Path(source), spatial, field):
                places[kind][at(y, x)] = None
        else:
            every = [at(*cell[:2]) for cell in Window(0, 0, *whole).tiles(side)]
            for first in range(0, len(every), _AT_ONCE):
                some = tuple(every[first : first + _AT_ONCE])
                raster = read_overlay(source, excerpt=Excerpt(some, 1, whole))
                for window, pixels in zip(some, raster.pixels, strict=True):
                    for value in _painted(pixels):
                        places[value][window] = None
    except InputError as error:
        raise InputError(f"marks {name_of(source)}: {error}") from error.__cause__
    # Each kind gives a window in turn, from all over.
    rng = np.random.default_rng(0)
    turns = zip_longest(
        *([list(one)[n] for n in rng.permutation(len(one))] for one in places.values())
    )
    return list(dict.fromkeys(one for turn in turns for one in turn if one))[
        : max(_MOST_WINDOWS, min(len(places), 64))
    ]


def _painted(pixels: np.ndarray) -> list[tuple[float, ...]]:
    """The commonest values in a window (h, w, C), other than 0 and a white sheet's."""
    values = pixels[pixels.any(axis=2)]
    white = (values == 255).all(axis=1)
    values = values[~white] if 2 * white.sum() > pixels[..., 0].size else values
    values = values[values[:, -1] > 0] if pixels.shape[2] in (2, 4) else values
    found, counts = np.unique(values[:: len(values) // 5000 + 1], axis=0, return_counts=True)
    return [tuple(found[n].tolist()) for n in np.argsort(-counts, kind="stable")[:_MOST_VALUES]]
