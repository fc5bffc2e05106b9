"""What OME, ImageJ and GDAL say of a TIFF's channels.

Metadata that cannot be understood counts as none, since the pixels are no worse for it.
"""

import re
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import numpy as np

from dpseg.image.formats import geo
from dpseg.image.formats.tiff.axes import Layout
from dpseg.image.raster import Channel

DAMAGE = (ValueError, TypeError, LookupError, ArithmeticError, ElementTree.ParseError)
_RGB = 2  # TIFF's code for that photometric interpretation
_STRAIGHT_LINE = 0  # Among ImageJ's calibration functions


def channels_of(tiff: Any, layout: Layout, dataset: Any) -> tuple[Channel, ...]:
    """One for each of the layout's channels. `dataset` is GDAL's view of the file, or None."""
    count, found = layout.channels, tuple[Channel, ...]()
    # Any three bands of bytes are tagged as RGB unless their writer is told otherwise.
    by_gdal = geo.channels_of(dataset, layout.page.photometric != _RGB) if dataset else ()
    with suppress(*DAMAGE):
        if tiff.is_ome:
            described = ome_pixels(tiff, layout.series)[0]
            found = tuple(map(_ome_channel, described.iterfind("{*}Channel")))
        elif tiff.is_imagej:
            found = _imagej_channels(tiff.imagej_metadata, count)
    if len(found) != count:
        found = by_gdal if len(by_gdal) == count else (Channel(),) * count
    return geo.with_numbers(found, by_gdal) if by_gdal else found


def ome_pixels(tiff: Any, series: list[Any]) -> list[ElementTree.Element]:
    """The Pixels element of each of these series."""
    images = ElementTree.fromstring(tiff.ome_metadata).iterfind("{*}Image")
    stored = (image for image in images if image.find("{*}Pixels/{*}TiffData") is not None)
    # tifffile keeps the images' order and names, but passes over those that it cannot read.
    own = {
        id(s): next((i for i in stored if i.get("Name", "") == s.name), None) for s in tiff.series
    }
    levels = {id(level): own[id(s)] for s in tiff.series for level in s.levels}
    found = [levels[id(one)] for one in series]
    if any(image is None for image in found):
        raise LookupError("a series is not described")
    return [image.findall("{*}Pixels")[0] for image in found if image is not None]


def _ome_channel(channel: ElementTree.Element) -> Channel:
    tint = None
    if colour := channel.get("Color"):  # Red, green, blue and alpha, as one signed integer
        tint = _tint(np.array(list((int(colour) % 2**32).to_bytes(4)[:3])))
    return Channel(channel.get("Name") or channel.get("Fluor"), tint)


def _imagej_channels(info: dict[str, Any], count: int) -> tuple[Channel, ...]:
    tables = np.reshape(info.get("LUTs", []), (-1, 3, 256))
    tints = [_tint(table[:, -1]) for table in tables] if len(tables) == count else [None] * count
    labels = info.get("Labels", [])
    labels = [labels] if isinstance(labels, str) else labels
    # Bio-Formats labels each page with its place in the file, which is no name.
    names = [
        label.partition("\n")[0].strip() for label in labels if not re.match(r"[czt]:\d", label)
    ]
    names = names[:count] if len(set(names[:count])) == count else [""] * count
    ranges = np.reshape(info.get("Ranges", []), (-1, 2)).tolist()
    shown = [(low, high) for low, high in ranges] if len(ranges) == count else [None] * count
    linear = info.get("cf") == _STRAIGHT_LINE and info.get("c1")
    scale, offset = (float(info["c1"]), float(info.get("c0", 0))) if linear else (1, 0)
    return tuple(
        Channel(name or None, tint, shown=ends, scale=scale, offset=offset)
        for name, tint, ends in zip(names, tints, shown, strict=True)
    )


def _tint(colour: np.ndarray) -> tuple[float, ...] | None:
    return tuple((colour / 255).tolist()) if colour.any() else None
