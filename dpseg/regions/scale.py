"""The size at which regions are found, so that they do not depend on a picture's resolution."""

import math

import numpy as np

WORKING_PIXELS = 481 * 321  # The size of the pictures that the merge cost is fitted to.


def working_shape(height: int, width: int, pixels: int = WORKING_PIXELS) -> tuple[int, int]:
    """The picture's shape, shrunk in proportion to about so many pixels if it has more."""
    shrink = min(1.0, math.sqrt(pixels / (height * width)))
    h, w = (min(max(1, round(side * shrink)), pixels) for side in (height, width))
    return h, w


def pixel_scale(pixels: int) -> float:
    """How many of this picture's pixels span one pixel of the same view at the working size.

    It has a floor, below which a blur would do nothing.
    """
    return max(math.sqrt(pixels / WORKING_PIXELS), 0.3)


def block_edges(full: tuple[int, ...], working: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the columns at which the blocks of a picture start, and where the last end.

    A block is the part of the picture that one working pixel stands for.
    """
    rows, columns = (
        np.rint(np.linspace(0, full[axis], working[axis] + 1)).astype(np.int64) for axis in (0, 1)
    )
    return rows, columns


def block_centres(full: tuple[int, ...], working: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """(h, 1) the rows and (w,) the columns of the blocks' middle pixels."""
    rows, columns = block_edges(full, working)
    return (rows[:-1, None] + rows[1:, None]) // 2, (columns[:-1] + columns[1:]) // 2


def at_centres(image: np.ndarray, working: tuple[int, ...]) -> np.ndarray:
    """The middle pixel of each block."""
    return image[block_centres(image.shape, working)]


def enlarged(image: np.ndarray, full: tuple[int, ...]) -> np.ndarray:
    """Each block filled with its working pixel's value."""
    rows, columns = block_edges(full, image.shape)
    return image.repeat(np.diff(columns), axis=1).repeat(np.diff(rows), axis=0)


def blocks_of(
    y: np.ndarray, x: np.ndarray, full: tuple[int, ...], working: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The working pixels that stand for these pixels of the picture."""
    rows, columns = (np.arange(len(e) - 1).repeat(np.diff(e)) for e in block_edges(full, working))
    return rows[y], columns[x]
