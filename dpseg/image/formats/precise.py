"""Formats whose header Pillow reads, but whose deep samples or colour space it would lose."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from dpseg.image.colour.encoding import (
    SRGB,
    Encoding,
    make_encoding,
    power_curve,
    primaries_to_xyz,
    srgb_to_linear,
)
from dpseg.image.formats.pillow import described, from_pillow, open_image
from dpseg.image.raster import Raster, Request

_AV1_DEEP, _AV1_TWELVE_BITS = 0x40, 0x20  # Flags in AV1's configuration box


def _bytes(file: BinaryIO, start: int = 0, count: int = -1) -> bytes:
    file.seek(start)
    return file.read(count)


def _read_png(image: Image.Image, file: BinaryIO, request: Request) -> Raster:
    depth, colour_type = _bytes(file, 24, 2)
    cicp = _png_cicp(file)
    # Below 8 bits, Pillow scales grey samples up but not the transparent value among them.
    if depth == 16 or (depth < 8 and colour_type == 0 and "transparency" in image.info):
        from imagecodecs import png_decode

        raster = described(png_decode(_bytes(file)), image)
    else:
        raster = from_pillow(image, indices=request.indices)
    raster.cicp, raster.encoding = cicp, _png_encoding(image.info)
    return raster


def _png_cicp(file: BinaryIO) -> tuple[int, int] | None:
    start = 8
    while len(chunk := _bytes(file, start, 10)) == 10 and chunk[4:8] != b"IDAT":
        if chunk[4:8] == b"cICP":
            return chunk[8], chunk[9]
        start += 12 + int.from_bytes(chunk[:4])
    return None


def _png_encoding(info: dict[Any, Any]) -> Encoding:
    if "srgb" not in info and info.get("gamma"):
        gamma = 1 / info["gamma"]
        curve = srgb_to_linear if abs(gamma - 2.2) < 0.05 else power_curve(gamma)  # 2.2 means sRGB.
        with suppress(ValueError), np.errstate(all="ignore"):  # An invalid value is ignored.
            to_xyz = primaries_to_xyz(info["chromaticity"]) if "chromaticity" in info else None
            return make_encoding([curve] * 3, to_xyz)
    return SRGB


def _read_pnm(image: Any, file: BinaryIO, request: Request) -> Raster:
    codec, _, start, arguments = image.tile[0]
    if codec not in ("ppm", "ppm_plain") or image.mode == "1" or arguments[-1] <= 255:
        raster = from_pillow(image)
        if image.mode == "I":
            raster.pixels = raster.pixels.astype(np.uint16)
        return raster
    shape = (image.height, image.width, len(image.getbands()))
    data, count = _bytes(file, start), int(np.prod(shape))
    if codec == "ppm":
        values = np.frombuffer(data, ">u2", count)
    else:
        values = np.array(re.sub(rb"#.*", b"", data).split()[:count]).astype(np.uint16)
    return Raster.of_plane(values.reshape(shape), white=arguments[-1])


def _read_jpeg2000(image: Image.Image, file: BinaryIO, request: Request) -> Raster:
    from imagecodecs import jpeg2k_decode

    data = _bytes(file)
    precision = data[data.index(b"\xff\x4f\xff\x51") + 42]  # Ssiz: a sign bit and the depth less 1
    pixels = jpeg2k_decode(data, planar=False, numthreads=request.threads)
    plain = precision < 0x80 and image.mode not in ("P", "PA")
    raster = described(pixels, image, white=2 ** (precision + 1) - 1 if plain else None)
    raster.profile = None  # The decoder has applied it.
    return raster


def _read_avif(image: Any, file: BinaryIO, request: Request) -> Raster:
    data = _bytes(file)
    # Writers list the primary image's properties before those of its alpha or its gain map.
    flags = data[data.index(b"av1C") + 6]
    colour = re.search(rb"colrnclx\0(.)\0(.)", data, re.DOTALL)
    # imagecodecs can hang when asked for one frame of a sequence.
    if flags & _AV1_DEEP and not image.is_animated:
        from imagecodecs import avif_decode

        pixels = avif_decode(data, numthreads=request.threads)
        white = 4095 if flags & _AV1_TWELVE_BITS else 1023
        raster = described(pixels, image, white=None if pixels.dtype == np.uint8 else white)
    else:
        from PIL import AvifImagePlugin as plugin

        threads, plugin.DEFAULT_MAX_THREADS = plugin.DEFAULT_MAX_THREADS, request.threads
        try:  # The decoder takes its number of threads when it is opened.
            raster = from_pillow(open_image(file, request))
        finally:
            plugin.DEFAULT_MAX_THREADS = threads
    raster.cicp = (ord(colour[1]), ord(colour[2])) if colour else None
    return raster


READERS: dict[str, Callable[[Image.Image, BinaryIO, Request], Raster]] = {
    "PNG": _read_png,
    "PPM": _read_pnm,
    "JPEG2000": _read_jpeg2000,
    "AVIF": _read_avif,
}
