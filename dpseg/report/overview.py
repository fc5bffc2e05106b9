"""One sheet with the input, the maps, the palette and the histogram."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from dpseg.classes.labelling import paint
from dpseg.report import lettering
from dpseg.report.pictures import false_colours, outlined
from dpseg.result import Segmentation

_PANEL = 400
_GAP = 16
_CAPTION = 26
_WIDTH = 3 * _PANEL + 4 * _GAP
_BAR = 44


def overview(result: Segmentation, histogram: np.ndarray) -> np.ndarray:
    font = lettering.font(15)
    panels = thumbnails(result)
    cell = max(panel.shape[0] for panel in panels.values()) + _CAPTION + _GAP
    palette_top = _GAP // 2 + 2 * cell
    plot_top = palette_top + _CAPTION + _BAR + _GAP
    sheet = Image.new("RGB", (_WIDTH, plot_top + len(histogram)), "white")
    pen = ImageDraw.Draw(sheet)

    for place, (caption, panel) in enumerate(panels.items()):
        left, top = _GAP + place % 3 * (_PANEL + _GAP), _GAP // 2 + place // 3 * cell
        pen.text((left + _PANEL // 2, top + 4), caption, "black", font, anchor="ma")
        left, top = left + (_PANEL - panel.shape[1]) // 2, top + _CAPTION
        pen.rectangle((left - 1, top - 1, left + panel.shape[1], top + panel.shape[0]), "#ccc")
        sheet.paste(Image.fromarray(panel), (left, top))

    caption = "palette by share, over each class's false colour"
    pen.text((_WIDTH // 2, palette_top + 4), caption, "black", font, anchor="ma")
    _draw_palette(pen, font, result, palette_top + _CAPTION)
    sheet.paste(Image.fromarray(histogram), ((_WIDTH - histogram.shape[1]) // 2, plot_top))
    return np.asarray(sheet)


def thumbnails(result: Segmentation, side: int = _PANEL) -> dict[str, np.ndarray]:
    """The input and its maps, by caption, as RGB pictures that fit a square."""
    height, width = result.labels.shape
    shape = [max(1, round(length * side / max(height, width))) for length in (height, width)]
    rows, columns = (
        ((np.arange(small) + 0.5) * full / small).astype(int)
        for small, full in zip(shape, (height, width), strict=True)
    )
    at = np.ix_(rows, columns)
    stride = max(1, max(height, width) // (2 * side))
    method = Image.Resampling.BOX if max(height, width) > side else Image.Resampling.NEAREST
    some = Image.fromarray(np.ascontiguousarray(result.image[::stride, ::stride]))
    photo, labels = np.array(some.resize((shape[1], shape[0]), method)), result.labels[at]

    count = len(result.classes)
    panels = {
        "input": photo,
        f"{count} class{'es' * (count > 1)}": paint(labels, result.colours, False),
        "assignments": paint(labels, false_colours(count), False),
        "confidence (white is certain)": np.dstack([result.confidence[at]] * 3),
    }
    if result.regions is not None:
        count = int(result.regions.max())
        regions = result.regions[at]
        panels[f"{count} region{'s' * (count > 1)}"] = paint(regions, false_colours(count), False)
        panels["outlines"] = outlined(photo, regions)
    chequers = np.add.outer(np.arange(shape[0]) // 8, np.arange(shape[1]) // 8) % 2 * 30 + 215
    for panel in panels.values():
        panel[labels == 0] = chequers[labels == 0, None]
    return panels


def _draw_palette(
    pen: ImageDraw.ImageDraw, font: ImageFont.FreeTypeFont, result: Segmentation, top: int
) -> None:
    # Even the smallest class gets a swatch that can be seen.
    widths = np.maximum([one.share for one in result.classes], 0.006)
    edges = _GAP + np.append(0, widths.cumsum()) / widths.sum() * (_WIDTH - 2 * _GAP)
    keys = false_colours(len(widths)).tolist()
    for one, left, right, key in zip(result.classes, edges, edges[1:], keys, strict=False):
        pen.rectangle((left, top, right, top + _BAR - 10), one.hex, "#ccc")
        pen.rectangle((left, top + _BAR - 8, right, top + _BAR), tuple(key))
        if right - left > 40:
            ink = "black" if result.colours[one.id - 1] @ [0.3, 0.6, 0.1] > 128 else "white"
            pen.text(((left + right) / 2, top + 8), f"{one.share:.0%}", ink, font, anchor="ma")
