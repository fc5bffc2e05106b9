"""A picture as displayed: its samples, which pixels count, and what the samples mean."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from dpseg.arrays import read_only
from dpseg.image.colour.encoding import SRGB, Encoding
from dpseg.image.composite import Composite
from dpseg.image.levels import Extent, Scale
from dpseg.image.spatial import SpatialMetadata
from dpseg.sampling import odd_stride, stratified

SOME = 20_000  # Pixels that statistics of the bands are taken over
_SOME_VALUES = 10_000_000  # Beyond 500 bands, fewer pixels are taken.


@dataclass(frozen=True, eq=False)
class Bands:
    """The bands that a picture holds as measurements."""

    numbers: tuple[int, ...]  # In the file, from 1
    names: tuple[str, ...]
    total: int  # How many the file has, apart from a last one that is only alpha
    every: bool  # Whether these are all of them that could be used
    composite: Composite


class FileBands(NamedTuple):
    """Every band of a file, clustered or not, in its own values."""

    values: np.ndarray  # (slices, H, W, bands)
    names: tuple[str | None, ...]
    no_data: tuple[float | None, ...]


@dataclass(frozen=True, eq=False)
class Picture:
    """An upright picture. Its arrays are read-only, as they may be a caller's or a decoder's.

    Attributes:
        samples: (slices, H, W, C), all finite; a plain picture is one slice. Colours have C of 1
            or 3, and white is 255 in uint8, 65535 in uint16 and 1 in float32. Bands are the file's
            own numbers.
        valid: (slices, H, W), true where a pixel is usable; None if all are.
        notes: One-line remarks for the user on how the file was read.
        encoding: What light the samples stand for.
        step: The distance between neighbouring levels of the source, as a share of white.
        bands: None if the samples are colours.
        spatial: A stack's axes, the size of a pixel, and map coordinates.
        extent, scale: The range of a deep source's values, and how they became samples.
        source: The file's own values, if the samples are not those. Read them as `stored`.
        rescaled: Whether scale and offset tags have been applied to those values.
        file_bands: Only if they were asked for, to measure objects by.
    """

    samples: np.ndarray
    valid: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    encoding: Encoding = SRGB
    step: float = 1 / 255
    bands: Bands | None = None
    spatial: SpatialMetadata = field(default_factory=SpatialMetadata)
    extent: Extent | None = None
    scale: Scale | None = None
    source: np.ndarray | None = None
    rescaled: bool = False
    file_bands: FileBands | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", read_only(_with_slices(self.samples, 4)))
        if self.valid is not None:
            valid = None if self.valid.all() else read_only(_with_slices(self.valid, 3))
            object.__setattr__(self, "valid", valid)

    @property
    def stored(self) -> np.ndarray:
        """(slices, H, W, channels): the values in the file, to measure intensities by."""
        return self.samples if self.source is None else self.source

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.slices, self.height, self.width

    @property
    def slices(self) -> int:
        return self.samples.shape[0]

    @property
    def height(self) -> int:
        return self.samples.shape[1]

    @property
    def width(self) -> int:
        return self.samples.shape[2]

    @property
    def usable(self) -> int:
        return math.prod(self.shape) if self.valid is None else int(np.count_nonzero(self.valid))

    def usable_in(self, where: tuple[int | slice, ...]) -> np.ndarray:
        """`valid[where]`, even if every pixel is usable."""
        return np.broadcast_to(True if self.valid is None else self.valid, self.shape)[where]

    def at(self, positions: np.ndarray) -> np.ndarray:
        """The samples (n, C) at flat indices into (slices, H, W)."""
        return self.samples.reshape(-1, self.samples.shape[3]).take(positions, axis=0)

    def plane(self, z: int) -> "Picture":
        """One slice of a stack, as a plain picture."""
        if self.slices == 1:
            return self
        own = {"samples": self.samples[z], "valid": None if self.valid is None else self.valid[z]}
        return replace(self, spatial=SpatialMetadata(), source=None, **own)

    def window(self, rows: slice, columns: slice) -> "Picture":
        """A part of every slice."""
        box, bands = np.s_[:, rows, columns], self.file_bands
        valid, source = (None if one is None else one[box] for one in (self.valid, self.source))
        bands = bands and bands._replace(values=bands.values[box])
        return replace(
            self, samples=self.samples[box], valid=valid, source=source, file_bands=bands
        )

    def scatter(self, count: int, seed: int = 0) -> np.ndarray:
        """The rising flat positions of a stratified sample of the usable pixels."""
        return stratified(self.shape, self.valid, count, seed)

    @property
    def grey(self) -> bool:
        return self.samples.shape[3] == 1


def _with_slices(array: np.ndarray, dimensions: int) -> np.ndarray:
    """A single slice may be given without its axis."""
    return array if array.ndim == dimensions else array[None]


def some_samples(samples: np.ndarray, valid: np.ndarray | None) -> np.ndarray:
    """Up to some twenty thousand usable samples (n, C), from all over."""
    everything = samples.reshape(-1, samples.shape[-1])
    wanted = min(SOME, _SOME_VALUES // everything.shape[1])
    stride = odd_stride(len(everything) if valid is None else int(np.count_nonzero(valid)), wanted)
    some = everything[::stride]
    if valid is None:
        return some
    some = some[valid.ravel()[::stride]]
    return some if len(some) else everything[valid.ravel()][::stride]
