"""Conventions for arrays that several subpackages share."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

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


def rgb_of(colours: Iterable[str]) -> np.ndarray:
    """(n, 3) uint8, of colours that are written as #rrggbb."""
    return np.array([list(bytes.fromhex(one[1:])) for one in colours], np.uint8).reshape(-1, 3)


def blocks(shape: tuple[int, ...], pixels: int = 1 << 18) -> Iterator[tuple[slice, slice]]:
    """Cut (slices, H, W, ...) into contiguous blocks: runs of whole slices, or strips of one."""
    slices, height, width = shape[:3]
    for some in strips((slices, height * width), pixels):
        for rows in strips((height, width), pixels):
            yield some, rows


def look_up(table: np.ndarray, index: np.ndarray, out: np.ndarray) -> np.ndarray:
    """out[:] = table[index], in strips, since numpy first widens an index to eight bytes."""
    if index.ndim > 2:
        for plane, into in zip(index, out, strict=True):
            look_up(table, plane, into)
        return out
    for rows in strips(index.shape, 1 << 16):
        table.take(index[rows], axis=0, out=out[rows], mode="wrap")
    return out


def paint(ids: np.ndarray, colours: np.ndarray, transparent: bool) -> np.ndarray:
    """Ids from 1 in their colours. With `transparent`, RGBA in which id 0 is clear."""
    table = np.zeros((len(colours) + 1, 4 if transparent else 3), np.uint8)
    table[1:, :3], table[1:, 3:] = colours, 255
    return look_up(table, ids, np.empty((*ids.shape, table.shape[1]), np.uint8))


def stored_array(record: dict[str, Any], name: str, *shape: int) -> np.ndarray:
    """An array of a saved model. Raises ValueError unless it is finite and of this shape."""
    array = np.array(record[name], np.float64)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"'{name}' has the wrong shape, or is not finite")
    return array


def block_sums(image: np.ndarray, side: int, axes: tuple[int, int] = (0, 1)) -> np.ndarray:
    """Shrink by a whole factor: sum squares of that side. The last ones may be smaller."""
    for axis in axes if side > 1 else ():
        lines = image.swapaxes(0, axis)
        sums = lines[::side].copy(order="K")
        for offset in range(1, min(side, len(lines))):
            part = lines[offset::side]
            sums[: len(part)] += part
        image = sums.swapaxes(0, axis)
    return image


def halved(maps: np.ndarray) -> np.ndarray:
    """The 2 × 2 means of maps (channels, h, w) whose sides are even."""
    return block_sums(maps, 2, (1, 2)) * 0.25


def centres(old: int, new: int) -> np.ndarray:
    """Along an axis that is resampled, the old pixel that holds each new one's centre."""
    return (2 * np.arange(new) + 1) * old // (2 * new)


def nearest(values: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Resample (H, W, ...) to a shape by the nearest neighbour, since ids cannot be averaged."""
    rows, columns = map(centres, values.shape[:2], shape)
    return values[rows].take(columns, axis=1)


def bilinear(grids: np.ndarray, y: np.ndarray, x: np.ndarray, z: ArrayLike = 0) -> np.ndarray:
    """(n, C) of a grid (h, w, C), or of slices `z` of a stack of them, at fractional indices.

    scipy's `map_coordinates` would take a call for each of the channels, which may be hundreds.
    """
    height, width, channels = grids.shape[-3:]

    def between(place: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
        place = place.clip(0, count - 1)
        low = place.astype(np.intp)
        return low, np.minimum(low + 1, count - 1), (place - low).astype(np.float32)[:, None]

    (top, bottom, down), (left, right, across) = between(y, height), between(x, width)
    table, rows = grids.reshape(-1, channels), []
    for row in (top, bottom):
        start = (np.multiply(z, height) + row) * width
        first = table.take(start + left, axis=0)
        rows.append(first + across * (table.take(start + right, axis=0) - first))
    return rows[0] + down * (rows[1] - rows[0])


def squared_distances(points: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
    """(n, m) between the rows of two arrays, or of one."""
    others = points if others is None else others
    squares = np.square(points).sum(axis=1)[:, None] + np.square(others).sum(axis=1)
    return np.maximum(squares - 2 * points @ others.T, 0)
