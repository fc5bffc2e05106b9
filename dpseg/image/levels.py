"""Scale numbers of any type and range to samples from black to white, stretching their contrast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpseg.arrays import blocks
from dpseg.errors import WarningNote
from dpseg.sampling import odd_stride

_SMALL_PART = 1 / 4  # Deep data that spans less of its range than this is stretched.
_OUTLIERS = 0.001  # The share of values at either end that does not count towards that span.
_SAMPLED_PIXELS = 100_000  # That the range and the levels are measured on
_FEW_LEVELS = 16  # A picture with fewer distinct values is a flat graphic.
_BEYOND = "some values lie beyond those that the model was fitted to, and count as its ends"


class Extent(NamedTuple):
    """A picture's usable values: their extremes, the ends of their bulk, and what is white."""

    least: float
    low: float
    high: float
    most: float
    white: int | None  # None for measurements that follow no convention

    @property
    def narrow(self) -> bool:
        """Whether the values would be hard to see without a stretch."""
        return self.white is None or 0 < self.high - self.low < _SMALL_PART * self.white


class Scale(NamedTuple):
    """A rising, piecewise linear map from a file's values to shares of white."""

    knots: tuple[float, ...]
    shares: tuple[float, ...]
    white: int | None = None  # If it only divides by this; None for a stretch
    ranges: tuple[tuple[float, float], ...] = ()  # If given, each channel's own two knots

    @classmethod
    def plain(cls, white: int) -> "Scale":
        # Floats may overshoot a little, after resampling or as wide-gamut colours.
        return cls((-1.0 * white, 2.0 * white), (-1.0, 2.0), white)

    @classmethod
    def fitting(cls, extents: Sequence[Extent]) -> "Scale":
        """One scale for the values of all these pictures."""
        least, low, high, most, whites = zip(*extents, strict=True)
        whole = Extent(
            min(least), min(low), max(high), max(most), None if None in whites else max(whites)
        )
        return _stretch(whole) if whole.white is None or whole.narrow else cls.plain(whole.white)


class Levels(NamedTuple):
    samples: np.ndarray  # uint8, uint16 or float32, finite
    step: float
    notes: list[str]
    extent: Extent | None = None  # Both are None where the levels are fixed, as 8-bit ones are.
    scale: Scale | None = None


def to_levels(
    values: np.ndarray,
    valid: np.ndarray | None,
    white: int | None,
    *,
    stretch: bool,
    shared: Scale | None = None,
    ranges: Sequence[tuple[float, float] | None] = (),
) -> Levels:
    """Scale values (slices, H, W, C), all channels alike. `stretch` widens a narrow range.

    A model's `shared` scale takes the place of the picture's own. Otherwise the channels' stored
    display `ranges` take the place of a stretch, if they suit the values.
    """
    notes: list[str] = []
    if values.dtype == np.uint8 and shared and shared.white is None:
        notes.append(
            WarningNote(
                "the model's scale is for deeper images, so this one's classes are not comparable"
            )
        )
    if values.dtype == np.uint8 and white in (None, 255):
        return Levels(values, 1 / 255, notes)
    extent, distinct = _extent(values, valid, white)
    fixed = extent.white is not None and (not stretch or values.dtype == np.uint8)
    scale = Scale.plain(extent.white) if extent.white and fixed else Scale.fitting([extent])
    if scale.white is None and (own := _suitable(ranges, values, valid)):
        scale = scale._replace(ranges=own)
    # A photo that fills its own type's range is the same photo in any type.
    if shared and not fixed and not (shared.white and scale.white):
        scale = shared
        first, last = scale.knots[0], scale.knots[-1]
        if scale.white is None and (beyond := max(first - extent.low, extent.high - last)) > 0:
            kind = WarningNote if beyond > _SMALL_PART * (last - first) else str
            notes.append(kind(_BEYOND))
    if len(scale.ranges) == values.shape[3]:
        return _by_channel(values, scale, extent)
    if scale.white is None:
        ends = f"{scale.knots[0]:g} to {scale.knots[-1]:g}"
        notes.append(
            f"values from {ends} are stretched to be seen{', as in the model' * (scale is shared)}"
        )

    dtype: type = np.float32
    if scale.white is not None and 1 < scale.white <= 255 and _are_bytes(values, valid):
        dtype = np.uint8
    elif values.dtype.kind != "f" and extent.most - extent.least <= 65535:
        dtype = np.uint16
    if values.dtype == np.uint16 and scale.white == 65535:
        samples = values
    else:
        samples = _rescale(values, scale, dtype)
    step = 1 / 255 if dtype is np.uint8 else _step(np.interp(distinct, scale.knots, scale.shares))
    return Levels(samples, step, notes) if fixed else Levels(samples, step, notes, extent, scale)


