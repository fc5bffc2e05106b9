"""The two ways in: a file or an array, either with a mask."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from dpseg.errors import InputError
from dpseg.image.develop import develop, upright, usable
from dpseg.image.formats import decode, guarded
from dpseg.image.formats.pillow import from_pillow
from dpseg.image.picture import Picture
from dpseg.image.raster import Limits, Raster
from dpseg.settings import MAX_MEGAPIXELS

MAX_PIXELS = MAX_MEGAPIXELS * 10**6
Mask = str | os.PathLike[str] | ArrayLike | Image.Image


def read_picture(
    path: str | os.PathLike[str],
    *,
    mask: Mask | None = None,
    max_pixels: float = MAX_PIXELS,
    threads: int = 1,
) -> Picture:
    """Read an image file as a viewer would show it. Its content, not its name, gives the format.

    Args:
        mask: A file or an array of the displayed size, non-zero and not transparent where a pixel
            is to be kept.
        max_pixels: A larger image is refused before it is decoded.
        threads: How many threads a decoder may use.

    Raises:
        InputError: With one line, "<path>: <cause>".
    """
    limits = Limits(max_pixels, threads)
    with _blaming(os.fspath(path)):
        return _finish(upright(decode(Path(path), limits)), mask, limits)


def picture_from_array(array: ArrayLike | Image.Image, *, mask: Mask | None = None) -> Picture:
    """The picture of a Pillow image or of an array, (H, W) or (H, W, 1 to 4), taken to be sRGB.

    A second or a fourth channel is alpha. The input is never changed, and may not be copied.
    """
    with _blaming("array"):
        return _finish(_from_memory(array), mask, Limits(MAX_PIXELS, threads=1))


def _finish(raster: Raster, mask: Mask | None, limits: Limits) -> Picture:
    keep = None if mask is None else _read_mask(mask, raster.pixels.shape[:2], limits)
    with np.errstate(all="ignore"):  # Unusable pixels may hold anything.
        return develop(raster, keep)


def _from_memory(source: ArrayLike | Image.Image) -> Raster:
    if isinstance(source, Image.Image):
        with guarded():
            return upright(from_pillow(source))
    try:
        pixels = np.asarray(source)
    except ValueError as error:
        raise InputError("its rows differ in length") from error
    if pixels.ndim not in (2, 3) or (pixels.ndim == 3 and pixels.shape[2] > 4):
        raise InputError(
            f"the axes of shape {pixels.shape} are ambiguous; "
            "give (height, width) or (height, width, 1 to 4 channels)"
        )
    raster = Raster(pixels)
    if isinstance(source, np.ma.MaskedArray) and np.ma.is_masked(source):
        hidden = np.atleast_3d(source.mask).any(axis=2)
        shown = ~hidden if raster.alpha is None else ~hidden & (raster.alpha > 0)
        return Raster(np.dstack([raster.colour, shown]))
    return raster


def _read_mask(mask: Mask, shape: tuple[int, ...], limits: Limits) -> np.ndarray:
    with _blaming(f"mask {os.fspath(mask)}" if isinstance(mask, str | os.PathLike) else "mask"):
        if isinstance(mask, str | os.PathLike):
            raster = upright(decode(Path(mask), limits))
        else:
            raster = _from_memory(mask)
        height, width = raster.pixels.shape[:2]
        if (height, width) != shape:
            raise InputError(f"it is {width} x {height}, but the image is {shape[1]} x {shape[0]}")
    keep = np.asarray(raster.colour.any(axis=2))
    visible = usable(raster)
    return keep if visible is None else keep & visible


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    except MemoryError as error:
        raise InputError(f"{name}: not enough memory to read it") from error
