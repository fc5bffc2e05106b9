"""What a TIFF's samples mean: grey, RGB, inks, a palette, CIELAB, or bands."""

from contextlib import suppress
from typing import Any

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
from dpseg.image.raster import Channel, Raster
from dpseg.image.request import Request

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


def interpret(
    pixels: np.ndarray, page: Any, channels: tuple[Channel, ...], request: Request
) -> Raster:
    """The raster of a page's samples (H, W, C), or of several such pages as channels."""
    total, colours = pixels.shape[2], _CHANNELS[page.photometric]
    alphas = _alphas(page) if total == page.samplesperpixel else []
    count, notes = total - len(alphas), list[str]()
    as_bands = bool(request.bands) and page.photometric not in (_PALETTE, _CIELAB)
    if page.photometric == _MIN_IS_BLACK and count == 3 and not as_bands:
        colours = 3
        channels = _as_colours(channels, notes)
    elif not as_bands and (count < colours or count > colours == 1 or total > page.samplesperpixel):
        as_bands = True
        notes.append(f"its {count} bands are clustered as measurements, as with --bands all")
    elif not as_bands and count > colours:
        notes.append(
            f"{count - colours} of {total} bands are neither colour nor alpha: left out; "
            "--bands all uses them"
        )
    kept = [*range(colours), *alphas[:1]]
    raster = Raster(
        pixels if as_bands or len(kept) == total else pixels[:, :, kept],
        model="bands" if as_bands else "cmyk" if page.photometric == _CMYK else "light",
        premultiplied=_PREMULTIPLIED in page.extrasamples,
        orientation=int(page.tags.valueof("Orientation", 1)),
        profile=page.tags.valueof("InterColorProfile"),
        notes=notes,
        alpha_band=alphas[0] if alphas else None,
        loose_alpha=True,
        channels=channels if as_bands or page.photometric == _MIN_IS_BLACK else (),
    )
    bits = page.bitspersample
    # tifffile scales samples of unequal depth, such as 5-6-5, to fill their type.
    if pixels.dtype.kind == "u" and isinstance(bits, int) and bits < 8 * pixels.itemsize:
        raster.white = 2**bits - 1
    with suppress(TypeError, ValueError):
        raster.no_data = float(page.tags.valueof("GDAL_NODATA"))

    if as_bands:
        return raster
    if page.photometric == _MIN_IS_WHITE:
        _invert(raster)
    elif page.photometric == _PALETTE:
        raster.indices = pixels[:, :, 0] if request.mask else None
        _look_up(raster, raster.pixels, page.colormap)
    elif page.photometric == _CIELAB:
        _lab_to_rgb(raster)
    return raster


def check_supported(page: Any) -> None:
    if page.photometric not in _CHANNELS:
        kind = getattr(page.photometric, "name", page.photometric)
        raise InputError(f"TIFF colour model {kind} is not supported; export it as RGB or grey")


def _alphas(page: Any) -> list[int]:
    total = page.samplesperpixel
    if _CHANNELS[page.photometric] == 3 and total == 4 and not page.extrasamples:
        return [3]
    extras = enumerate(page.extrasamples, start=total - len(page.extrasamples))
    return [channel for channel, kind in extras if kind in (_PREMULTIPLIED, _STRAIGHT)]


def _as_colours(channels: tuple[Channel, ...], notes: list[str]) -> tuple[Channel, ...]:
    """Three channels with their stored colours; none where they are red, green and blue."""
    tints = [channel.tint for channel in channels]
    if len(tints) == 3 and all(tints) and len(set(tints)) > 1:
        notes.append(
            "the three channels have their stored colours; --bands all takes them as measurements"
        )
        return channels
    notes.append(
        "the three bands are taken as red, green and blue; --bands all takes them as measurements"
    )
    return ()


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
