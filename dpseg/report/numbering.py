"""Draw objects' outlines, rings, spots and numbers on the picture."""

from collections.abc import Iterator, Mapping

import numpy as np
from PIL import Image, ImageDraw

from dpseg.pipeline.result import Segmentation
from dpseg.report.lettering import font
from dpseg.report.pictures import SIGNS, outlined

_LETTERS = 9, 48  # The least and greatest height of the digits, in pixels
_RING, _SPOT = (190, 190, 190), (60, 255, 60)
_ROOM = 2  # An object holds its number if it has so many times the number's area.


def numbered_outlines(result: Segmentation) -> np.ndarray:
    """As `result.image`. In a volume, an object has its number in every slice that it reaches."""
    ids, table = result.objects, result.object_table
    assert ids is not None and table is not None
    dimensions = 3 if "z" in table else 2
    across = float(np.median(table["pixels"])) ** (1 / dimensions) if len(table["id"]) else 1
    glyphs = _glyphs(int(np.clip(across / 2.5, *_LETTERS)))
    drawn, thickness = result.image.copy(), max(1, round(across / 60))
    for plane, index in enumerate(np.ndindex(ids.shape[:-2])):
        rings = None if result.rings is None else result.rings[index]
        drawn[index] = outlined_objects(drawn[index], ids[index], rings, table, thickness)
        if result.spot_table is not None:
            _circle(drawn[index], result.spot_table, plane, dict(result._spatial.axes).get("Z", 1))
        places = _places(ids[index], table, glyphs.shape[1], glyphs.shape[2] - 1)
        _stamp(drawn[index], glyphs, *np.array(list(places), int).reshape(-1, 3).T)
    return drawn


def outlined_objects(
    image: np.ndarray,
    ids: np.ndarray,
    rings: np.ndarray | None,
    table: Mapping[str, np.ndarray],
    thickness: int,
) -> np.ndarray:
    """One slice, with any rings in grey. Objects that are sorted have their sign's colour."""
    if rings is not None:
        image = outlined(image, rings + ids, 1, _RING)
    if "positive" not in table:
        return outlined(image, ids, thickness)
    signs = np.append(False, table["positive"])[ids]
    for sign, colour in SIGNS.items():
        image = outlined(image, ids * (signs == sign), thickness, colour)
    return image


def _circle(picture: np.ndarray, spots: Mapping[str, np.ndarray], plane: int, depth: int) -> None:
    """Draw a dotted circle round each spot of this slice."""
    planes = (spots.get("frame", 1) - 1) * depth + spots.get("z", 0 * spots["x"])
    steps = np.round(3.4 * np.exp(2j * np.pi * np.arange(8) / 8))
    y, x = (
        spots["y"][planes == plane, None] + steps.imag,
        spots["x"][planes == plane, None] + steps.real,
    )
    height, width = picture.shape[:2]
    picture[y.clip(0, height - 1).astype(int), x.clip(0, width - 1).astype(int)] = _SPOT


def _places(
    ids: np.ndarray, table: Mapping[str, np.ndarray], tall: int, pitch: int
) -> Iterator[tuple[int, int, int]]:
    """Each number with its top and left: on an object that is large enough, or else beside it.

    No number covers another, or another object. One that finds no room is left out.
    """
    from scipy.ndimage import find_objects

    taken, (height, width) = ids.astype(np.int32), ids.shape
    for number, box in enumerate(find_objects(ids), 1):
        if box is None:
            continue
        (rows, columns), wide = box, len(str(number)) * pitch + 1
        y, x = round(table["y"][number - 1] - tall / 2), round(table["x"][number - 1] - wide / 2)
        beside = [
            (y, columns.stop),
            (y, columns.start - wide),
            (rows.start - tall, x),
            (rows.stop, x),
        ]
        roomy = _ROOM * tall * wide <= np.count_nonzero(ids[box] == number)
        for top, left in [(y, x)] * int(roomy) + beside:
            top, left = max(min(top, height - tall), 0), max(min(left, width - wide), 0)
            under = taken[top : top + tall, left : left + wide]
            if not (under != number * roomy)[under != 0].any():
                under[:] = -1
                yield number, top, left
                break


def _glyphs(size: int) -> np.ndarray:
    """(10, rows, columns, 2): the brightness and opacity of each digit, white with a dark rim."""
    letters, glyphs = font(size), []
    for digit in "0123456789":
        tile = Image.new("LA", (round(letters.getlength("0")) + 2, size + 2))
        middle = tile.width / 2, tile.height / 2
        ImageDraw.Draw(tile).text(
            middle, digit, (255, 255), letters, anchor="mm", stroke_width=1, stroke_fill=(0, 255)
        )
        glyphs.append(np.asarray(tile))
    return np.array(glyphs)


def _stamp(
    picture: np.ndarray, glyphs: np.ndarray, numbers: np.ndarray, top: np.ndarray, left: np.ndarray
) -> None:
    """Write all the numbers at once, since Pillow would take seconds over ten thousand."""
    height, width = picture.shape[:2]
    pitch = glyphs.shape[2] - 1
    lengths = np.log10(numbers).astype(int) + 1
    for place in range(lengths.max(initial=0)):
        long = place < lengths
        digits = glyphs[numbers[long] // 10 ** (lengths[long] - 1 - place) % 10]
        which, down, across = np.nonzero(digits[..., 1] > 100)
        rows = (top[long][which] + down).clip(0, height - 1)
        columns = (left[long][which] + place * pitch + across).clip(0, width - 1)
        picture[rows, columns] = digits[which, down, across, :1]
