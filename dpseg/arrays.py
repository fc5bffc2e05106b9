"""Conventions for arrays that more than one wing keeps."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike


def read_only(array: np.ndarray) -> np.ndarray:
    """A C-contiguous view that cannot be written to. Kernels then compile for one layout only."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def id_type(largest: int) -> type[np.unsignedinteger]:
    return np.uint16 if largest <= np.iinfo(np.uint16).max else np.uint32


def strips(shape: tuple[int, ...], pixels: int = 1 << 18) -> Iterator[slice]:
    """Cut (H, W, ...) into runs of whole rows of about `pixels`, to keep temporaries small."""
    height, width = shape[:2]
    rows = max(1, pixels // width)
    for top in range(0, height, rows):
        yield slice(top, min(top + rows, height))


def hex_of(colour: ArrayLike) -> str:
    """An 8-bit RGB colour as #rrggbb."""
    return "#" + np.asarray(colour, np.uint8).tobytes().hex()
