"""What a report says of many objects: their density, their sizes, and the share positive."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dpseg.units import LARGER, PixelSize

_Z = 1.959964  # For 95%


def summary(table: Mapping[str, np.ndarray], pixels: int, size: PixelSize | None) -> dict[str, Any]:
    """Of the objects in so many usable pixels. `size` is the one that the table was made with."""
    count, cubic = len(table["id"]), "z" in table
    extent, per = pixels / 1e6, "million voxels" if cubic else "megapixel"
    if size:
        large = size.to(LARGER.get(size.unit, size.unit)) or size
        extent, per = pixels * large.x * large.y * (large.z or 1), large.unit + "²³"[cubic]
    found = {"count": count, "extent": extent, "density": count / extent, "density_per": per}
    found |= {"covered": int(table["pixels"].sum()) / pixels}
    found |= diameters(table["equivalent_diameter"], table["frame_weight"])
    found |= {"unit": size.unit if size else "pixels"}
    return found | (positives(int(table["positive"].sum()), count) if "positive" in table else {})


def diameters(values: np.ndarray, weights: np.ndarray) -> dict[str, float | None]:
    """D10, D50 and D90 by number. They are None without an object that has a weight."""
    order = np.flatnonzero(weights)[np.argsort(values[weights > 0])]
    below = (weights[order].cumsum() - weights[order] / 2) / (weights.sum() or 1)
    return {
        f"d{percent}": float(np.interp(percent / 100, below, values[order])) if len(order) else None
        for percent in (10, 50, 90)
    }


def positives(positive: int, count: int) -> dict[str, Any]:
    """With Wilson's score interval."""
    if not count:
        return {"positive": 0, "percent_positive": None, "percent_positive_interval": None}
    middle = (positive + _Z**2 / 2) / (count + _Z**2)
    half = _Z * math.sqrt(positive * (count - positive) / count + _Z**2 / 4) / (count + _Z**2)
    return {
        "positive": positive,
        "percent_positive": 100 * positive / count,
        "percent_positive_interval": [100 * max(middle - half, 0), 100 * min(middle + half, 1)],
    }
