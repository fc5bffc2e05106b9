"""HEIC and HEIF, through libheif."""

from typing import BinaryIO

import numpy as np

from dpseg.image.raster import FRAMES_NOTE, Limits, Raster

_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")


def is_heif(head: bytes) -> bool:
    """AVIF shares the container and its general brands, but not the codec."""
    brands = head[8 : int.from_bytes(head[:4])]
    return head[4:8] == b"ftyp" and brands[:4] in _BRANDS and b"avi" not in brands


def read_heif(file: BinaryIO, limits: Limits) -> Raster:
    import pillow_heif

    options = pillow_heif.options
    threads, options.DECODE_THREADS = options.DECODE_THREADS, limits.threads
    try:
        container = pillow_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        image = container[container.primary_index]
        limits.check(*image.size)
        pixels = np.asarray(image)[:, : image.size[0]]
    finally:
        options.DECODE_THREADS = threads
    nclx = image.info.get("nclx_profile")
    # libheif has applied the container's rotation, of which the EXIF tag is only a copy.
    return Raster(
        pixels,
        white=2 ** image.info["bit_depth"] - 1 if pixels.dtype != np.uint8 else None,
        premultiplied=image.premultiplied_alpha,
        profile=image.info.get("icc_profile"),
        cicp=(nclx["color_primaries"], nclx["transfer_characteristics"]) if nclx else None,
        notes=[FRAMES_NOTE] if len(container) > 1 else [],
    )
