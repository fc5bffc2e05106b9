"""What a decoder hands over: a file's pixels as stored, and what the file says about them."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from dpseg.errors import InputError
from dpseg.image.colour.encoding import SRGB, Encoding

FRAMES_NOTE = "the file holds several frames or pages; the primary one is used"


@dataclass
class Raster:
    """Pixels (H, W, channels) of any real type: colour channels first, then perhaps alpha."""

    pixels: np.ndarray
    model: Literal["light", "cmyk"] = "light"  # "light" is grey or RGB.
    white: int | None = None  # Where the type's largest value is not white, as in 12-bit data.
    premultiplied: bool = False
    no_data: float | None = None
    orientation: int = 1  # The EXIF code of what is left to do.
    profile: bytes | None = None
    cicp: tuple[int, int] | None = None  # Primaries and transfer function.
    encoding: Encoding = SRGB  # Holds where there is neither a profile nor code points.
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.pixels.dtype.kind not in "buif":
            raise InputError(f"pixels of type {self.pixels.dtype} are not real numbers")
        if self.pixels.size == 0:
            raise InputError("the image has no pixels")
        if self.pixels.ndim == 2:
            self.pixels = self.pixels[:, :, None]
        if self.pixels.dtype == bool:
            self.pixels = self.pixels * np.uint8(255)
        self.pixels = self.pixels.astype(self.pixels.dtype.newbyteorder("="), copy=False)

    @property
    def colour(self) -> np.ndarray:
        channels = 4 if self.model == "cmyk" else 3 if self.pixels.shape[2] >= 3 else 1
        return self.pixels[:, :, :channels]

    @property
    def alpha(self) -> np.ndarray | None:
        channels = self.colour.shape[2]
        return self.pixels[:, :, channels] if self.pixels.shape[2] > channels else None


@dataclass(frozen=True)
class Limits:
    """What a decoder may spend."""

    max_pixels: float
    threads: int

    def check(self, width: int, height: int) -> None:
        if width * height > self.max_pixels:
            raise InputError(
                f"{width} x {height} is {width * height / 1e6:.4g} megapixels, above the limit of "
                f"{self.max_pixels / 1e6:g}; raise it with --max-megapixels"
            )
