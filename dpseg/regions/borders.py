"""The borders between cells, and what is measured along them."""

import numpy as np

from dpseg.regions.cues import Cues
from dpseg.regions.operations import blur, sum_by
from dpseg.regions.scale import pixel_scale
from dpseg.runtime.jit import inline, kernel

BLURS = (0.7, 1.8, 8.0)  # In working pixels. A contrast compares points 1.3 blurs to each side.
NOISE = np.array([0.5, 0.25, 0.01, 0.002], np.float32)  # Squared contrasts that count as none.


def survey_borders(cues: Cues, cells: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The pairs of cells that touch, and sums over the pixel sides that make up each border.

    "contrast" is the log distance across the border in lightness, chroma, texture and classes, at
    each of the blurs. "moments" are y, x, y², x² and xy, and "level" counts horizontal sides.
    """
    count = int(cells.max()) + 1
    low, high, midpoint, facing = _sides(cells)
    keys, border, length = np.unique(low * count + high, return_inverse=True, return_counts=True)
    # A pixel's side faces along an axis; its border as a whole faces the true way.
    normal = sum_by(border, facing, len(keys))[border] + 0.1 * facing
    normal /= np.hypot(*normal.T)[:, None]
    y, x = ((midpoint - np.divide(cells.shape, 2)) / np.sqrt(cells.size)).T
    return np.column_stack(np.divmod(keys, count)), {
        "size": length[:, None],
        "contrast": sum_by(border, _contrasts(cues, midpoint, normal), len(keys)),
        "moments": sum_by(border, np.column_stack([y, x, y * y, x * x, x * y]), len(keys)),
        "level": sum_by(border, np.abs(facing[:, :1]), len(keys)),
    }


def _sides(cells: np.ndarray) -> list[np.ndarray]:
    """For each pixel side between two cells: the lower, the higher, its midpoint and normal."""
    height, width = cells.shape
    found = []
    for dy, dx in ((1, 0), (0, 1)):
        a, b = cells[: height - dy, : width - dx], cells[dy:, dx:]
        y, x = np.nonzero((a != b) & (a >= 0) & (b >= 0))
        a, b = a[y, x].astype(np.int64), b[y, x].astype(np.int64)
        midpoint = np.column_stack([y + dy / 2, x + dx / 2])
        facing = np.outer(np.sign(b - a), (dy, dx))
        found.append((np.minimum(a, b), np.maximum(a, b), midpoint, facing))
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def _contrasts(cues: Cues, midpoint: np.ndarray, normal: np.ndarray) -> np.ndarray:
    image = np.concatenate([cues.lab, cues.texture, cues.roots], axis=-1)
    ends = np.cumsum([1, 2, cues.texture.shape[2], cues.roots.shape[2]])
    contrasts, blurred, spacing = [], 0.0, 1
    for sigma in np.multiply(BLURS, pixel_scale(*cues.valid.shape)):
        if blurred >= 1.5 * spacing:  # Smooth enough to drop every other pixel.
            image, spacing = image[::2, ::2], 2 * spacing
        image, blurred = blur(image, np.sqrt(sigma**2 - blurred**2) / spacing), sigma
        offset = max(1.3 * sigma, 0.75) * normal
        here, there = (midpoint + offset) / spacing, (midpoint - offset) / spacing
        squares = np.empty((len(midpoint), len(ends)), np.float32)
        _square_gaps(image, here, there, ends, squares)
        contrasts.append(0.5 * np.log(squares + NOISE))
    return np.hstack(contrasts)


@inline
def _nearest(position: float, size: int) -> int:
    return min(max(int(position + 0.5), 0), size - 1)


@kernel
def _square_gaps(
    image: np.ndarray, here: np.ndarray, there: np.ndarray, ends: np.ndarray, out: np.ndarray
) -> None:
    """Squared distances between the pixels nearest to two points, in each group of channels."""
    height, width, _ = image.shape
    for i in range(len(here)):
        y0, x0 = _nearest(here[i, 0], height), _nearest(here[i, 1], width)
        y1, x1 = _nearest(there[i, 0], height), _nearest(there[i, 1], width)
        start = 0
        for group in range(len(ends)):
            total = np.float32(0)
            for channel in range(start, ends[group]):
                gap = image[y0, x0, channel] - image[y1, x1, channel]
                total += gap * gap
            out[i, group] = total
            start = ends[group]
