"""TIFF, through tifffile, which returns the stored numbers and leaves their meaning to us."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import numpy as np

from dpseg.arrays import strips
from dpseg.errors import InputError
from dpseg.image.colour.encoding import (
    BT2020,
    D50_WHITE,
    linear_to_srgb,
    make_encoding,
    mix,
    primaries_to_xyz,
    srgb_to_linear,
)
from dpseg.image.colour.spaces import LAB
from dpseg.image.formats.pillow import from_pillow, open_image
from dpseg.image.raster import FRAMES_NOTE, Limits, Raster

_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR, _CIELAB = 0, 1, 2, 3, 5, 6, 8
_CHANNELS = {
    _MIN_IS_WHITE: 1,
    _MIN_IS_BLACK: 1,
    _PALETTE: 1,
    _RGB: 3,
    _YCBCR: 3,
    _CIELAB: 3,
    _CMYK: 4,
}
_PREMULTIPLIED, _STRAIGHT = 1, 2
_JPEG = 7
_MOST_BANDS = 16


def is_tiff(head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_tiff(file: BinaryIO, limits: Limits) -> Raster:
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        if not tiff.pages:
            raise InputError("the image is damaged or cut off (it has no page)")
        images = [s for s in tiff.series if not (s.keyframe.is_reduced or s.keyframe.is_mask)]
        series = (images or tiff.series)[0]
        page = series.keyframe
        limits.check(page.imagewidth, page.imagelength)
        stack = _stack_axes(series)
        if page.photometric not in _CHANNELS:
            kind = getattr(page.photometric, "name", page.photometric)
            raise InputError(f"TIFF colour model {kind} is not supported; export it as RGB or grey")
        if max(np.add(page.dataoffsets, page.databytecounts)) > tiff.filehandle.size:
            raise InputError("the image is cut off")

        subsampled = page.photometric == _YCBCR and page.compression != _JPEG
        if subsampled or page.compression not in tifffile.TIFF.DECOMPRESSORS:
            with _libtiff_errors():
                raster = from_pillow(open_image(file, limits))
        else:
            source = series if "C" in stack else page
            pixels = _channels_last(source.asarray(maxworkers=limits.threads), source.axes)
            raster = _interpret(pixels, page)
        if len(images) > 1 or stack.keys() - {"C"}:
            raster.notes.append(FRAMES_NOTE)
        return raster


@contextmanager
def _libtiff_errors() -> Iterator[None]:
    """Raise what Pillow's libtiff prints from C: in YCbCr it goes on past a damaged strip."""
    with tempfile.TemporaryFile() as log:
        stderr = os.dup(2)
        try:
            os.dup2(log.fileno(), 2)
            yield
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)
        log.seek(0)
        if fault := re.search(r"Decode\w*: .*|code not yet in table", log.read().decode("latin-1")):
            raise OSError(fault[0])


def _stack_axes(series: Any) -> dict[str, int]:
    """The axis along which pages are stacked, if any: frames, or three channels of one picture."""
    sizes = zip(series.axes, series.shape, strict=True)
    stack = [(axis, size) for axis, size in sizes if axis not in "YXS" and size > 1]
    if not stack:
        return {}
    (axis, size), page = stack[0], series.keyframe
    odd_channels = axis == "C" and (size != 3 or page.samplesperpixel > 1)
    # An array of (height, width, bands) that was saved as one narrow page per row.
    sideways = axis == "Q" and page.samplesperpixel == 1 and page.imagewidth <= _MOST_BANDS < size
    if len(stack) > 1 or odd_channels or sideways:
        raise InputError(
            f"a stack of shape {series.shape} (axes {series.axes}) is ambiguous; "
            "save one grey or RGB plane of it"
        )
    return {axis: size}


def _channels_last(pixels: np.ndarray, axes: str) -> np.ndarray:
    pixels = np.moveaxis(pixels, [axes.index("Y"), axes.index("X")], [0, 1])
    if "Z" in axes:  # A volume within one page.
        pixels = pixels[:, :, 0]
    return pixels.reshape(*pixels.shape[:2], -1)


