"""A TIFF's pixel size and frame interval: from OME, ImageJ, Aperio, or its resolution tags."""

import re
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

from dpseg.image.formats.tiff.axes import Layout
from dpseg.image.formats.tiff.channels import DAMAGE, ome_pixels
from dpseg.image.spatial import Interval, SpatialMetadata
from dpseg.units import PixelSize, convert, symbol

Calibration = tuple[PixelSize | None, Interval | None]

_TIFF_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "µm"}  # By the code in ResolutionUnit
_NO_UNITS = ("", "pixel", "pixels", "reference frame")
_LIBVIPS_DEFAULT = PixelSize(1, 1, None, "mm")  # Written wherever the resolution is unknown
# Dots an inch that cameras and editors write whatever the picture shows
_SCREEN_RESOLUTIONS = (1, 72, 96)
_PRINT_RESOLUTIONS = (75, 100, 120, 144, 150, 180, 200, 220, 240, 300, 330, 350, 360, 400, 600)


def spatial_of(tiff: Any, layout: Layout, notes: list[str]) -> SpatialMetadata:
    size, interval = None, None
    with suppress(*DAMAGE):
        size, interval = _calibration(tiff, layout, notes)
    spatial = SpatialMetadata(layout.stack, size, interval=interval if layout.timed else None)
    return spatial.downsampled(layout.downsample)


def _calibration(tiff: Any, layout: Layout, notes: list[str]) -> Calibration:
    page = layout.base.keyframe
    if tiff.is_ome and layout.base.kind == "ome":
        (size, interval), *others = map(_ome, ome_pixels(tiff, layout.series))
        if not all(size.agrees(other) if size else not other for other, _ in others):
            notes.append("its images differ in pixel size, so areas and volumes need --pixel-size")
            return None, None
        return size, interval
    if tiff.is_svs and (found := re.search(r"\|\s*MPP\s*=\s*([\d.]+)", page.description)):
        return PixelSize.of(*[(float(found[1]), "µm")] * 2), None
    about = tiff.imagej_metadata if tiff.is_imagej else {}
    seconds = _unescaped(about.get("tunit", "s"))
    interval = Interval.of(about.get("finterval", 0), "s" if seconds == "sec" else seconds)
    with suppress(*DAMAGE):
        return _tagged_size(page, about, "Z" in dict(layout.stack), notes), interval
    return None, interval


def _ome(pixels: ElementTree.Element) -> Calibration:
    lengths = [
        (float(pixels.get(name, 0)), pixels.get(f"{name}Unit", "µm"))
        for name in ("PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ")
    ]
    step = float(pixels.get("TimeIncrement", 0)), pixels.get("TimeIncrementUnit", "s")
    return None if lengths[0][1] in _NO_UNITS else PixelSize.of(*lengths), Interval.of(*step)


def _tagged_size(
    page: Any, imagej: dict[str, Any], deep: bool, notes: list[str]
) -> PixelSize | None:
    x, y = (b / a for a, b in map(page.tags.valueof, ("XResolution", "YResolution")))
    unit = _unescaped(imagej.get("unit", ""))
    if unit not in _NO_UNITS:
        y_unit, z_unit = (_unescaped(imagej.get(name, unit)) for name in ("yunit", "zunit"))
        z = imagej.get("spacing", 1 if deep else 0)  # ImageJ leaves out a stack's spacing of 1.
        size = PixelSize.of((x, unit), (y, y_unit), (z, z_unit))
        if symbol(unit) != "inch":  # That is what ImageJ makes of a resolution for printing.
            return size
    elif (unit := _TIFF_UNITS.get(page.tags.valueof("ResolutionUnit", 0), "")) and x != 1:
        size = PixelSize.of((x, unit), (y, unit))
        if size and size.agrees(_LIBVIPS_DEFAULT):
            return None
    else:
        return None
    dots = 1 / (convert(x, unit, "inch") or 1)
    usual = [n for n in _SCREEN_RESOLUTIONS + _PRINT_RESOLUTIONS if abs(dots - n) < 0.005 * n]
    if not usual or x != y:
        return size
    if usual[0] in _PRINT_RESOLUTIONS:
        notes.append(
            f"{usual[0]} dpi is a usual default for printing, so it gives no areas; "
            f"if it was scanned at that, give --pixel-size {usual[0]}dpi"
        )
    return None


def _unescaped(unit: object) -> str:
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), str(unit)).strip()
