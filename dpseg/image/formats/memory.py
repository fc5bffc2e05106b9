"""Arrays and Pillow images."""

from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from dpseg.errors import InputError
from dpseg.image.formats.guard import guarded
from dpseg.image.formats.pillow import every_frame, from_pillow
from dpseg.image.raster import Raster, Request
from dpseg.image.spatial import SpatialMetadata

_FEW_BANDS = 16  # A first axis up to this long may be one of bands.


def from_memory(source: Any, request: Request) -> Raster:
    """An array's axes are (height, width), after a stack's slices and before any channels or bands.

    Colours are sRGB, and their second or fourth channel is alpha.
    """
    if isinstance(source, Image.Image):
        with guarded():
            if request.stack and getattr(source, "is_animated", False):
                return every_frame(source, request)
            return from_pillow(source, indices=request.mask)
    try:
        pixels = np.asarray(source)
    except ValueError as error:
        raise InputError("its rows differ in length") from error
    slices = pixels.shape[:1] if request.stack and pixels.ndim > 2 else ()
    plane = pixels.shape[len(slices) :]
    _check_axes(pixels.shape, plane, request)
    shape = (*(slices or [1]), *plane[:2], *(plane[2:] or [1]))
    request.check_bands(shape[3])
    spatial = SpatialMetadata(tuple(("Z", length) for length in slices))
    raster = Raster(
        pixels.reshape(shape),
        "bands" if request.bands else "light",
        loose_alpha=True,
        spatial=spatial,
    )
    if np.ma.is_masked(source):
        return replace(raster, shown=~source.mask.reshape(shape).any(axis=3))
    return raster


def _check_axes(shape: tuple[int, ...], plane: tuple[int, ...], request: Request) -> None:
    if len(plane) not in (2, 3):
        remedy = (
            "give (height, width) or (height, width, channels), after the slices with stack=True"
        )
    elif len(plane) == 2 or plane[2] <= 4:
        return
    elif not request.bands:
        remedy = 'colours have 1 to 4 channels; give bands="all" if the last axis is bands'
        remedy += "" if request.stack else ", or stack=True if the first is slices"
    elif plane[0] <= _FEW_BANDS and 4 * plane[0] <= min(plane[1:]):
        remedy = "bands go last, so give numpy.moveaxis(array, -3, -1) if these come first"
    else:
        return
    raise InputError(f"the axes of shape {shape} are ambiguous; {remedy}")
