"""Which of a TIFF's axes are its rows, its columns, its bands and its slices."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpseg.errors import InputError
from dpseg.image.raster import FRAMES_NOTE, Request, at_level
from dpseg.image.spatial import Downsample, stack_axes

_BAND_AXES = "SCE"  # tifffile's letters for samples, channels and wavelengths
_UNKNOWN_AXES = "IQ"
_ROLES = {"Y": "Y", "X": "X", "Z": "Z", "I": "Z", "Q": "Z"}  # Time, angle, tile and the like are T.
_FEW_BANDS = 16  # An axis up to this long may be one of bands.


@dataclass(frozen=True)
class Layout:
    """What is to be read of a file: series of one shape, as one array with the series first."""

    series: list[Any]
    shape: tuple[int, ...]
    roles: str  # For each axis: Y, X, C for bands, T or Z for slices, or 0 to take its first only
    notes: list[str]
    base: Any  # The first series at full resolution
    level: int = 0  # In its pyramid

    @classmethod
    def of(cls, tiff: Any, request: Request, reducible: bool) -> "Layout":
        """If it is `reducible`, a pyramid is read at its finest level that is within the limit."""
        images = [s for s in tiff.series if not (s.keyframe.is_reduced or s.keyframe.is_mask)]
        images = images or tiff.series[:1]
        if tiff.is_svs or tiff.is_ndpi or tiff.is_scn or tiff.is_bif or tiff.is_qpi:
            images = [max(images, key=lambda series: series.size)]  # Not its label or thumbnail
        first = images[0]
        # Pages that were appended one by one are series of their own.
        appended = request.stack or (request.bands and not tiff.is_ome and first.axes == "YX")
        alike = [s for s in images if (s.shape, s.dtype) == (first.shape, first.dtype)]
        series = alike if appended else [first]
        shape, notes = (len(series), *first.shape), list[str]()
        # An OME file's images are positions, which do not lie one upon another.
        roles = _roles(("R" if first.kind == "ome" else "I") + first.axes, shape, request, notes)
        if len(images) > len(series) and not notes:
            other = "the file also holds images of another size or type, which are left out"
            notes.append(other if request.stack else FRAMES_NOTE)
        if first.kind == "ome" and len(series) > 1:
            notes.append(f"its {len(series)} images follow one another as frames")
        layout = cls(series, shape, roles, notes, first)
        return layout._reduced(request) if reducible else layout

    def _reduced(self, request: Request) -> "Layout":
        for level in range(min(len(series.levels) for series in self.series)):
            series = [one.levels[level] for one in self.series]
            layout = replace(
                self, series=series, shape=(len(series), *series[0].shape), level=level
            )
            if len(layout.shape) != len(self.shape):
                break
            if request.fits(math.prod(layout.size) * layout.slices, layout.bands_to_count(request)):
                if level:
                    self.notes.append(at_level(level, self.size, layout.size))
                return layout
        return self

    @property
    def page(self) -> Any:
        return self.series[0].keyframe

    @property
    def size(self) -> tuple[int, int]:
        return self._length("X"), self._length("Y")

    @property
    def channels(self) -> int:
        return self._length("C")

    @property
    def stack(self) -> tuple[tuple[str, int], ...]:
        return stack_axes(self._length("T"), self._length("Z"))

    @property
    def slices(self) -> int:
        return self._length("T") * self._length("Z")

    @property
    def timed(self) -> bool:
        """Whether its frames differ in time alone."""
        return self._length("T") == self.base.sizes.get("time", 1)

    @property
    def downsample(self) -> Downsample | None:
        full, own = self.base.keyframe, self.page
        factors = full.imagewidth / own.imagewidth, full.imagelength / own.imagelength
        return Downsample(*factors) if self.level else None

    def bands_to_count(self, request: Request) -> int:
        """A colour picture counts by its pixels alone."""
        return self.channels if request.bands or request.stack or self.channels > 8 else 1

    def read(self, threads: int) -> np.ndarray:
        """(slices, H, W, bands)."""
        if self._length("0") > 1 and (pages := self.first_pages()) is not None:
            pixels = np.stack([page.asarray(maxworkers=threads) for page in pages])
            shape = [
                1 if role == "0" else n for role, n in zip(self.roles, self.shape, strict=True)
            ]
            pixels = pixels.reshape(shape)
        else:
            parts = [series.asarray(maxworkers=threads) for series in self.series]
            pixels = (parts[0] if len(parts) == 1 else np.stack(parts)).reshape(self.shape)[
                self._first
            ]
        order = sorted(range(len(self.roles)), key=lambda axis: "0TZYXC".index(self.roles[axis]))
        return pixels.transpose(order).reshape(self.slices, *self.size[::-1], self.channels)

    @property
    def _first(self) -> tuple[slice, ...]:
        return tuple(slice(1) if role == "0" else slice(None) for role in self.roles)

    def first_pages(self) -> list[Any] | None:
        """The pages of the first slice, where the file has a page for each."""
        series, outer = self.series[0], len(self.shape) - len(self.page.shape)
        if "0" in self.roles[outer:] or self.shape[outer:] != self.page.shape:
            return None
        numbers = np.arange(math.prod(self.shape[:outer])).reshape(self.shape[:outer])
        wanted = numbers[self._first[:outer]].ravel().tolist()
        if wanted == [0]:
            return [self.page]
        pages = [series[n] for n in wanted] if len(series) == numbers.size else [None]
        return None if any(page is None for page in pages) else pages

    def _length(self, role: str) -> int:
        return math.prod(n for its, n in zip(self.roles, self.shape, strict=True) if its == role)


def _roles(axes: str, shape: tuple[int, ...], request: Request, notes: list[str]) -> str:
    roles = ["C" if axis in _BAND_AXES else _ROLES.get(axis, "T") for axis in axes]
    unknown = [i for i, axis in enumerate(axes) if axis in _UNKNOWN_AXES and shape[i] > 1]
    unbanded = all(n == 1 for role, n in zip(roles, shape, strict=True) if role == "C")
    ambiguous = f"a stack of shape {shape[1:]} (axes {axes[1:]}) is ambiguous"

    if unknown and unbanded:
        last = unknown[-1]
        # An array of (height, width, bands) that was saved as one narrow page per row
        sideways = axes[last:] == "QYX" and shape[-1] <= _FEW_BANDS < shape[last]
        if sideways and request.bands:
            roles[last:] = "YXC"
            notes.append(f"the last axis of shape {shape[1:]} is taken as {shape[-1]} bands")
        elif request.bands and (len(unknown) > 1 or not request.stack):
            roles[last] = "C"
            notes.append(f"the file does not name its axes; {shape[last]} pages are taken as bands")
        elif sideways and not request.stack:
            raise InputError(
                f"{ambiguous}; give --bands all if its last axis is bands, "
                "or --stack if its first is slices"
            )
    if len(unknown) > 1 and not (request.stack or request.bands):
        raise InputError(
            f"{ambiguous}; give --stack for slices, and --bands all if the inner pages are bands"
        )

    if request.stack:
        return "".join(roles)
    if any(n > 1 for role, n in zip(roles, shape, strict=True) if role in "TZ"):
        perhaps_bands = unknown and unbanded and not request.bands
        notes.append(FRAMES_NOTE + (", or --bands all if they are bands" if perhaps_bands else ""))
    return "".join("0" if role in "TZ" else role for role in roles)
