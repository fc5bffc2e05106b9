"""Bringing numbers of any type and range to samples that run from black to white."""

from typing import NamedTuple

import numpy as np

from dpseg.image.picture import bands

_SMALL_PART = 1 / 4  # Deep data that spans less of its range than this is stretched.
_OUTLIERS = 0.001  # The share of values at either end that does not count towards that span.
_SURVEYED_PIXELS = 100_000
_FEW_LEVELS = 16


class Levels(NamedTuple):
    samples: np.ndarray  # uint8, uint16 or float32, finite
    step: float
    notes: list[str]


class _Survey(NamedTuple):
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
    survey = _survey(values, valid)
    top = white or _likely_white(values.dtype, survey)
    stretch = stretch and values.dtype != np.uint8
    notes = []
    if top is None or (stretch and 0 < survey.high - survey.low < _SMALL_PART * top):
        knots, shares = _stretch(survey)
        notes.append(f"values from {survey.least:g} to {survey.most:g} are stretched to be seen")
        top = None
    else:
        # Floats may overshoot a little, after resampling or as wide-gamut colours.
        knots, shares = np.array([-top, 2.0 * top]), np.array([-1.0, 2.0])

    dtype: type = np.float32
    if top is not None and 1 < top <= 255 and _are_bytes(values, valid):
        dtype = np.uint8
    elif values.dtype.kind != "f" and survey.most - survey.least <= 65535:
        dtype = np.uint16
    if values.dtype == np.uint16 and top == 65535:
        samples = values
    else:
        samples = _rescale(values, knots, shares, dtype)
    step = 1 / 255 if dtype is np.uint8 else _step(np.interp(survey.distinct, knots, shares))
    return Levels(samples, step, notes)


def _survey(values: np.ndarray, valid: np.ndarray | None) -> _Survey:
    count = values[..., 0].size if valid is None else int(np.count_nonzero(valid))
    stride = count // _SURVEYED_PIXELS | 1  # Odd, so as not to fall into step with the columns.
    least, most, parts = np.inf, -np.inf, []
    for rows in bands(values.shape):
        band = values[rows].reshape(-1, values.shape[2])
        if valid is not None:
            band = band.compress(valid[rows].ravel(), axis=0)
        if len(band):
            least, most = min(least, float(band.min())), max(most, float(band.max()))
            parts.append(band[::stride].astype(np.float64).ravel())
    sample = np.concatenate(parts)
    low, high = np.quantile(sample, [_OUTLIERS, 1 - _OUTLIERS], method="nearest")
    if low == high:  # On a flat ground the outliers are the picture.
        low, high = least, most
    return _Survey(least, float(low), float(high), most, np.unique(sample))


def _likely_white(dtype: np.dtype, survey: _Survey) -> int | None:
    """White by convention, or None for measurements that follow none."""
    if dtype == np.uint16:
        return 65535
    if dtype.kind == "f":
        bulk_fits = survey.low >= -0.05 and survey.high <= 1.05
        if bulk_fits and survey.least >= -0.5 and survey.most <= 1.5:
            return 1
    if survey.least >= 0 and survey.most > 1:
        return next((top for top in (255, 65535) if survey.most <= top), None)
    return None


def _stretch(survey: _Survey) -> tuple[np.ndarray, np.ndarray]:
    """Knots of a rising, piecewise linear map onto 0..1.

    It is one straight line unless a tail is over half as long as the bulk. Such a tail is squeezed
    to that length: a hot pixel neither darkens the picture nor merges with it.
    """
    if survey.least == survey.most:
        return np.array([survey.least]), np.clip([survey.least], 0, 1)
    knots = np.array([survey.least, survey.low, survey.high, survey.most])
    bulk = survey.high - survey.low
    ends = np.cumsum([0, *np.minimum(np.diff(knots), [bulk / 2, bulk, bulk / 2])])
    return knots, ends / ends[-1]


def _are_bytes(values: np.ndarray, valid: np.ndarray | None) -> bool:
    """Whether values within 0..255 are whole, as those of an 8-bit picture cast to a wider type."""
    return values.dtype.kind != "f" or all(
        np.all(values[rows] % 1 == 0, where=True if valid is None else valid[rows, :, None])
        for rows in bands(values.shape)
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
    for rows in bands(values.shape):
        samples[rows] = function(values[rows])
    return samples


def _step(levels: np.ndarray) -> float:
    """The spacing of the levels in use: 8-bit data is no finer for being stored as floats."""
    if len(levels) < _FEW_LEVELS:  # A flat graphic, whose gaps are not those of rounding.
        return 1 / 255
    return max(float(np.quantile(np.diff(levels), 0.1)), 1 / 65535)
