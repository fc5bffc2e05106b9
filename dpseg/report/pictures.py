"""Draw id maps as pictures."""

import colorsys

import numpy as np
from PIL import Image

from dpseg.arrays import paint, strips
from dpseg.regions.runs import Runs
from dpseg.report.png import Drawing

# Twenty that are easy to tell apart, the plainest first; further ones step round the hue circle.
_FALSE_COLOURS = bytes.fromhex(
    "3b6fd4 f58a1f 2fa84f e03038 9a55c8 f5dc2e 2ccfd6 f07fc4 8a5428 b8e35a"
    "1d2f78 ffd0a6 12696b 8c1238 cdb8f5 85851c b5f2dc 9a9a9a f2f2f2 4a4a4a"
)
BLUE, PALE_BLUE = "#3b6fd4", "#a9c0ee"
SIGNS = {False: (0, 190, 255), True: (255, 70, 40)}  # Of negative and positive objects
_OUTLINE = (255, 236, 0)
_OUTLINE_SHADE = (20, 20, 20)


def false_colours(count: int) -> np.ndarray:
    """(count, 3) uint8."""
    more = [
        colorsys.hsv_to_rgb(n * 0.381966 % 1, 0.45 + n * 0.29 % 0.55, 0.5 + n * 0.17 % 0.5)
        for n in range(len(_FALSE_COLOURS) // 3, count)
    ]
    first = np.frombuffer(_FALSE_COLOURS, np.uint8).reshape(-1, 3)[:count]
    return np.vstack([first, np.reshape(more, (-1, 3)) * 255]).astype(np.uint8)


def with_alpha(rgb: np.ndarray, opaque: np.ndarray) -> np.ndarray:
    """RGBA that is clear, and black, wherever `opaque` is false."""
    result = np.full((*opaque.shape, 4), 255, np.uint8)
    result[..., :3] = rgb
    result.view(np.uint32)[..., 0] *= opaque
    return result


def in_24_bits(ids: np.ndarray) -> np.ndarray:
    """Ids as RGB, the highest byte in red."""
    return np.ascontiguousarray(ids.astype(">u4")[..., None].view(np.uint8)[..., 1:])


def outlined(
    rgb: np.ndarray,
    regions: np.ndarray,
    thickness: int | None = None,
    line: tuple[int, ...] = _OUTLINE,
) -> np.ndarray:
    """The picture with a bright line along each border, shaded so that it shows on any colour."""
    height, width = regions.shape
    result = np.array(rgb)
    rows, columns = _borders(regions)
    thickness = thickness or _thickness(regions.shape)
    for colour, shift in ((_OUTLINE_SHADE, (thickness + 1) // 2), (line, 0)):
        for step in range(-(thickness // 2), (thickness + 1) // 2):
            down, across = rows + step + shift, columns + step + shift
            result[down.clip(0, height - 1), columns] = colour
            result[rows, across.clip(0, width - 1)] = colour
    return result


def outlines(rgb: np.ndarray, regions: Runs, transparent: bool) -> Drawing:
    """`outlined` in strips. With `transparent`, it is clear where there is no region."""
    thickness = _thickness(regions.shape)

    def draw(rows: slice) -> np.ndarray:
        top, bottom, _ = rows.indices(regions.shape[0])
        first = max(0, top - thickness - 2)  # A line reaches this far from its border.
        around = slice(first, bottom + thickness + 2)
        strip = outlined(rgb[around], regions[around], thickness)[top - first : bottom - first]
        return with_alpha(strip, regions[rows] > 0) if transparent else strip

    return Drawing(regions.shape, draw)


def painted(ids: np.ndarray, colours: np.ndarray, transparent: bool) -> Drawing:
    """`paint` in strips; a stack's strips are runs of its outermost axis."""

    def draw(rows: slice) -> np.ndarray:
        rgba = paint(ids[rows], colours, transparent=True)
        if transparent:
            return rgba
        # numpy copies three bytes at a time so slowly that it is quicker to drop a fourth.
        size = rgba.shape[-2], rgba[..., 0, 0].size
        image = Image.frombuffer("RGBX", size, rgba, "raw", "RGBX", 0, 1)
        return np.frombuffer(image.tobytes("raw", "RGB"), np.uint8).reshape(*rgba.shape[:-1], 3)

    return Drawing(ids.shape, draw)


def _thickness(shape: tuple[int, ...]) -> int:
    return max(1, round(max(shape) / 700))


def _borders(regions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A pixel for each two neighbours in different regions: the upper or left, unless it is 0."""
    found, width = [], regions.shape[1]
    for rows in strips(regions.shape):
        strip = regions[rows.start : rows.stop + 1]
        across = np.zeros((rows.stop - rows.start, width), bool)
        across[:, :-1] = regions[rows, :-1] != regions[rows, 1:]
        for edge, step in ((across, 1), (strip[:-1] != strip[1:], width)):
            first = np.flatnonzero(edge)
            found.append(first + step * (strip.ravel()[first] == 0) + rows.start * width)
    return np.divmod(np.concatenate(found), regions.shape[1])
