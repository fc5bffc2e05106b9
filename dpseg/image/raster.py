"""What a decoder is asked for, and the raster that it gives: numbers as the file stores them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from dpseg.errors import InputError, WarningNote
from dpseg.image.colour.encoding import SRGB, Encoding
from dpseg.image.excerpt import Excerpt
from dpseg.image.spatial import SpatialMetadata, stack_axes
from dpseg.settings import MAX_MEGAPIXELS, BandChoice

SAMPLES_A_PIXEL = 4  # Bands and stacks may hold this many samples for each pixel of the limit.
MAX_BANDS = 4096  # Their principal components take time by the cube of their number.
FRAMES_NOTE = (
    "the file holds several frames or pages; the primary one is used, and --stack takes all"
)


@dataclass(frozen=True)
class Request:
    max_pixels: float = MAX_MEGAPIXELS * 10**6
    threads: int = 1
    bands: BandChoice | None = None  # None: colours, if the file can be read as such
    stack: bool = False  # Every slice or frame, and not the first alone
    mask: bool = False  # The file is a mask.
    indices: bool = False  # Keep a palette's indices, even where they mean nothing as a rule
    rescale: bool = True  # Apply scale and offset tags
    excerpt: Excerpt | None = None  # A decoder that can read only this says so in `spatial`.

    def fits(self, pixels: int, bands: int = 1) -> bool:
        return pixels * max(bands / SAMPLES_A_PIXEL, 1) <= self.max_pixels

    def check(self, width: int, height: int, slices: int = 1, bands: int = 1) -> None:
        """Refuse what is too large, before it is decoded."""
        self.check_bands(bands)
        pixels = width * height * slices
        if self.fits(pixels, bands):
            return
        size = f"{width} x {height}" + (f" x {slices} slices" if slices > 1 else "")
        if not self.fits(pixels):
            excess = (
                f"is {pixels / 1e6:.4g} megapixels, above the limit of {self.max_pixels / 1e6:g}"
            )
        else:
            excess = (
                f"x {bands} bands is {pixels * bands / 1e6:.4g} million samples, "
                f"above the limit of {self.max_pixels * SAMPLES_A_PIXEL / 1e6:g}"
            )
        remedy = "raise it with --max-megapixels" + ", or give --tiled" * (slices == 1)
        if self.excerpt:
            remedy = "--tiled reads more only from a tiled TIFF, a VRT or an OME-Zarr"
        raise InputError(f"{size} {excess}; {remedy}")

    def check_bands(self, total: int) -> None:
        chosen = total if self.bands in (None, "all") else min(len(self.bands or ()), total)
        if chosen > MAX_BANDS:
            raise InputError(
                f"{chosen:,} bands are above the limit of {MAX_BANDS:,}; "
                f"choose some, as with --bands 1-{MAX_BANDS // 4}"
            )


class Channel(NamedTuple):
    """What a file says of one of its bands."""

    name: str | None = None
    tint: tuple[float, ...] | None = None  # Its colour on screen, as RGB from 0 to 1
    wavelength: float | None = None  # In nanometres
    shown: tuple[float, float] | None = None  # The values that a viewer shows as black and in full
    no_data: float | None = None
    scale: float = 1.0  # What was measured is scale × the stored number + offset.
    offset: float = 0.0
    bad: bool = False  # The file's maker says that it is not to be used.


@dataclass
class Raster:
    """Pixels (slices, H, W, channels) of any real type: colours first, then perhaps alpha."""

    pixels: np.ndarray
    model: Literal["light", "cmyk", "bands"] = "light"  # "light" is grey or RGB.
    white: int | None = None  # Where the type's largest value is not white, as in 12-bit data.
    premultiplied: bool = False
    inverted: bool = False  # The lowest grey value is shown as white.
    palette: np.ndarray | None = None  # (n, 3) uint8, if the first channel is an index into it
    orientation: int = 1  # The EXIF code of what is left to do.
    profile: bytes | None = None
    cicp: tuple[int, int] | None = None  # Primaries and transfer function.
    encoding: Encoding = SRGB  # Holds where there is neither a profile nor code points.
    notes: list[str] = field(default_factory=list)
    shown: np.ndarray | None = None  # (slices, H, W), false where the file itself hides a pixel
    alpha_band: int | None = None  # Among bands, the one that is tagged as alpha
    loose_alpha: bool = False  # The format's writers tag a fourth band as alpha unasked.
    channels: tuple[Channel, ...] = ()  # One for each; blank ones if these are not as many
    tinted: bool = False  # Three channels are shown in their own tints and ranges, not as RGB.
    lossy: bool = False
    rescaled: bool = False  # The channels' scales and offsets have been applied.
    spatial: SpatialMetadata = field(default_factory=SpatialMetadata)

    def __post_init__(self) -> None:
        if self.pixels.dtype.kind not in "buif":
            raise InputError(f"pixels of type {self.pixels.dtype} are not real numbers")
        if self.pixels.size == 0:
            raise InputError("the image has no pixels")
        if self.pixels.dtype == bool:
            self.pixels = self.pixels * np.uint8(255)
        self.pixels = self.pixels.astype(self.pixels.dtype.newbyteorder("="), copy=False)
        _, _, _, count = self.pixels.shape
        if len(self.channels) != count:
            self.channels = (Channel(),) * count

    @classmethod
    def of_plane(cls, pixels: np.ndarray, **details: Any) -> "Raster":
        """One slice, from (H, W) or (H, W, channels)."""
        return cls(np.atleast_3d(pixels)[None], **details)

    @property
    def shape(self) -> tuple[int, ...]:
        """Slices, H and W."""
        return self.pixels.shape[:3]

    @property
    def size(self) -> str:
        """The shape, in words."""
        slices, height, width = self.shape
        return f"{width} x {height}" + f" x {slices} slices" * (slices > 1)

    @property
    def colour(self) -> np.ndarray:
        if self.model == "bands":
            return self.pixels
        channels = 4 if self.model == "cmyk" else 3 if len(self.channels) >= 3 else 1
        return self.pixels[..., :channels]

    @property
    def alpha_at(self) -> int | None:
        if self.model == "bands":
            return self.alpha_band
        colours = self.colour.shape[3]
        return colours if len(self.channels) > colours else None

    @property
    def alpha(self) -> np.ndarray | None:
        return None if self.alpha_at is None else self.pixels[..., self.alpha_at]

    def displayed_colour(self) -> np.ndarray:
        """The colour channels, with higher values brighter."""
        colour = self.colour
        if not self.inverted:
            return colour
        white = self.white or {"f": 1, "i": -1}.get(colour.dtype.kind) or np.iinfo(colour.dtype).max
        return np.subtract(white, colour)

    def hide(self, shown: np.ndarray) -> None:
        """Leave out the pixels where `shown`, (H, W) or (slices, H, W), is false."""
        shown = np.broadcast_to(shown, self.shape)
        self.shown = shown if self.shown is None else self.shown & shown

    def cut(self, excerpt: Excerpt) -> "Raster":
        """Of a plane that had to be decoded whole."""
        excerpt, shown = excerpt.of(*self.shape[1:]), self.shown
        return replace(
            self,
            pixels=excerpt.read(lambda window: self.pixels[0][window.box]),
            shown=None if shown is None else excerpt.read(lambda window: shown[0][window.box]),
            notes=list(self.notes),
            spatial=replace(self.spatial, excerpt=excerpt),
        )

    def looked_up(self) -> "Raster":
        """With a palette's colours in place of its indices."""
        if self.palette is None:
            return self
        index, no_data = self.pixels[..., 0], self.channels[0].no_data
        pixels = self.palette.take(index, axis=0, mode="clip")
        if self.alpha is not None:
            opacity = self.alpha if self.alpha.dtype == np.uint8 else self.alpha > 0
            pixels = np.concatenate([pixels, opacity[..., None]], axis=3)
        coloured = replace(self, pixels=pixels, palette=None, channels=())
        coloured.white, coloured.premultiplied, coloured.loose_alpha = None, False, False
        if no_data is not None:
            coloured.hide(index != no_data)
        return coloured


