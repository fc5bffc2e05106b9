"""Reduce a result's picture and maps to what a page can carry, and pack them as text."""

import base64
import io
import json
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from dpseg.arrays import nearest
from dpseg.pipeline.result import Segmentation

PAGE_PIXELS = 1280 * 960  # In all of a page's slices together
PAGE_BYTES = 2_500_000  # For the slices. With the tree and the script, a page is under 3 MB.
LONGEST_SIDE = 8192  # Browsers refuse a canvas much longer than this.
FEWEST_SLICES, MOST_SLICES = 5, 128  # Of a stack that has so many, on a page
LOSSLESS_PIXELS = 400_000  # Up to here a picture is kept exactly, and so are its cut-outs.
CONFIDENCE_STEPS = 20  # Finer steps are noise, which would not compress.


@dataclass(frozen=True, eq=False)
class Slice:
    """A picture, or one slice of a stack, at the page's size.

    Attributes:
        number: Its place in the stack, from 1.
        picture: RGB.
        maps: (h, w) arrays by name: `classes`, `confidence`, and any `groups`, `regions` and
            `objects`. Each counts from 1, confidence in steps, and is 0 where there is no data.
            Any `subject` is an alpha channel.
    """

    number: int
    picture: Image.Image
    maps: dict[str, np.ndarray]

    def packed(self, lossless: bool) -> dict[str, Any]:
        file = io.BytesIO()
        if lossless:
            self.picture.save(file, "PNG", compress_level=1)
        else:
            self.picture.save(file, "JPEG", quality=85)
        kind = "png" if lossless else "jpeg"
        return {
            "number": self.number,
            "picture": f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}",
            "maps": {name: pack(values) for name, values in self.maps.items()},
        }


def shown_slices(result: Segmentation) -> tuple[list[Slice], list[dict[str, Any]]]:
    """The slices for a page, and the same packed. A very grainy picture gets fewer pixels."""
    pixels = PAGE_PIXELS
    while True:
        slices = _reduced(result, pixels)
        pixels = sum(one.picture.width * one.picture.height for one in slices)
        packed = [one.packed(lossless=pixels <= LOSSLESS_PIXELS) for one in slices]
        excess = len(json.dumps(packed)) / PAGE_BYTES
        if excess <= 1:
            return slices, packed
        pixels = int(0.9 * pixels / excess)


def _reduced(result: Segmentation, pixels: int) -> list[Slice]:
    """The picture alone, or slices spread evenly through a stack."""
    *leading, height, width = result.labels.shape
    total = math.prod(leading)
    count = min(total, MOST_SLICES, max(FEWEST_SLICES, pixels // (height * width)))
    shape = shrunk(height, width, pixels // count, LONGEST_SIDE)
    maps = {
        "classes": result.labels,
        "groups": result.groups,
        "regions": result.regions,
        "confidence": result.confidence if result.groups is None else result.group_confidence,
        "objects": result.objects,
        "subject": None if result.subject is None else result.subject[..., 3],
    }
    slices = []
    for index in np.linspace(0, total - 1, count).round().astype(int).tolist():
        at = np.unravel_index(index, leading) if leading else ()
        small = {name: nearest(ids[at], shape) for name, ids in maps.items() if ids is not None}
        steps = np.rint(small["confidence"] * np.float32(CONFIDENCE_STEPS / 255))
        small["confidence"] = (steps + 1) * (small["classes"] > 0)
        slices.append(Slice(index + 1, _averaged(result.image[at], shape), small))
    return slices


def shrunk(height: int, width: int, pixels: int, side: int) -> tuple[int, int]:
    """The shape, shrunk in proportion if it has more than these `pixels` or a longer `side`."""
    scale = min(1.0, math.sqrt(pixels / (height * width)), side / max(height, width))
    return max(1, round(height * scale)), max(1, round(width * scale))


def pack(numbers: np.ndarray) -> dict[str, Any]:
    """Whole numbers from 0 up, as deflated little-endian bytes in base64.

    They do not travel as PNG, because some browsers add noise to what is read from a canvas.
    """
    size = np.min_scalar_type(int(numbers.max(initial=0))).itemsize
    # Looking only for runs is the quickest way, and on maps of single bytes about the smallest.
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE if size == 1 else zlib.Z_DEFAULT_STRATEGY)
    deflated = packer.compress(numbers.astype(f"<u{size}").tobytes()) + packer.flush()
    return {"size": size, "deflated": base64.b64encode(deflated).decode()}


def _averaged(rgb: np.ndarray, shape: tuple[int, int]) -> Image.Image:
    """The picture at this shape. Of a large one, only four samples a new pixel are read."""
    height, width = shape
    if rgb.shape[0] > 2 * height and rgb.shape[1] > 2 * width:
        return Image.fromarray(nearest(rgb, (2 * height, 2 * width))).reduce(2)
    return Image.fromarray(rgb).resize((width, height), Image.Resampling.HAMMING)
