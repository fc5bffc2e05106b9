"""Images that Pillow reads exactly: those of at most 8 bits a sample."""

import os
from typing import Any, BinaryIO

import numpy as np
from PIL import ExifTags, Image, ImageSequence, UnidentifiedImageError

from dpseg.arrays import strips
from dpseg.errors import InputError
from dpseg.image.raster import Raster, Request, stacked

# The commonest come first, as Pillow loads all its plugins on reaching one that it has not loaded.
_FORMATS = ("JPEG", "PNG", "GIF", "BMP", "PPM", "WEBP", "AVIF", "JPEG2000", "TIFF")
_DIRECT_MODES = ("L", "LA", "RGB", "RGBA", "CMYK", "I", "F", "I;16", "I;16L", "I;16B", "I;16N")


def open_image(file: BinaryIO, request: Request) -> Image.Image:
    """Read the header alone, and refuse an image that is too large."""
    file.seek(0)
    try:
        image = Image.open(file, formats=_FORMATS)
    except UnidentifiedImageError as error:
        raise InputError("not an image in a known format, or its header is damaged") from error
    request.check(*image.size)
    return image


def from_pillow(image: Image.Image, *, indices: bool = False) -> Raster:
    """The current frame; with `indices`, a palette is not looked up."""
    image.load()  # This turns a TIFF upright and drops its tag, so the orientation is read after.
    if indices and image.mode in ("P", "PA"):
        return _indexed(image)
    keyed = "transparency" in image.info and image.mode in ("1", "L", "P", "RGB")
    if image.mode in _DIRECT_MODES and not keyed:
        mode = image.mode
    elif image.mode in ("1", "L", "La"):
        mode = "LA" if image.has_transparency_data else "L"
    else:
        mode = "RGBA" if image.has_transparency_data else "RGB"

    # In strips, because converting the whole image holds two more copies of it.
    pixels = None
    for rows in strips((image.height, max(image.width, 1))):
        part = image.crop((0, rows.start, image.width, rows.stop))
        strip = np.asarray(part if part.mode == mode else part.convert(mode))
        if pixels is None:
            pixels = np.empty((image.height, *strip.shape[1:]), strip.dtype)
        pixels[rows] = strip
    return described(np.empty((0, 0)) if pixels is None else pixels, image)


def _indexed(image: Image.Image) -> Raster:
    planes = [image.getchannel(0)]
    if image.has_transparency_data:
        planes.append(image.convert("RGBA").getchannel(3))
    palette = np.zeros((256, 3), np.uint8)
    entries = np.reshape(image.getpalette() or [], (-1, 3))
    palette[: len(entries)] = entries
    return described(np.dstack([np.asarray(plane) for plane in planes]), image, palette=palette)


def every_frame(image: Any, request: Request) -> Raster:
    """An animation as a stack."""
    request.check(image.width, image.height, slices=image.n_frames)
    current, frames, whole = image.tell(), [], True
    try:
        for frame in ImageSequence.Iterator(image):
            if image.format == "GIF" and image.tile and image.tell() == image.n_frames - 1:
                whole = _has_trailer(image.fp, image.tile[0].offset)
            frames.append(from_pillow(frame))
    finally:
        image.seek(current)
    if len(frames) < image.n_frames or not whole:
        raise InputError(f"the animation is cut off after {len(frames)} frames")
    return stacked(frames)


def _has_trailer(gif: BinaryIO, last_frame: int) -> bool:
    """A GIF does not count its frames, but a semicolon follows the blocks of the last."""
    gif.seek(last_frame)
    while length := int.from_bytes(gif.read(1)):
        gif.seek(length, os.SEEK_CUR)
    return b";" in gif.read()


def described(pixels: np.ndarray, image: Image.Image, **details: Any) -> Raster:
    """Pixels from any decoder, with the profile and the orientation that Pillow found."""
    try:
        # The base method: PNG's own decodes the image again to look for a late chunk.
        orientation = int(Image.Image.getexif(image).get(ExifTags.Base.Orientation, 1))
    except Exception:  # Damaged metadata is no reason to refuse sound pixels.
        orientation = 1
    return Raster.of_plane(
        pixels,
        model="cmyk" if image.mode == "CMYK" else "light",
        orientation=orientation,
        profile=None if image.mode == "LAB" else image.info.get("icc_profile"),
        **details,
    )
