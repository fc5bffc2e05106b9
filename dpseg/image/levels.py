"""Bringing numbers of any type and range to samples that run from black to white."""

from typing import NamedTuple

import numpy as np

from dpseg.arrays import strips

_SMALL_PART = 1 / 4  # Deep data that spans less of its range than this is stretched.
_OUTLIERS = 0.001  # The share of values at either end that does not count towards that span.
_SAMPLED_PIXELS = 100_000
_FEW_LEVELS = 16


class Levels(NamedTuple):
    samples: np.ndarray  # uint8, uint16 or float32, finite
    step: float
    notes: list[str]


class _Extent(NamedTuple):
    """The usable values: their extremes, the ends of their bulk, and a sample's distinct ones."""

    least: float
    low: float
    high: float
    most: float
    distinct: np.ndarray


def to_levels(
    values: np.ndarray, valid: np.ndarray | None, white: int | None, *, stretch: bool
) -> Levels:
    """Scale values (H, W, C), all channels alike. With `stretch`, a narrow range is widened."""
    if values.dtype == np.uint8 and white in (None, 255):
        return Levels(values, 1 / 255, [])
    extent = _extent(values, valid)
    top = white or _likely_white(values.dtype, extent)
    stretch = stretch and values.dtype != np.uint8
    notes = []
    if top is None or (stretch and 0 < extent.high - extent.low < _SMALL_PART * top):
        knots, shares = _stretch(extent)
        notes.append(f"values from {extent.least:g} to {extent.most:g} are stretched to be seen")
        top = None
    else:
        # Floats may overshoot a little, after resampling or as wide-gamut colours.
        knots, shares = np.array([-top, 2.0 * top]), np.array([-1.0, 2.0])

    dtype: type = np.float32
    if top is not None and 1 < top <= 255 and _are_bytes(values, valid):
        dtype = np.uint8
    elif values.dtype.kind != "f" and extent.most - extent.least <= 65535:
        dtype = np.uint16
    if values.dtype == np.uint16 and top == 65535:
        samples = values
    else:
        samples = _rescale(values, knots, shares, dtype)
    step = 1 / 255 if dtype is np.uint8 else _step(np.interp(extent.distinct, knots, shares))
    return Levels(samples, step, notes)


def _extent(values: np.ndarray, valid: np.ndarray | None) -> _Extent:
    count = values[..., 0].size if valid is None else int(np.count_nonzero(valid))
    stride = count // _SAMPLED_PIXELS | 1  # Odd, so as not to fall into step with the columns.
    least, most, parts = np.inf, -np.inf, []
    for rows in strips(values.shape):
        strip = values[rows].reshape(-1, values.shape[2])
        if valid is not None:
            strip = strip.compress(valid[rows].ravel(), axis=0)
        if len(strip):
            least, most = min(least, float(strip.min())), max(most, float(strip.max()))
            parts.append(strip[::stride].astype(np.float64).ravel())
    sample = np.concatenate(parts)
    low, high = np.quantile(sample, [_OUTLIERS, 1 - _OUTLIERS], method="nearest")
    if low == high:  # On a flat ground the outliers are the picture.
        low, high = least, most
    return _Extent(least, float(low), float(high), most, np.unique(sample))


def _likely_white(dtype: np.dtype, extent: _Extent) -> int | None:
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


def _stretch(extent: _Extent) -> tuple[np.ndarray, np.ndarray]:
    """Knots of a rising, piecewise linear map onto 0..1.

    It is one straight line unless a tail is over half as long as the bulk. Such a tail is squeezed
    to that length: a hot pixel neither darkens the picture nor merges with it.
    """
    if extent.least == extent.most:
        return np.array([extent.least]), np.clip([extent.least], 0, 1)
    knots = np.array([extent.least, extent.low, extent.high, extent.most])
    bulk = extent.high - extent.low
    ends = np.cumsum([0, *np.minimum(np.diff(knots), [bulk / 2, bulk, bulk / 2])])
    return knots, ends / ends[-1]


def _are_bytes(values: np.ndarray, valid: np.ndarray | None) -> bool:
    """Whether values within 0..255 are whole, as those of an 8-bit picture cast to a wider type."""
    return values.dtype.kind != "f" or all(
        np.all(values[rows] % 1 == 0, where=True if valid is None else valid[rows, :, None])
        for rows in strips(values.shape)
    )


def _rescale(values: np.ndarray, knots: np.ndarray, shares: np.ndarray, dtype: type) -> np.ndarray:
    def convert(part: np.ndarray) -> np.ndarray:
        share = np.nan_to_num(np.interp(part.astype(np.float64), knots, shares), copy=False)
        if dtype is not np.float32:
            share = np.rint(share.clip(0, 1) * np.iinfo(dtype).max)
        return share.astype(dtype)

    if values.dtype in (np.uint8, np.uint16):
        table = convert(np.arange(np.iinfo(values.dtype).max + 1))
        function = table.take
    else:
        function = convert  # type: ignore[assignment]
    samples: np.ndarray = np.empty(values.shape, dtype)
    for rows in strips(values.shape):
        samples[rows] = function(values[rows])
    return samples


def _step(levels: np.ndarray) -> float:
    """The spacing of the levels in use: 8-bit data is no finer for being stored as floats."""
    if len(levels) < _FEW_LEVELS:  # A flat graphic, whose gaps are not those of rounding.
        return 1 / 255
    return max(float(np.quantile(np.diff(levels), 0.1)), 1 / 65535)
