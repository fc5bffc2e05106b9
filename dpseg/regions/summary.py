"""Region properties: each region's area, bounding box and mean colour."""

from dataclasses import dataclass

import numpy as np

from dpseg.arrays import read_only
from dpseg.regions.runs import Runs
from dpseg.runtime.jit import kernel


@dataclass(frozen=True)
class Region:
    id: int
    pixels: int
    box: tuple[int, int, int, int]  # x0, y0, x1, y1; the ends are exclusive.
    colour: tuple[int, int, int]  # The mean of R, G and B, rounded.


def measure(runs: Runs, rgb: np.ndarray) -> list[Region]:
    """Describe the regions of an (H, W) map over its (H, W, 3) uint8 picture, by id, without 0."""
    count = int(runs.label.max()) + 1
    pixels = np.bincount(runs.label, runs.length).astype(np.int64)
    y, x = np.divmod(runs.start, runs.shape[1])
    low, high = np.full((count, 2), rgb.size), np.zeros((count, 2), np.int64)
    np.minimum.at(low, runs.label, np.column_stack([x, y]))
    np.maximum.at(high, runs.label, np.column_stack([x + runs.length, y + 1]))
    sums = np.zeros((count, 3), np.int64)
    _add_colours(read_only(rgb).reshape(-1), runs.start, runs.length, runs.label.astype(int), sums)
    colours = np.rint(sums / np.maximum(pixels, 1)[:, None]).astype(int).tolist()
    boxes = np.hstack([low, high]).tolist()
    return [
        Region(i, int(pixels[i]), tuple(boxes[i]), tuple(colours[i]))
        for i in range(1, count)
        if pixels[i]
    ]


@kernel
def _add_colours(
    rgb: np.ndarray, start: np.ndarray, length: np.ndarray, label: np.ndarray, sums: np.ndarray
) -> None:
    for run in range(len(start)):
        values = rgb[3 * start[run] :]
        red = green = blue = 0
        for i in range(length[run]):
            red += values[3 * i]
            green += values[3 * i + 1]
            blue += values[3 * i + 2]
        sums[label[run], 0] += red
        sums[label[run], 1] += green
        sums[label[run], 2] += blue