def _interpret(pixels: np.ndarray, page: Any) -> Raster:
    pixels, notes = _colour_and_alpha(pixels, page)
    raster = Raster(
        pixels,
        model="cmyk" if page.photometric == _CMYK else "light",
        premultiplied=_PREMULTIPLIED in page.extrasamples,
        orientation=int(page.tags.valueof("Orientation", 1)),
        profile=page.tags.valueof("InterColorProfile"),
        notes=notes,
    )
    bits = page.bitspersample
    # tifffile scales samples of unequal depth, such as 5-6-5, to fill their type.
    if pixels.dtype.kind == "u" and isinstance(bits, int) and bits < 8 * pixels.itemsize:
        raster.white = 2**bits - 1
    with suppress(TypeError, ValueError):
        raster.no_data = float(page.tags.valueof("GDAL_NODATA"))

    if page.photometric == _MIN_IS_WHITE:
        _invert(raster)
    elif page.photometric == _PALETTE:
        _look_up(raster, pixels, page.colormap)
    elif page.photometric == _CIELAB:
        _lab_to_rgb(raster)
    return raster


def _colour_and_alpha(pixels: np.ndarray, page: Any) -> tuple[np.ndarray, list[str]]:
    """Keep the colour channels and the first alpha channel."""
    total, colours, notes = pixels.shape[2], _CHANNELS[page.photometric], []
    extras = enumerate(page.extrasamples, start=total - len(page.extrasamples))
    alphas = [channel for channel, kind in extras if kind in (_PREMULTIPLIED, _STRAIGHT)]
    if colours == 3 and total == 4 and not page.extrasamples:
        alphas = [3]
    count = total - len(alphas)
    if page.photometric == _MIN_IS_BLACK and count == 3:
        colours = 3
        notes.append("the three bands are taken as red, green and blue")
    elif count < colours or (colours == 1 and count > 1):
        raise InputError(f"a stack of {count} bands is ambiguous; save one, or three as RGB")
    elif count > colours:
        notes.append(f"{count - colours} of {total} bands are neither colour nor alpha: left out")
    kept = [*range(colours), *alphas[:1]]
    return pixels if len(kept) == total else pixels[:, :, kept], notes


def _invert(raster: Raster) -> None:
    grey = raster.pixels[:, :, 0]
    white = raster.white or {"f": 1, "i": -1}.get(grey.dtype.kind) or np.iinfo(grey.dtype).max
    np.subtract(white, grey, out=grey)
    if raster.no_data is not None:
        raster.no_data = white - raster.no_data


def _look_up(raster: Raster, indices: np.ndarray, colormap: np.ndarray) -> None:
    # The entries should have 16 bits, but some writers store 8.
    palette = (colormap >> 8 if colormap.max() > 255 else colormap).astype(np.uint8).T
    index = indices[:, :, 0].view(np.uint8) if indices.dtype == bool else indices[:, :, 0]
    shown = None if raster.alpha is None else raster.alpha > 0
    if raster.no_data is not None:
        shown = (index != raster.no_data) & (True if shown is None else shown)
    raster.pixels = palette[index] if shown is None else np.dstack([palette[index], shown])
    raster.white, raster.no_data, raster.premultiplied = None, None, False


def _lab_to_rgb(raster: Raster) -> None:
    """From CIELAB under D50 to 16-bit RGB with BT.2020's primaries."""
    pixels, wide = raster.pixels, primaries_to_xyz(BT2020)
    top = np.iinfo(pixels.dtype).max
    roots_from_lab, rgb_from_ratios = np.linalg.inv(LAB.axes), np.linalg.inv(wide) * D50_WHITE
    raster.pixels = pixels.astype(np.uint16)
    for rows in strips(pixels.shape):
        lightness = pixels[rows, :, 0].ravel() * (100 / top)
        chroma = pixels[rows, :, 1:3].astype(f"i{pixels.itemsize}") * (256 / (top + 1))
        ratios = LAB.expand(mix(roots_from_lab, np.vstack([lightness, chroma.reshape(-1, 2).T])))
        rgb = linear_to_srgb(mix(rgb_from_ratios, ratios).clip(0, 1))
        raster.pixels[rows, :, :3] = np.rint(65535 * rgb).T.reshape(-1, pixels.shape[1], 3)
    raster.encoding, raster.profile = make_encoding([srgb_to_linear] * 3, wide), None
