"""Plain axes for the plots that Pillow draws, since matplotlib takes longer to load than a fit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw

from dpseg.report.lettering import as_title, font

WIDTH, HEIGHT = 960, 340  # Of a sheet, in pixels
TOP, BOTTOM = 60, 290  # The rows of a panel's edges


class Panel(NamedTuple):
    """Where a panel's sides stand on the sheet, and the values at its edges."""

    left: int
    right: int
    across: tuple[float, float]
    up: tuple[float, float]
    counts_up: bool  # Whether only whole numbers make sense on the upright axis
    names: Sequence[tuple[float, str]] = ()  # Marks along the bottom, in place of numbers
    numbered: bool = True  # Whether the upright axis has numbers

    def at(self, x: ArrayLike, y: ArrayLike) -> list[int]:
        """Values as pixels x₀, y₀, x₁, y₁, …, kept within the panel."""
        columns = np.interp(np.asarray(x), self.across, (self.left, self.right))
        rows = np.interp(np.asarray(y), self.up, (BOTTOM, TOP))
        return np.column_stack([columns, rows]).round().astype(int).ravel().tolist()


def blank_sheet(title: str) -> Image.Image:
    sheet, title = Image.new("RGB", (WIDTH, HEIGHT), "white"), as_title(title)
    ImageDraw.Draw(sheet).text((WIDTH // 2, 24), title, "black", font(17, title), anchor="ms")
    return sheet


def frame(sheet: Image.Image, panel: Panel, heading: str, across: str, up: str) -> None:
    """Draw a panel's axes, with their numbers and names."""
    pen, letters, middle = ImageDraw.Draw(sheet), font(14), (panel.left + panel.right) // 2
    pen.line((panel.left, TOP, panel.left, BOTTOM, panel.right, BOTTOM), "black")
    for value, text in panel.names or ticks(*panel.across, whole=True):
        x, y = panel.at(value, panel.up[0])
        pen.line((x, y, x, y + 4), "black")
        pen.text((x, y + 10), text, "black", font(14, text), anchor="mt")
    for value, text in ticks(*panel.up, whole=panel.counts_up) * panel.numbered:
        x, y = panel.at(panel.across[0], value)
        pen.line((x - 4, y, x, y), "black")
        pen.text((x - 8, y), text, "black", letters, anchor="rm")
    pen.text((middle, TOP - 10), heading, "black", letters, anchor="ms")
    pen.text((middle, BOTTOM + 40), across, "black", letters, anchor="ms")
    strip = Image.new("RGB", (BOTTOM - TOP, 18), "white")
    ImageDraw.Draw(strip).text((strip.width // 2, 9), up, "black", letters, anchor="mm")
    sheet.paste(strip.rotate(90, expand=True), (panel.left - 72, TOP))


def ticks(low: float, high: float, whole: bool) -> list[tuple[float, str]]:
    """Up to nine round values in a range, with their labels."""
    least = max((high - low) / 8, 1 if whole else 0)
    unit = 10 ** math.floor(math.log10(least))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least)
    decimals = max(0, -math.floor(math.log10(step)))
    values = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    if whole and step >= 1e4:  # Six digits would run into the axis's name.
        return [(value, f"{value / 1000:.0f}k" if value else "0") for value in values.tolist()]
    style = f".{decimals}f" if whole or 1e-4 <= step <= 1e4 else ".3g"
    return [(value, format(value, style)) for value in values.tolist()]
