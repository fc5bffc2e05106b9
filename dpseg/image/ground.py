"""The size of a map's pixel on the ground, which its projection may not give."""

import math

import numpy as np

from dpseg.errors import WarningNote
from dpseg.units import PixelSize

_GEOCENTRIC = "EPSG:4978"  # Metres from the Earth's centre, in which a pixel's sides are chords
_TRUE_TO_SCALE = 0.005  # UTM and national grids are within this, and keep their round numbers.
_DISTORTED = 0.02  # Of a side or an area; also the cosine between sides that are not square on


def on_the_ground(
    nominal: PixelSize,
    crs: object,
    transform: tuple[float, ...],
    shape: tuple[int, int],
    notes: list[str],
) -> PixelSize:
    """The mean size over a picture of (H, W), with a warning if one size does not serve for all."""
    sides = _sides(crs, transform, shape)
    if sides is None:
        if nominal.to("m") is None:
            notes.append(
                WarningNote(
                    f"its coordinates are in {nominal.unit}s, so sizes and shapes are not those "
                    "on the ground; give --pixel-size"
                )
            )
        return nominal
    across, down = sides
    widths, heights = np.linalg.norm(across, axis=1), np.linalg.norm(down, axis=1)
    areas = np.linalg.norm(np.cross(across, down), axis=1)
    shear = np.abs((across * down).sum(axis=1) / (widths * heights)).max()
    spread = max(np.abs(values / values.mean() - 1).max() for values in (widths, heights, areas))
    if spread > _DISTORTED or shear > _DISTORTED:
        how = f"makes a pixel's size on the ground vary by {spread:.0%}"
        if shear > spread:
            how = f"shears shapes by {math.degrees(math.asin(min(shear, 1))):.0f}°"
        notes.append(
            WarningNote(
                f"its projection {how}, so sizes and shapes on the ground are approximate; "
                "reproject it to a local system, such as UTM"
            )
        )
    x, y = (float(f"{side:.5g}") for side in (widths.mean(), areas.mean() / widths.mean()))
    own = nominal.to("m")
    if own and max(abs(x / own.x - 1), abs(y / own.y - 1)) <= _TRUE_TO_SCALE:
        return nominal
    notes.append(
        f"its projection is not true to scale, so sizes are those on the ground, where a pixel is "
        f"{x:.4g} x {y:.4g} m, unless --pixel-size says"
    )
    return PixelSize(x, y, None, "m")


def _sides(
    crs: object, transform: tuple[float, ...], shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray] | None:
    """The sides across and down, (n, 3) in metres, of those pixels of a grid that lie on Earth."""
    from rasterio.warp import transform as reproject

    affine, sides = np.reshape(transform, (2, 3)), []
    for row in np.linspace(0.5, shape[0] - 0.5, 5):
        for column in np.linspace(0.5, shape[1] - 0.5, 5):
            ends = np.array([[-0.5, 0.5, 0, 0], [0, 0, -0.5, 0.5], [0, 0, 0, 0]])
            ends += [[column], [row], [1]]
            try:
                places = np.transpose(reproject(crs, _GEOCENTRIC, *(affine @ ends), np.zeros(4)))
            except Exception:  # rasterio has no public class for GDAL's errors.
                continue
            pair = places[1::2] - places[::2]
            if np.isfinite(pair).all() and np.cross(*pair).any():
                sides.append(pair)
    return (np.array(sides)[:, 0], np.array(sides)[:, 1]) if sides else None
