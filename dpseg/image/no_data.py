"""Find no-data values, whether a file declares them or not. A plane is (slices, H, W)."""

import numpy as np

from dpseg.arrays import blocks
from dpseg.image.raster import Raster
from dpseg.sampling import odd_stride

_HUGE = 1e19  # No measurement is this large, so such a value is a fill.
# Values that files commonly use for no data without declaring them
_LOW_FILLS = (-999, -9999, -99999, -999999, -32767, -32768, -(2**31) + 1, -(2**31))
_HIGH_FILLS = (9999, 99999, 32767, 65535, 2**31 - 1, 2**32 - 1)
_MANY_LEVELS = 16  # A picture with fewer distinct values is a drawing or a map of labels.
_SAMPLED_PIXELS = 100_000  # That are searched for a fill value


def declared(plane: np.ndarray, value: float) -> np.ndarray:
    """Where a plane holds the file's no-data value, which its tag may give to a few digits only."""
    if plane.dtype.kind != "f" or abs(value) < 999:
        return plane == value
    value = float(np.clip(value, np.finfo(plane.dtype).min, np.finfo(plane.dtype).max))
    slack = abs(value) * (0.02 if abs(value) > _HUGE else 1e-5)
    return (plane >= np.float64(value - slack)) & (plane <= np.float64(value + slack))


def declared_in_all(raster: Raster) -> np.ndarray | None:
    """Where every colour channel has its no-data value. In one alone it is a colour, as red's 0."""
    planes = np.moveaxis(raster.colour, 3, 0)
    values = [c.no_data for c in raster.channels[: len(planes)] if c.no_data is not None]
    if len(values) < len(planes):
        return None
    return np.logical_and.reduce(list(map(declared, planes, values)))


def undeclared(plane: np.ndarray, valid: np.ndarray, on_a_map: bool) -> float | None:
    """An extreme value that can only be a fill: it lies far from all the others.

    How far depends on the value. A customary negative one need only stand clear. One that a sensor
    gives when it saturates, or a map's 0, must also line the frame, as the fill round a scene does.
    """
    if plane.dtype.itemsize == 1:
        return None
    some = _sample(plane, valid)
    if not len(some):
        return None
    for value in (float(some.min()), float(some.max())):
        rest = np.unique(some[some != value]).astype(np.float64)
        if abs(value) > _HUGE and len(rest) and np.abs(rest).min() < abs(value) / 1e6:
            return value
        if len(rest) < _MANY_LEVELS:  # A drawing or a label image, whose levels are all meant
            continue
        if value in _LOW_FILLS:
            clear = 0.5
        elif value in _HIGH_FILLS or (value == 0 and on_a_map):
            clear = 3 if _lines_the_frame(plane, value) else np.inf
        else:
            clear = 30 if value < 0 and np.count_nonzero(some == value) > 1 else np.inf
        low, high = np.quantile(rest, [0.01, 0.99])
        if np.abs(rest - value).min() > clear * (high - low):
            return value
    return None


def _sample(plane: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Usable values from all over, and each block's extremes, so that no fill is missed."""
    stride, parts = odd_stride(plane.size, _SAMPLED_PIXELS), []
    for part in blocks(plane.shape):
        values = plane[part].ravel() if valid[part].all() else plane[part][valid[part]]
        if len(values):
            parts += [values[1::stride], values[[values.argmin(), values.argmax()]]]
    return np.concatenate(parts) if parts else np.empty(0)


def _lines_the_frame(plane: np.ndarray, value: float) -> bool:
    frame = np.concatenate([plane[:, 0], plane[:, -1], plane[..., 0], plane[..., -1]], axis=1)
    return bool((frame == value).mean() > 0.1)


def present(
    plane: np.ndarray, no_data: float | None, on_a_map: bool, fills: set[float]
) -> np.ndarray:
    """True where a plane holds a measurement. `fills` gains those that were undeclared."""
    valid = np.isfinite(plane) if plane.dtype.kind == "f" else np.ones(plane.shape, bool)
    if no_data is not None:
        valid &= ~declared(plane, no_data)
    for _ in range(2):  # Some files have a fill at each end.
        fill = undeclared(plane, valid, on_a_map)
        if fill is None:
            break
        fills.add(fill)
        valid &= plane != fill
    return valid


def fill_notes(fills: set[float]) -> list[str]:
    return [
        f"{fill:g} lies far from every other value, so it is taken as no data"
        for fill in sorted(fills)
    ]
