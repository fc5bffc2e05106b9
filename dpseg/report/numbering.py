"""Draw objects' outlines and numbers on the picture."""

import numpy as np
from PIL import Image, ImageDraw

from dpseg.pipeline.result import Segmentation
from dpseg.report.lettering import font
from dpseg.report.pictures import outlined

_LETTERS = 9, 48  # The least and greatest height of the digits, in pixels


def numbered_outlines(result: Segmentation) -> np.ndarray:
    """As `result.image`. In a volume, an object has its number in every slice that it reaches."""
    ids, table = result.objects, result.object_table
    assert ids is not None and table is not None
    dimensions = 3 if "z" in table else 2
    across = float(np.median(table["pixels"])) ** (1 / dimensions) if len(table["id"]) else 1
    glyphs = _glyphs(int(np.clip(across / 2.5, *_LETTERS)))
    drawn = np.empty_like(result.image)
    for index in np.ndindex(ids.shape[:-2]):
        drawn[index] = outlined(result.image[index], ids[index], max(1, round(across / 60)))
        here = np.flatnonzero(np.bincount(ids[index].ravel())[1:]) if index else table["id"] - 1
        _stamp(drawn[index], glyphs, here + 1, table["y"][here], table["x"][here])
    return drawn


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
    picture: np.ndarray, glyphs: np.ndarray, numbers: np.ndarray, y: np.ndarray, x: np.ndarray
) -> None:
    """Write all the numbers at once, since Pillow would take seconds over ten thousand."""
    height, width = picture.shape[:2]
    tall, pitch = glyphs.shape[1], glyphs.shape[2] - 1
    lengths = np.log10(numbers).astype(int) + 1
    top = np.minimum(y - tall / 2, height - tall).clip(0).astype(int)
    left = np.minimum(x - lengths * pitch / 2, width - lengths * pitch - 1).clip(0).astype(int)
    for place in range(lengths.max(initial=0)):
        long = place < lengths
        digits = glyphs[numbers[long] // 10 ** (lengths[long] - 1 - place) % 10]
        which, down, across = np.nonzero(digits[..., 1] > 100)
        rows = (top[long][which] + down).clip(0, height - 1)
        columns = (left[long][which] + place * pitch + across).clip(0, width - 1)
        picture[rows, columns] = digits[which, down, across, :1]
