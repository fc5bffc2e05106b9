"""What a decoder is asked for, and what it may spend."""

from dataclasses import dataclass

from dpseg.errors import InputError
from dpseg.settings import MAX_MEGAPIXELS, BandChoice

SAMPLES_A_PIXEL = 4  # Bands and stacks may hold this many samples for each pixel of the limit.


@dataclass(frozen=True)
class Request:
    max_pixels: float = MAX_MEGAPIXELS * 10**6
    threads: int = 1
    bands: BandChoice | None = None  # None: colours, if the file can be read as such
    stack: bool = False  # Every slice or frame, and not the first alone
    mask: bool = False  # The file is a mask, so a palette's indices matter more than its colours

    def check(self, width: int, height: int, slices: int = 1, bands: int = 1) -> None:
        """Refuse what is too large, before it is decoded."""
        size = f"{width} x {height}" + (f" x {slices} slices" if slices > 1 else "")
        pixels, limit, remedy = (
            width * height * slices,
            self.max_pixels,
            "raise it with --max-megapixels",
        )
        if pixels > limit:
            raise InputError(
                f"{size} is {pixels / 1e6:.4g} megapixels, above the "
                f"limit of {limit / 1e6:g}; {remedy}"
            )
        if pixels * bands > limit * SAMPLES_A_PIXEL:
            raise InputError(
                f"{size} x {bands} bands is {pixels * bands / 1e6:.4g} million samples, above the "
                f"limit of {limit * SAMPLES_A_PIXEL / 1e6:g}; {remedy}"
            )
