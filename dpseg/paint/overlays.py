"""What the page draws over a picture, as plain data: groups and doubt."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dpseg.report.page.slices import pack
from dpseg.sampling import systematic

Overlay = dict[str, Any]

_DOUBTS = (0.15, 0.5)  # Less is never striped, and more is, unless that would be too much.
_STRIPED = (0.02, 0.15)  # The least and the most of a picture to stripe, within those bounds
_BLOCKS = 24  # Across a picture, of which the least sure is pointed out


def groups_overlay(
    ids: np.ndarray, numbers: Sequence[int], marked: Sequence[bool], sliced: bool, masked: bool
) -> Overlay:
    """`ids` is (h, w), of a whole picture or of one slice, and `numbers` lists the groups."""
    pixels = np.bincount(ids.ravel(), minlength=max(numbers, default=0) + 1)[list(numbers)]
    shares = (pixels / max(pixels.sum(), 1)).tolist()
    whole = {
        (False, False): "",
        (False, True): "the usable pixels",
        (True, False): "this slice",
        (True, True): "this slice's usable pixels",
    }
    return {
        "height": ids.shape[0],
        "width": ids.shape[1],
        "ids": pack(ids),
        "entries": [
            {"id": number, "share": share, "marked": is_marked}
            for number, share, is_marked in zip(numbers, shares, marked, strict=True)
        ],
        "sharesOf": whole[sliced, masked],
    }


def doubt_overlay(doubt: np.ndarray, stride: int) -> Overlay:
    """Where a model is unsure, and the [x, y] at which it is least sure over some area.

    `doubt` is (h, w) from 0 to 1, at every `stride`-th row and column of the picture.
    """
    top, broad = np.quantile(systematic(doubt.ravel(), 20_000), 1 - np.array(_STRIPED))
    unsure = doubt >= max(np.clip(top, *_DOUBTS), broad)
    if not unsure.any():
        return {"unsure": None, "leastSure": None}
    side = max(1, round(np.sqrt(doubt.size) / _BLOCKS))
    starts = [np.arange(0, size, side) for size in doubt.shape]
    sums = np.add.reduceat(np.add.reduceat(doubt * unsure, starts[1], axis=1), starts[0], axis=0)
    corner = side * np.array(np.unravel_index(sums.argmax(), sums.shape))
    inside = np.argwhere(unsure[corner[0] : corner[0] + side, corner[1] : corner[1] + side])
    y, x = corner + inside[np.abs(inside - inside.mean(axis=0)).sum(axis=1).argmin()]
    return {"unsure": pack(unsure), "leastSure": [stride * float(x) + 0.5, stride * float(y) + 0.5]}
