"""Retrospective flat-field correction, where the picture shows that its light is uneven.

Two pixels some way apart are often the same thing, and then differ only by the light on them. A
smooth gain is fitted to many such pairs, with a loss that ignores those that plainly differ. It
needs no groups, so it is the same whatever their number.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from dpseg.groups.pixels import tuned
from dpseg.groups.pixels.grid import Grid, quantile

_PAIRS = 6000  # Of pixels, that the gain is fitted to
_FEWEST_SLICES = 8  # Fewer cannot show a fading.
_ROUNDS = 10  # Of reweighted least squares
_FINEST = 1e-3  # A change in light of less than this share is none


def flat_field_corrected(grid: Grid, black: np.ndarray) -> Grid:
    """The grid with its features, measured from `black` (D,), divided by the gain of the light."""
    for fitted in (_fading, log_gain):
        grid = divided(grid, black, fitted(grid, black))
    return grid


def divided(grid: Grid, black: np.ndarray, log_gain: np.ndarray | None) -> Grid:
    if log_gain is None:
        return grid
    origin = black.astype(np.float32)[:, None, None, None]
    planes = grid.planes - origin
    planes *= np.exp(-log_gain)
    planes += origin
    return Grid(planes, grid.valid)


def _fading(grid: Grid, black: np.ndarray) -> np.ndarray | None:
    """(slices, 1, 1): a log gain that is linear in the slice, as absorption or bleaching gives."""
    slices, area = len(grid.valid), grid.valid[0].size
    if slices < _FEWEST_SLICES:
        return None
    first = grid.scatter(3 * _PAIRS)
    apart = np.rint((tuned.PAIRS_APART[1] * slices) ** np.random.default_rng(1).random(len(first)))
    ends = np.array([first, first + area * apart.astype(np.int64)])
    ends = ends[:, ends[1] < grid.valid.size]
    ends = ends[:, grid.valid.ravel()[ends[1]]]
    differences = _log_ratios(grid, ends, black)
    if differences is None:
        return None
    depths = (ends // area / slices).astype(np.float32)
    (slope,), _ = _robust_fit((depths[0] - depths[1])[:, None], differences)
    return slope * (np.arange(slices, dtype="f4") / slices - depths[0].mean())[:, None, None]


def _log_ratios(grid: Grid, ends: np.ndarray, black: np.ndarray) -> np.ndarray | None:
    """Of the brightness of pairs (2, n). None if they are too few, or most are equal."""
    brightness = np.log(np.square(grid.at(ends) - black[:, None, None]).sum(axis=0) + 1e-30) / 2
    differences = (brightness[0] - brightness[1]).astype(np.float32)
    if len(differences) < _PAIRS // 10 or quantile(abs(differences), tuned.PAIRS_ALIKE) < _FINEST:
        return None
    return differences


def log_gain(grid: Grid, black: np.ndarray) -> np.ndarray | None:
    """(H, W), the same for every slice and 0 at the median; None if the light seems even."""
    slices, height, width = grid.valid.shape
    side = np.sqrt(np.count_nonzero(grid.valid) / slices)
    degree = min(tuned.GAIN_DEGREE, int(side / tuned.PIXELS_A_DEGREE))
    if degree == 0:
        return None
    ends = _pairs(grid, side)
    differences = _log_ratios(grid, ends, black)
    if differences is None:
        return None

    down, across = (legvander(np.linspace(-1, 1, n), degree).astype("f4") for n in (height, width))
    i, j = np.array([(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)][1:]).T
    terms = down[:, i][ends // width % height] * across[:, j][ends % width]
    coefficients, left = _robust_fit(terms[0] - terms[1], differences)
    strength = np.float32(np.interp(left, tuned.EVIDENT[::-1], (1, 0)))
    if strength == 0:
        return None
    gain = (down[:, i] * coefficients) @ across[:, j].T - quantile(terms[0] @ coefficients, 0.5)
    return strength * gain


def _pairs(grid: Grid, side: float) -> np.ndarray:
    """(2, n) pixels, at every angle and evenly over the logarithm of the distance."""
    rng, first = np.random.default_rng(1), grid.scatter(_PAIRS)
    distance = side * np.exp(
        rng.uniform(np.log(tuned.PAIRS_APART[0]), np.log(tuned.PAIRS_APART[1]), len(first))
    )
    angle = rng.uniform(0, 2 * np.pi, len(first))
    offsets = np.rint(distance * [np.sin(angle), np.cos(angle)]).astype(np.int64)
    second = grid.moved(first, *offsets)
    return np.array([first, second])[:, first != second]


def _robust_fit(design: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, float]:
    """Reweighted least squares under Geman and McClure's loss, and the share of error left."""
    before = error = quantile(abs(targets), tuned.PAIRS_ALIKE)
    residuals = targets
    for done in range(_ROUNDS):
        rooted = 1 / (1 + np.square(residuals / (2 * error + _FINEST / 10)))
        weighted = design * rooted[:, None]
        normal = (weighted.T @ weighted).astype(np.float64)
        normal += np.eye(len(normal)) * (tuned.GAIN_RIDGE * normal.diagonal().mean() + 1e-12)
        coefficients = np.linalg.solve(normal, (targets * rooted) @ weighted).astype(np.float32)
        residuals = targets - design @ coefficients
        error = quantile(abs(residuals), tuned.PAIRS_ALIKE)
        if done == 2 and error > before * (1 + tuned.EVIDENT[0]) / 2:
            break  # Most pictures end here: the later rounds gain less than the first three.
    return coefficients, error / before
