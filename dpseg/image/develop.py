"""From a decoder's raster to a picture: upright, masked, scaled, and with its colours defined."""

from dataclasses import replace

import numpy as np

from dpseg.arrays import strips
from dpseg.errors import InputError
from dpseg.image.colour.code_points import HDR_TRANSFERS, cicp_encoding
from dpseg.image.colour.encoding import Encoding
from dpseg.image.colour.profiles import apply_profile
from dpseg.image.levels import to_levels
from dpseg.image.picture import Picture
from dpseg.image.raster import Raster


def develop(raster: Raster, keep: np.ndarray | None) -> Picture:
    """The picture of an upright raster. `keep` (H, W) is false where the user masks a pixel out."""
    valid = usable(raster)
    if valid is not None and not valid.any():
        raise InputError("no usable pixel: all are transparent, not finite or marked as no data")
    if keep is not None:
        valid = keep if valid is None else valid & keep
        if not valid.any():
            raise InputError("no usable pixel: the mask leaves none")

    notes = list(raster.notes)
    hdr = HDR_TRANSFERS.get(raster.cicp[1]) if raster.cicp else None
    if hdr:
        notes.append(f"HDR ({hdr}) is tone-mapped to the ordinary range")
        raster = replace(raster, profile=None)  # Beside HDR code points it is only a fallback.
    colour = _straight_colour(raster) if raster.premultiplied else raster.colour
    stretch = raster.model == "light" and not hdr
    samples, step, remarks = to_levels(colour, valid, raster.white, stretch=stretch)
    notes += remarks
    samples, encoding = _define_colours(samples, raster, notes)
    if samples.shape[2] == 3 and _is_neutral(samples, valid):
        samples = samples[:, :, :1]
    if raster.alpha is not None and _is_drawn_in_alpha(samples, raster.alpha, valid):
        notes.append("all visible pixels have one colour; the picture is in the alpha channel")
    return Picture(_packed(samples), valid, tuple(notes), encoding, step)


def upright(raster: Raster) -> Raster:
    """Apply the EXIF orientation."""
    code = raster.orientation
    if code not in range(2, 9):
        return raster
    pixels = raster.pixels.swapaxes(0, 1) if code >= 5 else raster.pixels
    down, across = -1 if code in (3, 4, 7, 8) else 1, -1 if code in (2, 3, 6, 7) else 1
    return replace(raster, pixels=_packed(pixels[::down, ::across]), orientation=1)


def usable(raster: Raster) -> np.ndarray | None:
    """(H, W), false where a pixel is transparent, not finite or no data. None if it cannot be."""
    colour, alpha = raster.colour, raster.alpha
    floating = colour.dtype.kind == "f"
    if alpha is None and raster.no_data is None and not floating:
        return None
    valid = np.ones(colour.shape[:2], bool) if alpha is None else alpha > 0
    planes = np.moveaxis(colour, 2, 0)
    if floating:
        for plane in planes:
            valid &= np.isfinite(plane)
    if raster.no_data is not None:
        valid &= np.logical_or.reduce([plane != raster.no_data for plane in planes])
    return valid


def _packed(pixels: np.ndarray) -> np.ndarray:
    """A C-contiguous array. Moving whole pixels is faster than numpy's loop over three channels."""
    if pixels.strides[2] != pixels.itemsize or pixels.shape[2] == 1:
        return np.ascontiguousarray(pixels)
    whole = pixels.view(np.dtype((np.void, pixels.itemsize * pixels.shape[2])))
    return np.ascontiguousarray(whole).view(pixels.dtype)


def _straight_colour(raster: Raster) -> np.ndarray:
    colour, alpha = raster.colour, raster.alpha
    if alpha is None:
        return colour
    floating = colour.dtype.kind == "f"
    opaque = raster.white or (1 if floating else np.iinfo(colour.dtype).max)
    straight = np.empty(colour.shape, colour.dtype)
    for rows in strips(colour.shape):
        cover = alpha[rows, :, None] / opaque
        strip = colour[rows] / np.where(cover > 0, cover, 1)
        straight[rows] = strip if floating else np.rint(strip).clip(max=opaque)
    return straight


def _define_colours(
    samples: np.ndarray, raster: Raster, notes: list[str]
) -> tuple[np.ndarray, Encoding]:
    if raster.profile:
        try:
            return apply_profile(samples, raster.profile)
        except ValueError as error:
            notes.append(f"the colour profile is ignored: {error}")
    if raster.model == "cmyk":
        notes.append("CMYK without a profile: the colours are approximate")
        samples = _inks_to_rgb(samples)
    return samples, cicp_encoding(*raster.cicp) if raster.cicp else raster.encoding


def _inks_to_rgb(inks: np.ndarray) -> np.ndarray:
    floating = inks.dtype.kind == "f"
    full = np.float32(1 if floating else np.iinfo(inks.dtype).max)
    rgb = np.empty((*inks.shape[:2], 3), inks.dtype)
    for rows in strips(inks.shape):
        passed = full - inks[rows]
        rgb[rows] = passed[:, :, :3] * (passed[:, :, 3:] / full) + (0 if floating else 0.5)
    return rgb


def _is_neutral(samples: np.ndarray, valid: np.ndarray | None) -> bool:
    for rows in strips(samples.shape, 1 << 16):
        red, green, blue = np.moveaxis(samples[rows], 2, 0)
        if np.any((red != green) | (green != blue), where=True if valid is None else valid[rows]):
            return False
    return True


def _is_drawn_in_alpha(samples: np.ndarray, alpha: np.ndarray, valid: np.ndarray | None) -> bool:
    if valid is None:
        return False
    first = np.unravel_index(valid.argmax(), valid.shape)
    flat = not any(
        np.any(samples[rows] != samples[first], where=valid[rows, :, None])
        for rows in strips(samples.shape, 1 << 16)
    )
    return flat and bool(np.any(alpha != alpha[first], where=valid))
