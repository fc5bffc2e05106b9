"""Find a band's spots: local maxima that stand higher than noise and texture can.

Noise and texture make dips as readily as peaks, and spots make none. So the dips give the null
distribution, at each level of the ground, whatever the noise's kind or its correlation.
"""

import numpy as np
from scipy import ndimage

_RADII = 3, 5  # Of the circles on which a spot's ground is taken, in pixels
_FLAT_TOP, _SATURATED = 8, 20  # A wider one, for a band with so many pixels at its maximum
_TURN = np.exp(2j * np.pi * np.arange(12) / 12)
_RANK = 8  # On a circle. It is high, so that a point just inside a cell's edge is no spot.
_FACTOR = 3.0  # Times the dips' 90th percentile: about six standard deviations of normal noise
_DIPS = 100  # At least, for each level
_LEAST = 0.02  # Of the band's range: the height of a spot where there is no noise


def find_spots(band: np.ndarray, valid: np.ndarray | None, spacing: float) -> np.ndarray:
    """(spots, 3): z, y and x in a band (slices, H, W), whose slices are `spacing` pixels apart."""
    usable = np.isfinite(band) if valid is None else np.isfinite(band) & valid
    if not usable.any():
        return np.empty((0, 3), int)
    values = band.astype(np.float32)
    if not usable.all():
        values[~usable] = np.median(values[usable][::7])
    smooth = ndimage.gaussian_filter(values, ((len(band) > 1) / spacing, 1, 1), truncate=3)
    smooth = np.sqrt(smooth - min(smooth.min(), 0))  # This makes photon noise symmetric.
    top = values == values.max()
    peaks, heights, grounds = _peaks(smooth, usable, top if top.sum() >= _SATURATED else None)
    _, depths, levels = _peaks(-smooth, usable)
    least = np.full(len(peaks), _LEAST * np.ptp(smooth))
    if len(depths):
        order = np.argsort(-levels, kind="stable")
        runs = np.array_split(order, np.clip(len(order) // _DIPS, 1, 2000))
        null = [(-levels[run].mean(), np.quantile(depths[run], 0.9)) for run in runs]
        # A level's own estimate is rough, so a neighbour's that is higher stands in.
        middles, deep = np.transpose(null)
        least = np.maximum(
            least, _FACTOR * np.interp(grounds, middles, ndimage.maximum_filter(deep, 3))
        )
    found = peaks[heights > least]
    tied = np.zeros(band.shape, bool)  # A saturated spot has several equal maxima.
    tied[*found.T] = True
    pieces = ndimage.label(tied, np.ones((3, 3, 3)))[0][*found.T]
    sums = [np.bincount(pieces, axis)[1:] for axis in found.T]
    return np.rint(np.transpose(sums) / np.bincount(pieces)[1:, None]).astype(int)


def _peaks(
    image: np.ndarray, usable: np.ndarray, saturated: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The local maxima (n, 3), their heights above their grounds, and those grounds."""
    highest = image.copy()
    for axis in (0, 1, 1, 2, 2):  # The maximum over 3 × 5 × 5, sooner than scipy has it
        lines = np.moveaxis(highest, axis, 0)
        pairs = np.maximum(lines[1:], lines[:-1])
        lines[1:] = pairs
        np.maximum(lines[:-1], pairs, out=lines[:-1])
    places = np.flatnonzero((image == highest) & usable & (image > image.min()))
    z, y, x = np.unravel_index(places, image.shape)
    grounds = np.full(len(z), np.inf, np.float32)
    for radius in _RADII if saturated is None else (*_RADII, _FLAT_TOP):
        steps = np.round(radius * _TURN)
        rows = (y[:, None] + steps.imag.astype(int)).clip(0, image.shape[1] - 1)
        columns = (x[:, None] + steps.real.astype(int)).clip(0, image.shape[2] - 1)
        circle = np.sort(image[z[:, None], rows, columns], axis=1)[:, _RANK]
        np.minimum(
            grounds,
            circle,
            out=grounds,
            where=saturated is None or radius in _RADII or saturated[z, y, x],
        )
    return np.column_stack([z, y, x]), image[z, y, x] - grounds, grounds
