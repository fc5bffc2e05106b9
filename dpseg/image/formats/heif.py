"""HEIC and HEIF, through libheif."""

from typing import Any, BinaryIO

import numpy as np

from dpseg.image.raster import FRAMES_NOTE, Raster, Request, stacked

_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")


def is_heif(head: bytes) -> bool:
    """AVIF shares the container and its general brands, but not the codec."""
    brands = head[8 : int.from_bytes(head[:4])]
    return head[4:8] == b"ftyp" and brands[:4] in _BRANDS and b"avi" not in brands


def read_heif(file: BinaryIO, request: Request) -> Raster:
    import pillow_heif

    options = pillow_heif.options
    threads, options.DECODE_THREADS = options.DECODE_THREADS, request.threads
    try:
        container = pillow_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        images = list(container) if request.stack else [container[container.primary_index]]
        request.check(*images[0].size, slices=len(images))
        frames = [_frame(image) for image in images]
    finally:
        options.DECODE_THREADS = threads
    raster = stacked(frames) if len(frames) > 1 else frames[0]
    raster.notes += [FRAMES_NOTE] * (len(container) > len(frames))
    return raster


def _frame(image: Any) -> Raster:
    pixels = np.asarray(image)[:, : image.size[0]]
    nclx = image.info.get("nclx_profile")
    # libheif has applied the container's rotation, of which the EXIF tag is only a copy.
    return Raster.of_plane(
        pixels,
        white=2 ** image.info["bit_depth"] - 1 if pixels.dtype != np.uint8 else None,
        premultiplied=image.premultiplied_alpha,
        profile=image.info.get("icc_profile"),
        cicp=(nclx["color_primaries"], nclx["transfer_characteristics"]) if nclx else None,
        lossy=True,
    )