def _suitable(
    ranges: Sequence[tuple[float, float] | None], values: np.ndarray, valid: np.ndarray | None
) -> tuple[tuple[float, float], ...]:
    """The ranges, if they differ and each shows its channel. Another slice's may not."""
    given = tuple(ends for ends in ranges if ends and ends[0] < ends[1])
    if len(given) != values.shape[3] or len(set(given)) == 1:
        return ()
    slices, height = values.shape[:2]
    stride = 1 + slices * height // 256
    rows = np.divmod(np.arange(0, slices * height, stride), height)
    some = values[rows].reshape(-1, len(given)) if valid is None else values[valid][::stride]
    for (low, high), (bright, brightest) in zip(
        given, np.quantile(some, [0.9, 1], axis=0).T, strict=True
    ):
        if bright > high or brightest < low + (high - low) * _SMALL_PART:
            return ()
    return given


def _by_channel(values: np.ndarray, scale: Scale, extent: Extent) -> Levels:
    planes = [
        _rescale(values[..., [c]], Scale(ends, (0, 1)), np.uint16)
        for c, ends in enumerate(scale.ranges)
    ]
    listed = ", ".join(f"{low:g} to {high:g}" for low, high in scale.ranges)
    note = f"the channels are stretched over their stored display ranges, {listed}"
    return Levels(np.concatenate(planes, axis=3), 1 / 255, [note], extent, scale)


def _extent(
    values: np.ndarray, valid: np.ndarray | None, white: int | None
) -> tuple[Extent, np.ndarray]:
    """The extent, and the distinct values of a sample."""
    count = values[..., 0].size if valid is None else int(np.count_nonzero(valid))
    stride = odd_stride(count, _SAMPLED_PIXELS)
    least, most, parts = np.inf, -np.inf, []
    for block in blocks(values.shape):
        strip = values[block].reshape(-1, values.shape[3])
        if valid is not None:
            strip = strip.compress(valid[block].ravel(), axis=0)
        if len(strip):
            least, most = min(least, float(strip.min())), max(most, float(strip.max()))
            parts.append(strip[::stride].astype(np.float64).ravel())
    sample = np.concatenate(parts)
    low, high = np.quantile(sample, [_OUTLIERS, 1 - _OUTLIERS], method="nearest")
    if low == high:  # Nearly all are equal, so keep the extremes.
        low, high = least, most
    extent = Extent(least, float(low), float(high), most, white)
    return extent._replace(white=white or _likely_white(values.dtype, extent)), np.unique(sample)


def _likely_white(dtype: np.dtype, extent: Extent) -> int | None:
    """White by convention, or None for measurements that follow none."""
    if dtype == np.uint16:
        return 65535
    if dtype.kind == "f":
        bulk_fits = extent.low >= -0.05 and extent.high <= 1.05
        if bulk_fits and extent.least >= -0.5 and extent.most <= 1.5:
            return 1
    if extent.least >= 0 and extent.most > 1:
        return next((top for top in (255, 65535) if extent.most <= top), None)
    return None


def _stretch(extent: Extent) -> Scale:
    """The scale that takes an extent onto 0..1.

    It is one straight line unless a tail is over half as long as the bulk. Such a tail is squeezed
    to that length: a hot pixel neither darkens the picture nor merges with it.
    """
    if extent.least == extent.most:
        return Scale((extent.least,), (min(max(extent.least, 0), 1),))
    knots = np.array([extent.least, extent.low, extent.high, extent.most])
    bulk = extent.high - extent.low
    ends = np.cumsum([0, *np.minimum(np.diff(knots), [bulk / 2, bulk, bulk / 2])])
    return Scale(tuple(knots.tolist()), tuple((ends / ends[-1]).tolist()))


def _are_bytes(values: np.ndarray, valid: np.ndarray | None) -> bool:
    """Whether values within 0..255 are whole, as those of an 8-bit picture cast to a wider type."""
    return values.dtype.kind != "f" or all(
        np.all(values[block] % 1 == 0, where=True if valid is None else valid[block][..., None])
        for block in blocks(values.shape)
    )


def _rescale(values: np.ndarray, scale: Scale, dtype: type) -> np.ndarray:
    def convert(part: np.ndarray) -> np.ndarray:
        share = np.nan_to_num(
            np.interp(part.astype(np.float64), scale.knots, scale.shares), copy=False
        )
        if dtype is not np.float32:
            share = np.rint(share.clip(0, 1) * np.iinfo(dtype).max)
        return share.astype(dtype)

    if values.dtype in (np.uint8, np.uint16):
        table = convert(np.arange(np.iinfo(values.dtype).max + 1))
        function = table.take
    else:
        function = convert  # type: ignore[assignment]
    samples: np.ndarray = np.empty(values.shape, dtype)
    for block in blocks(values.shape):
        samples[block] = function(values[block])
    return samples


def _step(levels: np.ndarray) -> float:
    """The spacing of the levels in use: 8-bit data is no finer for being stored as floats."""
    if len(levels) < _FEW_LEVELS:  # A flat graphic, whose gaps are not those of rounding.
        return 1 / 255
    return max(float(np.quantile(np.diff(levels), 0.1)), 1 / 65535)
