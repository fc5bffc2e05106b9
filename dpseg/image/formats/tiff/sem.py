"""The pixel size and the data bar of a scanning electron micrograph, from its maker's tag."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from dpseg.image.formats.tiff.channels import DAMAGE
from dpseg.image.raster import Raster
from dpseg.units import PixelSize

# The pixel size, and the rows of the bar at the bottom: None if there may be one, of unknown size
Reading = tuple[PixelSize | None, int | None]

_PHENOM, _TESCAN = 34683, 50431  # Those makers' private tags


def describe(raster: Raster, tiff: Any) -> None:
    """Hide the data bar and set the pixel size, if the file is from a microscope that we know."""
    if reading := reading_of(tiff):
        with suppress(*DAMAGE):
            _apply(raster, *reading)


def reading_of(tiff: Any) -> Reading | None:
    for maker in _MAKERS:
        with suppress(*DAMAGE):
            if reading := maker(tiff, tiff.pages.first):
                return reading
    return None


def _apply(raster: Raster, size: PixelSize | None, bar: int | None) -> None:
    height = raster.shape[1]
    raster.spatial = replace(raster.spatial, pixel_size=size and size.suited())
    if bar is None:
        raster.notes.append("its tags do not say where a data bar is; --mask can leave one out")
    elif 0 < bar < height:
        raster.hide((np.arange(height) < height - bar)[:, None])
        raster.notes.append(f"the microscope's data bar, the last {bar} rows, is left out")


def _fei(tiff: Any, page: Any) -> Reading | None:
    """FEI and Thermo Fisher. The scan's size tells a bar from one that was cropped off."""
    if not (about := tiff.fei_metadata):
        return None
    scan, image = about.get("Scan") or about.get("EScan") or {}, about.get("Image", {})
    if image.get("ResolutionX", page.imagewidth) != page.imagewidth:  # Cropped or resized since
        return None, None
    width = scan.get("PixelWidth", 0)
    size = PixelSize.of((width, "m"), (scan.get("PixelHeight", width), "m"))
    if "ResolutionY" in image:
        return size, page.imagelength - int(image["ResolutionY"])
    return size, about.get("PrivateFei", {}).get("DatabarHeight")


def _zeiss(tiff: Any, page: Any) -> Reading | None:
    """Zeiss draws its bar over the picture, and does not say where."""
    if not (about := tiff.sem_metadata):
        return None
    if "ap_image_pixel_size" in about:
        _, length, unit = about["ap_image_pixel_size"]
    else:
        _, field, unit = about["ap_width"]
        length = field / page.imagewidth
    return PixelSize.of((length, unit), (length, unit)), None


def _tescan(tiff: Any, page: Any) -> Reading | None:
    about = dict(re.findall(r"(PixelSize[XY]|ImageStripSize)=([-+.\deE]+)", _text(page, _TESCAN)))
    if not about:
        return None
    size = PixelSize.of(*((float(about[f"PixelSize{axis}"]), "m") for axis in "XY"))
    return size, int(about["ImageStripSize"]) if "ImageStripSize" in about else None


def _phenom(tiff: Any, page: Any) -> Reading | None:
    text = _text(page, _PHENOM)
    if not (width := re.search(r'<pixelWidth unit="(\w+)">([^<]+)', text)):
        return None
    bar = re.search(r"<databarHeight>(\d+)", text)
    return PixelSize.of(*[(float(width[2]), width[1])] * 2), int(bar[1]) if bar else None


def _text(page: Any, code: int) -> str:
    value = page.tags.valueof(code, "")
    return value if isinstance(value, str) else bytes(value).decode("latin-1")


_MAKERS: tuple[Callable[[Any, Any], Reading | None], ...] = (_fei, _zeiss, _tescan, _phenom)
