"""Threshold an alpha channel, and recognise a measured band that is tagged as alpha."""

import numpy as np

from dpseg.sampling import odd_stride

_FAINT = 1 / 4  # Below this share of the picture's full opacity, a pixel is left out.
_FULLEST = 0.01  # Full opacity is the level above which lies this share of all the alpha.
_SAMPLED_ROWS = 256  # That are looked at to tell a band from an alpha channel
_MANY_LEVELS = 16  # A channel with fewer distinct values is no measurement.


def visible(alpha: np.ndarray, notes: list[str]) -> np.ndarray:
    """(slices, H, W), false where a pixel is transparent, or faint beside the rest."""
    present = alpha > 0
    levels = _some_rows(alpha)
    levels = np.sort(levels[levels > 0])[::-1].astype(np.float64)
    if not len(levels):
        return present
    mass = levels.cumsum()
    seen = (
        alpha >= _FAINT * levels[min(np.searchsorted(mass, _FULLEST * mass[-1]), len(levels) - 1)]
    )
    if faint := np.count_nonzero(present) - np.count_nonzero(seen):
        notes.append(f"{faint:,} faint pixels, under a quarter as opaque as the rest, are left out")
    return seen


def is_measurement(alpha: np.ndarray) -> bool:
    """Whether alpha is seldom opaque and has a sensor's grain, as a near-infrared band has."""
    rows = np.nan_to_num(_some_rows(alpha).astype(np.float64))
    if rows.shape[1] < 3 or len(np.unique(rows)) < _MANY_LEVELS:
        return False
    if rows[rows >= 0.99 * rows.max()].sum() > rows.sum() / 4:
        return False
    slopes = np.sign(np.diff(rows))
    slopes = slopes[slopes != 0]
    turns = np.count_nonzero(slopes[1:] != slopes[:-1])
    return bool(turns > 0.1 * np.count_nonzero(rows))


def _some_rows(alpha: np.ndarray) -> np.ndarray:
    slices, height, _ = alpha.shape
    stride = odd_stride(slices * height, _SAMPLED_ROWS)
    return alpha[np.divmod(np.arange(0, slices * height, stride), height)]
