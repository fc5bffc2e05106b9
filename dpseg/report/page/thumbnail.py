"""Draw the small pictures that stand for a result in the folder's index."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

from dpseg.arrays import nearest, paint
from dpseg.report.page.slices import Slice, shrunk
from dpseg.report.pictures import outlined

_SIDE, _GAP = 240, 4  # In pixels
_EXAMPLE = 96  # Pixels along the side of an example
_STEPS = 12  # Places along a side at which its window is tried. It spans a third of the picture.
_NO_DATA = 128  # The grey that stands for it


def write_thumbnail(path: Path, shown: Slice, name: str, colours: np.ndarray) -> None:
    """The picture with its objects or regions outlined, beside this map in its mean colours."""
    height, width = shape = shrunk(shown.picture.height, shown.picture.width, _SIDE**2, _SIDE)
    picture = np.array(shown.picture.resize((width, height), Image.Resampling.BOX))
    if outline := next(filter(shown.maps.__contains__, ("objects", "regions")), None):
        picture = outlined(picture, nearest(shown.maps[outline], shape))
    ids = nearest(shown.maps[name], shape)
    painted = paint(ids, colours, transparent=False)
    picture[ids == 0] = painted[ids == 0] = _NO_DATA
    gap = np.full((height, _GAP, 3), _NO_DATA, np.uint8)
    Image.fromarray(np.hstack([picture, gap, painted])).save(path, quality=85, subsampling=0)


def write_examples(path: Path, shown: Slice, ids: Sequence[int]) -> None:
    examples(np.asarray(shown.picture), shown.maps["groups"], ids).save(path, quality=85)


def examples(picture: np.ndarray, groups: np.ndarray, ids: Sequence[int]) -> Image.Image:
    """A row of squares, one for each group: where it is densest, with all else chequered."""
    step = max(1, min(groups.shape) // (3 * _STEPS))
    side = min(step * _STEPS, *groups.shape)
    coarse, row = groups[::step, ::step], Image.new("RGB", (_EXAMPLE * len(ids), _EXAMPLE))
    board = np.indices((side, side, 1))[:2] * _STEPS // side
    board = np.where(board.sum(axis=0) % 2, 200, 240).astype(np.uint8)
    for place, number in enumerate(ids):
        windows = sliding_window_view(coarse == number, (side // step,) * 2).sum(axis=(2, 3))
        corner = step * np.array(np.unravel_index(windows.argmax(), windows.shape))
        top, left = np.minimum(corner, np.subtract(groups.shape, side))
        window = np.s_[top : top + side, left : left + side]
        inside = (groups[window] == number)[..., None]
        square = Image.fromarray(np.where(inside, picture[window], board))
        row.paste(square.resize((_EXAMPLE, _EXAMPLE)), (place * _EXAMPLE, 0))
    return row
