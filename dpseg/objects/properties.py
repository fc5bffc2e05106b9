"""A table of objects' positions, sizes, intensities and shapes, after `regionprops`."""

import numpy as np

from dpseg.objects.moments import Moments
from dpseg.objects.shapes import convex_sizes, perimeters
from dpseg.units import PixelSize

Table = dict[str, np.ndarray]


def properties(
    ids: np.ndarray,
    count: int,
    channels: dict[str, np.ndarray],
    valid: np.ndarray | None,
    size: PixelSize | None,
    frame: tuple[int, ...] = (),
) -> Table:
    """A column for each property, and a row for each id from 1 in (slices, rows, columns).

    Positions are in pixels. Lengths are in the unit of `size`, or without one in pixels.
    `channels` has the values to average, by the name of their column. `frame` is the whole
    picture's shape, if this is a part of it; the weights are those of Miles and Lantuéjoul.
    """
    moments = Moments.of(ids, count)
    dimensions, pixels = moments.dimensions, moments.pixels[1:]
    spacing = np.array((size.z or 1, size.y, size.x) if size else (1, 1, 1))[-dimensions:]
    extent = pixels * spacing.prod()
    places = np.flatnonzero(ids.ravel() != 0)
    owner = ids.ravel()[places].astype(np.intp)

    table: Table = {"id": np.arange(1, count + 1)}
    table |= dict(zip("xyz"[:dimensions], moments.centres[1:].T[::-1], strict=False))
    table["pixels"] = pixels.astype(np.int64)
    table["area" if dimensions == 2 else "volume"] = extent if size else np.full(count, np.nan)
    table["unit"] = np.full(count, size.unit + "²³"[dimensions - 2] if size else "")
    for name, values in channels.items():
        table[name] = np.bincount(owner, values.reshape(-1)[places], count + 1)[1:] / pixels
    table["touches_edge"] = (moments.touch_frame(ids.shape) | _by_no_data(ids, count, valid))[1:]

    covariances = moments.covariances[1:, -dimensions:, -dimensions:] * np.outer(spacing, spacing)
    variances = np.linalg.eigvalsh(covariances).clip(0)
    axes = 2 * np.sqrt((dimensions + 2) * variances)
    table["equivalent_diameter"] = (2 * dimensions * extent / np.pi) ** (1 / dimensions)
    if dimensions == 2:
        stretch = _stretch(moments.covariances[1:, -2:, -2:], spacing)
        table["perimeter"] = perimeters(ids[0], count)[1:] * stretch
    table["major_axis_length"], table["minor_axis_length"] = axes[:, -1], axes[:, 0]
    least, most = variances[:, 0], variances[:, -1]
    table["eccentricity"] = np.sqrt(1 - np.divide(least, most, np.ones(count), where=most > 0))
    table["solidity"] = pixels / convex_sizes(ids, moments)[1:]
    # A large object touches the frame more often, so one that does not stands for more.
    sides, boxes = np.array(frame or ids.shape)[-dimensions:], (moments.high - moments.low + 1)[1:]
    room = (sides - boxes[:, -dimensions:] - 1).clip(1)
    table["frame_weight"] = np.prod(sides / room, axis=1) * ~table["touches_edge"]
    return table


def _stretch(covariances: np.ndarray, spacing: np.ndarray) -> np.ndarray | float:
    """A perimeter's length over its length in pixels; for oblong ones, the moments' ellipse's."""
    if spacing[0] == spacing[1]:
        return float(spacing[0])

    def ramanujan(spread: np.ndarray) -> np.ndarray:
        a, b = np.sqrt(np.linalg.eigvalsh(spread)).T
        return 3 * (a + b) - np.sqrt((3 * a + b) * (a + 3 * b))

    of_squares = covariances + np.eye(2) / 12  # A pixel has an extent of its own.
    return ramanujan(of_squares * np.outer(spacing, spacing)) / ramanujan(of_squares)


def _by_no_data(ids: np.ndarray, count: int, valid: np.ndarray | None) -> np.ndarray:
    """Whether each id lies next to a pixel that is masked or has no data."""
    touching = np.zeros(count + 1, bool)
    for axis in () if valid is None else range(3):
        lines, missing = np.moveaxis(ids, axis, 0), np.moveaxis(~np.asarray(valid), axis, 0)
        touching[lines[1:][missing[:-1]]] = touching[lines[:-1][missing[1:]]] = True
    return touching
