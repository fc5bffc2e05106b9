"""The values of the options that say what is measured of each object."""

import math
from contextlib import suppress

from dpseg.errors import SettingError
from dpseg.units import PixelSize, parse_pixel_size

MEASURING = ("ring", "spots", "stains", "positive")
STAINS = ("hdab", "he")


def parse_ring(text: str) -> float | PixelSize:
    """A width in pixels, or a length, which is given as a square with that side."""
    with suppress(ValueError):
        if 1 <= float(text) < math.inf:
            return float(text)
    with suppress(SettingError):
        length = parse_pixel_size(text.removesuffix("dpi"))
        if length.x == length.y and not length.z:
            return length
    raise SettingError(f"--ring must be pixels from 1, or a length such as 5um, not {text!r}")


def parse_positive(text: str) -> tuple[str, float | None]:
    """The column, and the threshold if one is given."""
    column, colon, threshold = text.partition(":")
    with suppress(ValueError):
        if column.strip() and (not colon or math.isfinite(float(threshold))):
            return column.strip(), float(threshold) if colon else None
    raise SettingError(
        f"--positive must be a column, or one with a threshold as in dab_mean:0.2, not {text!r}"
    )