def as_measurements(count: int) -> str:
    """The note for a file whose bands can be neither grey nor colours."""
    return f"its {count} bands are clustered as measurements, as with --bands all"


def are_tinted(channels: tuple[Channel, ...], notes: list[str]) -> bool:
    """Whether three channels have stored colours. If not, they are red, green and blue."""
    tints = [channel.tint for channel in channels]
    tinted = len(tints) == 3 and all(tints) and len(set(tints)) > 1
    how = (
        "channels have their stored colours" if tinted else "bands are taken as red, green and blue"
    )
    notes.append(f"the three {how}; --bands all takes them as measurements")
    return tinted


def at_level(level: int, full: tuple[int, int], size: tuple[int, int]) -> str:
    """The note for a pyramid that is read below its full width and height."""
    return (
        f"{full[0]} x {full[1]} pixels are above the limit, so it is read at level {level} of its "
        f"pyramid, {size[0]} x {size[1]}; --max-megapixels raises the limit, and --tiled "
        "works at full size"
    )


def too_long(size: int, needed: int) -> list[str]:
    """A warning if a file of raw numbers has more bytes than its header accounts for."""
    note = f"it has {size:,} bytes, but its header describes {needed:,}, and so may be wrong"
    return [WarningNote(note)] if size > needed else []


def stacked(frames: Sequence[Raster]) -> Raster:
    """Frames in time. Among frames in colour or with alpha, the others gain those too."""
    frames = [frame.looked_up() for frame in frames]
    first = frames[0]
    if any(frame.shape != first.shape for frame in frames):
        raise InputError("its frames differ in size, so they make no stack; leave out --stack")
    colours = max(frame.colour.shape[3] for frame in frames)
    channels = colours + any(frame.alpha is not None for frame in frames)
    pixels = np.empty((len(frames), *first.shape, channels), first.pixels.dtype)
    for frame, into in zip(frames, pixels, strict=True):
        into[..., :colours] = frame.colour
        into[..., colours:] = 255 if frame.alpha is None else frame.alpha[..., None]
    spatial = SpatialMetadata(stack_axes(len(frames) * first.shape[0], 1))
    return replace(first, pixels=pixels.reshape(-1, *pixels.shape[2:]), spatial=spatial)
