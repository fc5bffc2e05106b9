"""Relabel mixed pixels: a blend goes to one of its two sides, though a third group is nearer."""

import numpy as np

from dpseg.groups.pixels import tuned
from dpseg.groups.pixels.grid import Grid
from dpseg.groups.pixels.student import StudentMixture


def relabel_mixed_pixels(labels: np.ndarray, grid: Grid, mixture: StudentMixture) -> None:
    """Relabel, in place, thin runs of pixels that a blend explains better than their own group."""
    if len(mixture) < 3:
        return
    flat, width = labels.ravel(), labels.shape[2]
    for lag in range(tuned.WIDEST_BLEND, 0, -1):
        for down, right in ((0, lag), (lag, 0)):
            offset = down * width + right
            before, own, after = flat[: -2 * offset], flat[offset:-offset], flat[2 * offset :]
            thin = offset + np.flatnonzero((own != before) & (own != after) & (own > 0))
            thin, excess = _untypical(thin, flat, grid, mixture)
            sides = flat[[grid.moved(thin, -down, -right), grid.moved(thin, down, right)]]
            between = (sides != flat[thin]).all(axis=0)
            thin, excess, sides = thin[between], excess[between], sides[:, between] - 1
            groups, errors = _as_blends(grid.at(thin).T, sides, mixture.means)
            flat[thin[errors < excess]] = groups[errors < excess] + 1


def _untypical(
    places: np.ndarray, flat: np.ndarray, grid: Grid, mixture: StudentMixture
) -> tuple[np.ndarray, np.ndarray]:
    """Those far from their group's mean, and by how much more than usual, in squared distance."""
    own = flat[places] - 1
    usual = tuned.BLEND_DEVIATIONS**2 * np.trace(mixture.covariances, axis1=1, axis2=2)
    excess = np.square(grid.at(places).T - mixture.means[own]).sum(axis=1) - usual[own]
    return places[excess > 0], excess[excess > 0]


def _as_blends(
    points: np.ndarray, sides: np.ndarray, means: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The group that each point (n, D) would have as a blend, and its squared distance from one.

    Along an edge that is the nearer side. With the same group on both sides, the point is part of
    a line too thin to reach its own colour, which may be any group's.
    """
    along, errors = _along(points, *means[sides])
    groups = np.where(along < 0.5, *sides)
    line = np.flatnonzero(sides[0] == sides[1])
    along, off = _along(points[line, None], means[sides[0, line], None], means)
    groups[line], errors[line] = off.argmin(axis=1), off.min(axis=1)
    return groups, errors


def _along(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far along a segment its nearest point is, from 0 to 1, and the squared distance to it."""
    line, offsets = end - start, points - start
    along = ((offsets * line).sum(axis=-1) / (np.square(line).sum(axis=-1) + 1e-30)).clip(0, 1)
    return along, np.square(offsets - along[..., None] * line).sum(axis=-1)
