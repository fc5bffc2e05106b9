"""The histogram of objects' sizes, for one image or for a folder."""

import csv
import io
from collections import Counter

import numpy as np
from PIL import Image, ImageDraw, PngImagePlugin

from dpseg.report.axes import Panel, blank_sheet, frame, ticks
from dpseg.report.pictures import BLUE

_MOST_BINS = 60


def size_plot(diameters: np.ndarray, unit: str, title: str) -> np.ndarray:
    """The plot as (H, W, 3) uint8. `unit` is the table's, of area or volume, if it has one."""
    sheet, unit, count = blank_sheet(title), unit.rstrip("²³") or "pixels", len(diameters)
    bins = int(np.clip(2 * np.sqrt(count), 8, _MOST_BINS))
    across = 0.0, 1.1 * float(diameters.max()) if count else 1.0
    heights, edges = np.histogram(diameters, bins, across)
    up = 0.0, 1.05 * max(int(heights.max()), 1)
    panel = Panel(90, 930, across, up, counts_up=True, names=ticks(*across, whole=False))
    for n in np.flatnonzero(heights):
        ImageDraw.Draw(sheet).rectangle(panel.at(edges[n : n + 2], [heights[n], 0]), BLUE)
    heading = f"{count:,} object{'s' * (count != 1)}"
    if count:
        heading += f", median diameter {np.median(diameters):.4g} {unit}"
    frame(sheet, panel, heading, f"equivalent diameter ({unit})", "objects")
    return np.asarray(sheet)


def folder_plot(table: str, software: str) -> bytes:
    """A PNG file for a folder's objects.csv. It shows those in the commonest unit."""
    rows = list(csv.DictReader(io.StringIO(table)))
    units = Counter(row["unit"] for row in rows)
    unit = max(units, key=units.__getitem__, default="")
    shown = [row for row in rows if row["unit"] == unit]
    images = len({row["folder"] for row in shown})
    title = f"The objects of {images:,} image{'s' * (images != 1)}"
    if others := len(rows) - len(shown):
        title += f"; {others:,} in other units are left out"
    plot = size_plot(np.array([float(row["equivalent_diameter"]) for row in shown]), unit, title)
    file, about = io.BytesIO(), PngImagePlugin.PngInfo()
    about.add_text("Software", software)
    Image.fromarray(plot).save(file, "PNG", pnginfo=about)
    return file.getvalue()
