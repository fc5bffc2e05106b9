"""Make a picture of a decoder's raster: upright, masked, scaled, and with its colours defined."""

import functools
from dataclasses import replace

import numpy as np

from dpseg.arrays import blocks
from dpseg.errors import EmptyError, WarningNote
from dpseg.image import alpha, no_data
from dpseg.image.colour.encoding import HDR_TRANSFERS, Encoding, cicp_encoding
from dpseg.image.colour.profiles import apply_profile
from dpseg.image.levels import Scale, to_levels
from dpseg.image.picture import Picture
from dpseg.image.raster import Raster


def normalise(raster: Raster, keep: np.ndarray | None, shared: Scale | None = None) -> Picture:
    """The picture of an upright raster. `keep` is false where the user masks a pixel out."""
    notes, stored, raster = list(raster.notes), raster.colour, raster.looked_up()
    valid = _usable(raster, notes)
    if valid is not None and not valid.any():
        raise EmptyError("no usable pixel: all are transparent, not finite or marked as no data")
    if keep is not None:
        valid = keep if valid is None else valid & keep
        if not valid.any():
            raise EmptyError("no usable pixel: the mask leaves none")

    hdr = HDR_TRANSFERS.get(raster.cicp[1]) if raster.cicp else None
    if hdr:
        notes.append(f"HDR ({hdr}) is tone-mapped to the ordinary range")
        raster = replace(raster, profile=None)  # Beside HDR code points it is only a fallback.
    colour = _straight_colour(raster) if raster.premultiplied else raster.displayed_colour()
    stretch = raster.model == "light" and not hdr
    ranges = [channel.shown for channel in raster.channels if raster.tinted]
    levels = to_levels(colour, valid, raster.white, stretch=stretch, shared=shared, ranges=ranges)
    notes += levels.notes
    samples = levels.samples
    if raster.tinted:
        samples = _tinted(samples, raster)
    samples, encoding = _define_colours(samples, raster, notes)
    as_stored = np.may_share_memory(samples, stored)
    if samples.shape[3] == 3 and _is_neutral(samples, valid):
        samples = samples[..., :1]
    if raster.alpha is not None and _is_drawn_in_alpha(samples, raster.alpha, valid):
        notes.append(
            WarningNote("all visible pixels have one colour; the picture is in the alpha channel")
        )
    return Picture(
        _packed(samples),
        valid,
        tuple(notes),
        encoding,
        levels.step,
        spatial=raster.spatial,
        extent=levels.extent,
        scale=levels.scale,
        source=None if as_stored else stored,
        rescaled=raster.rescaled,
    )


def upright(raster: Raster) -> Raster:
    """Apply the EXIF orientation to each slice. A map's coordinates overrule it, as in a GIS."""
    code = raster.orientation
    if code not in range(2, 9) or raster.spatial.georeference:
        return raster
    down, across = -1 if code in (3, 4, 7, 8) else 1, -1 if code in (2, 3, 6, 7) else 1

    def turned(array: np.ndarray) -> np.ndarray:
        return (array.swapaxes(1, 2) if code >= 5 else array)[:, ::down, ::across]

    return replace(
        raster,
        pixels=_packed(turned(raster.pixels)),
        shown=None if raster.shown is None else turned(raster.shown),
        orientation=1,
        spatial=raster.spatial.turned(code),
    )


def _usable(raster: Raster, notes: list[str]) -> np.ndarray | None:
    """(slices, H, W), false where a pixel is hidden, not finite or no data. None if none can be."""
    planes = np.moveaxis(raster.colour, 3, 0)
    masks = [] if raster.shown is None else [raster.shown]
    if raster.alpha is not None:
        masks += _by_alpha(raster.alpha, raster, notes)
    if (absent := no_data.declared_in_all(raster)) is not None:
        masks.append(~absent)
    if planes.dtype.itemsize > 1:
        fills, on_a_map = set[float](), raster.spatial.georeference is not None
        masks += [no_data.present(plane, None, on_a_map, fills) for plane in planes]
        for value in {channel.no_data for channel in raster.channels}:
            fills = {f for f in fills if value is None or not no_data.declared(np.array(f), value)}
        notes += no_data.fill_notes(fills)
    return functools.reduce(np.logical_and, masks) if masks else None


def _by_alpha(opacity: np.ndarray, raster: Raster, notes: list[str]) -> list[np.ndarray]:
    if not raster.premultiplied and alpha.is_measurement(opacity):
        if raster.loose_alpha:
            notes.append(
                "alpha looks like a measurement, so it hides no pixel; --bands all clusters it too"
            )
            return []
        notes.append(
            WarningNote(
                "alpha looks like a measurement; if it is one, --bands all keeps every pixel"
            )
        )
    return [alpha.visible(opacity, notes)]


def _tinted(samples: np.ndarray, raster: Raster) -> np.ndarray:
    """Three channels added up in their stored colours. A sum beyond white keeps its hue."""
    tints = np.array([channel.tint for channel in raster.channels[:3]], np.float32)
    floating = samples.dtype.kind == "f"
    white = 1 if floating else np.iinfo(samples.dtype).max
    mixed = np.empty(samples.shape, samples.dtype)
    for block in blocks(samples.shape):
        total = samples[block] @ tints
        total /= np.maximum(total.max(axis=3, keepdims=True) / white, 1)
        mixed[block] = total if floating else np.rint(total)
    return mixed


def _packed(pixels: np.ndarray) -> np.ndarray:
    """A C-contiguous array. Moving whole pixels is faster than numpy's loop over three channels."""
    if pixels.strides[3] != pixels.itemsize or pixels.shape[3] == 1:
        return np.ascontiguousarray(pixels)
    whole = pixels.view(np.dtype((np.void, pixels.itemsize * pixels.shape[3])))
    return np.ascontiguousarray(whole).view(pixels.dtype)


def _straight_colour(raster: Raster) -> np.ndarray:
    colour, opacity = raster.displayed_colour(), raster.alpha
    if opacity is None:
        return colour
    floating = colour.dtype.kind == "f"
    opaque = raster.white or (1 if floating else np.iinfo(colour.dtype).max)
    straight = np.empty(colour.shape, colour.dtype)
    for block in blocks(colour.shape):
        cover = opacity[block][..., None] / opaque
        strip = colour[block] / np.where(cover > 0, cover, 1)
        straight[block] = strip if floating else np.rint(strip).clip(max=opaque)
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
    rgb = np.empty((*inks.shape[:3], 3), inks.dtype)
    for block in blocks(inks.shape):
        passed = full - inks[block]
        rgb[block] = passed[..., :3] * (passed[..., 3:] / full) + (0 if floating else 0.5)
    return rgb


def _is_neutral(samples: np.ndarray, valid: np.ndarray | None) -> bool:
    for block in blocks(samples.shape, 1 << 16):
        red, green, blue = np.moveaxis(samples[block], 3, 0)
        if np.any((red != green) | (green != blue), where=True if valid is None else valid[block]):
            return False
    return True


def _is_drawn_in_alpha(samples: np.ndarray, opacity: np.ndarray, valid: np.ndarray | None) -> bool:
    if valid is None:
        return False
    first = np.unravel_index(valid.argmax(), valid.shape)
    flat = not any(
        np.any(samples[block] != samples[first], where=valid[block][..., None])
        for block in blocks(samples.shape, 1 << 16)
    )
    return flat and bool(np.any(opacity != opacity[first], where=valid))
