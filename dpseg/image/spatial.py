"""Where a picture's pixels are: in a stack, on a map, and how large."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from dpseg.image.excerpt import Excerpt
from dpseg.units import PixelSize, convert


class Georeference(NamedTuple):
    crs: str | None  # Well-known text
    transform: tuple[float, ...] | None  # a to f: a pixel corner is at (ax + by + c, dx + ey + f)
    control_points: tuple[dict[str, Any], ...] = ()  # If these place it, the transform is their fit
    rpcs: dict[str, str] | None = None  # A camera's rational polynomial coefficients


class Interval(NamedTuple):
    """The time from one frame to the next."""

    value: float
    unit: str

    @classmethod
    def of(cls, value: float, unit: str) -> "Interval | None":
        return cls(float(value), unit) if 0 < float(value) < math.inf else None


class Downsample(NamedTuple):
    """How many pixels of the full size one that was read spans, at a level of a pyramid."""

    x: float
    y: float


@dataclass(frozen=True)
class SpatialMetadata:
    # A stack's axes, outermost first, each with its length. Z is depth. T is time, or any other
    # axis along which slices do not touch, such as a microscope's positions.
    axes: tuple[tuple[str, int], ...] = ()
    pixel_size: PixelSize | None = None
    georeference: Georeference | None = None
    interval: Interval | None = None
    nifti: bytes | None = None  # A NIfTI input's header, of which only the geometry is filled in
    # 4 × 4, flat: from a voxel's column, row and slice to millimetres right, anterior and superior.
    # A NIfTI file may have several, the best first.
    affines: tuple[tuple[float, ...], ...] = ()
    downsample: Downsample | None = None
    excerpt: Excerpt | None = None  # If only that was read. The rest is of the whole picture.
    imagej_orientation: int = (
        1  # The EXIF code that turns the pixels as ImageJ shows them into ours
    )

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return tuple(length for _, length in self.axes)

    @property
    def slices(self) -> int:
        return math.prod(self.stack_shape)

    @property
    def transform(self) -> tuple[float, ...] | None:
        """From pixels to map coordinates, if there is such a transform."""
        return self.georeference.transform if self.georeference else None

    def settled(self) -> "SpatialMetadata":
        """Without a distance between slices or a time between frames where there are none."""
        axes, size = dict(self.axes), self.pixel_size
        if size and axes.get("Z", 1) == 1:
            size = size._replace(z=None)
        return replace(self, pixel_size=size, interval=self.interval if "T" in axes else None)

    def turned(self, code: int) -> "SpatialMetadata":
        """For the picture once this EXIF orientation is applied, which ImageJ does not do."""
        size, factor = self.pixel_size, self.downsample
        if code >= 5:  # Rows become columns.
            size = size and size._replace(x=size.y, y=size.x)
            factor = factor and Downsample(factor.y, factor.x)
        return replace(self, pixel_size=size, downsample=factor, imagej_orientation=code)

    def downsampled(self, factor: Downsample | None) -> "SpatialMetadata":
        """With the pixel size of a pyramid's level, in place of its full size's."""
        size = self.pixel_size
        if size and factor:
            size = size._replace(x=size.x * factor.x, y=size.y * factor.y)
        return replace(self, pixel_size=size, downsample=factor)

    def sized(self, size: PixelSize) -> "SpatialMetadata":
        """With a user's pixel size. The file's distance between slices stays unless it has one."""
        own = self.pixel_size
        if own and own.z and not size.z:
            size = size._replace(z=convert(own.z, own.unit, size.unit))
        return replace(self, pixel_size=size)

    def record(self) -> dict[str, Any]:
        """What a result's record says of these."""
        record: dict[str, Any] = {}
        if place := self.georeference:
            transform = list(place.transform) if place.transform else None
            record["georeference"] = {"crs": place.crs, "transform": transform}
        if self.pixel_size:
            record["pixel_size"] = self.pixel_size._asdict()
        if self.downsample:
            record["downsample"] = self.downsample._asdict()
        if self.interval:
            record["frame_interval"] = self.interval._asdict()
        return record


def stack_axes(frames: int, depth: int) -> tuple[tuple[str, int], ...]:
    return tuple((axis, length) for axis, length in (("T", frames), ("Z", depth)) if length > 1)
