"""What a TIFF's samples mean: grey, RGB, inks, a palette, CIELAB, or bands."""

from typing import Any

import numpy as np
from PIL import Image

from dpseg.arrays import blocks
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
from dpseg.image.raster import Channel, Raster, Request, are_tinted, as_measurements

# TIFF's photometric interpretations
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
PLAIN_MODELS = (_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE)
_SEPARATE, _JPEG = 2, 7  # TIFF's codes for a planar configuration and for a compression
_PREMULTIPLIED, _STRAIGHT = 1, 2  # TIFF's codes for alpha in ExtraSamples


def interpret(
    pixels: np.ndarray, page: Any, channels: tuple[Channel, ...], request: Request
) -> Raster:
    """The raster of a page's samples (slices, H, W, C), or of several such pages as channels."""
    total, colours = pixels.shape[3], _CHANNELS[page.photometric]
    alphas = _alphas(page) if total == page.samplesperpixel else []
    count, notes, tinted = total - len(alphas), list[str](), False
    as_bands = bool(request.bands) and page.photometric != _CIELAB
    if page.photometric == _PALETTE and isinstance(request.bands, tuple):
        as_bands = max(request.bands) <= total  # Otherwise they are those of its colours.
    if page.photometric == _MIN_IS_BLACK and count == 3 and not as_bands:
        colours, tinted = 3, are_tinted(channels, notes)
    elif not as_bands and (count < colours or count > colours == 1 or total > page.samplesperpixel):
        as_bands = True
        notes.append(as_measurements(count))
    elif not as_bands and count > colours:
        notes.append(
            f"{count - colours} of {total} bands are neither colour nor alpha: left out; "
            "--bands all uses them"
        )
    kept = list(range(total)) if as_bands else [*range(colours), *alphas[:1]]
    if pixels.dtype == bool and page.photometric == _PALETTE:
        pixels = pixels.view(np.uint8)
    raster = Raster(
        pixels if len(kept) == total else pixels[..., kept],
        model="bands" if as_bands else "cmyk" if page.photometric == _CMYK else "light",
        premultiplied=_PREMULTIPLIED in page.extrasamples,
        inverted=page.photometric == _MIN_IS_WHITE and not as_bands,
        orientation=int(page.tags.valueof("Orientation", 1)),
        profile=page.tags.valueof("InterColorProfile"),
        notes=notes,
        alpha_band=alphas[0] if alphas else None,
        loose_alpha=True,
        channels=tuple(channels[column] for column in kept),
        tinted=tinted,
    )
    bits = page.bitspersample
    # tifffile scales samples of unequal depth, such as 5-6-5, to fill their type.
    if pixels.dtype.kind == "u" and isinstance(bits, int) and bits < 8 * pixels.itemsize:
        raster.white = 2**bits - 1
    if page.photometric == _PALETTE and not as_bands:
        table = page.colormap  # Its entries should have 16 bits, but some writers store 8.
        raster.palette = (table >> 8 if table.max() > 255 else table).astype(np.uint8).T
        return raster.looked_up() if request.bands else raster
    if page.photometric == _CIELAB and not as_bands:
        _lab_to_rgb(raster)
    return raster


def check_supported(page: Any) -> None:
    if page.photometric not in _CHANNELS:
        kind = getattr(page.photometric, "name", page.photometric)
        raise InputError(f"TIFF colour model {kind} is not supported; export it as RGB or grey")


def as_planes(tiff: Any, series: list[Any]) -> bool:
    """Have JPEG planes under a YCbCr tag decoded one by one. Returns whether they are YCbCr.

    Bio-Formats gives that tag to any JPEG, though a plane of its own is grey, red, green or blue.
    Planes that are truly YCbCr must say that they are not subsampled.
    """
    page = series[0].keyframe
    apart = page.planarconfig == _SEPARATE or page.samplesperpixel == 1
    if page.photometric != _YCBCR or page.compression != _JPEG or not apart:
        return False
    by_bio_formats = tiff.is_ome or "Bio-Formats" in page.software
    ycbcr = page.samplesperpixel == 3 and "YCbCrSubSampling" in page.tags and not by_bio_formats
    if ycbcr and page.subsampling != (1, 1):
        raise InputError("subsampled YCbCr in separate planes is not supported; export it as RGB")
    for one in series:
        one.keyframe.photometric = _RGB if page.samplesperpixel >= 3 else _MIN_IS_BLACK
        one.keyframe.subsampling = None
    return ycbcr


def ycbcr_to_rgb(pixels: np.ndarray) -> np.ndarray:
    """Of bytes (slices, H, W, 3), with JPEG's full range."""
    planes = (Image.frombytes("YCbCr", plane.shape[1::-1], plane.tobytes()) for plane in pixels)
    return np.stack([np.asarray(plane.convert("RGB")) for plane in planes])


def _alphas(page: Any) -> list[int]:
    total = page.samplesperpixel
    if _CHANNELS[page.photometric] == 3 and total == 4 and not page.extrasamples:
        return [3]
    extras = enumerate(page.extrasamples, start=total - len(page.extrasamples))
    return [channel for channel, kind in extras if kind in (_PREMULTIPLIED, _STRAIGHT)]


def _lab_to_rgb(raster: Raster) -> None:
    """From CIELAB under D50 to 16-bit RGB with BT.2020's primaries."""
    top, wide = np.iinfo(raster.pixels.dtype).max, primaries_to_xyz(BT2020)
    roots_from_lab, rgb_from_ratios = np.linalg.inv(LAB.axes), np.linalg.inv(wide) * D50_WHITE
    stored, raster.pixels = raster.pixels, raster.pixels.astype(np.uint16)
    for part in blocks(stored.shape):
        lab = stored[part]
        lightness = lab[..., 0].ravel() * (100 / top)
        chroma = lab[..., 1:3].astype(f"i{lab.itemsize}") * (256 / (top + 1))
        ratios = LAB.expand(mix(roots_from_lab, np.vstack([lightness, chroma.reshape(-1, 2).T])))
        rgb = linear_to_srgb(mix(rgb_from_ratios, ratios).clip(0, 1))
        raster.pixels[part][..., :3] = np.rint(65535 * rgb).T.reshape(*lab.shape[:3], 3)
    raster.encoding, raster.profile = make_encoding([srgb_to_linear] * 3, wide), None
