"""Boundary refinement: enlarge labels to the picture's size, and move borders onto its edges.

Each working pixel stands for a block of the picture. Only blocks on a border are looked at: their
pixels each prefer a region, by colour and by position, and go over to it if they are simple points
of their own, which is to say that it is neither cut apart nor erased.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dpseg.arrays import id_type, read_only
from dpseg.regions import tuned
from dpseg.regions.operations import fill_from_nearest
from dpseg.regions.runs import Runs, connect
from dpseg.regions.scale import at_centres, block_edges, enlarged
from dpseg.runtime.jit import inline, kernel


def full_size(regions: np.ndarray, rgb: np.ndarray, valid: np.ndarray | None = None) -> Runs:
    """Bring an (h, w) cut of a merge tree to the size of its (H, W, 3) uint8 picture.

    Returns (H, W) ids from 1 by falling area, and 0 where not `valid`: uint16, or uint32 if they
    would not fit. Every region stays 4-connected, and none vanishes. An island of the
    mask that shows only at full size becomes a region of its own.
    """
    runs = Runs.of(refined(regions, rgb, valid))
    whole = (valid is None or valid.all()) and regions.all()
    return runs.ranked(None if whole else connect(runs))


def refined(labels: np.ndarray, rgb: np.ndarray, valid: np.ndarray | None) -> np.ndarray:
    """(h, w) labels at full size, with the same ids. A 0 takes the nearest label if `valid`."""
    coarse = fill_from_nearest(labels, labels > 0) if labels.any() else np.ones_like(labels)
    coarse = np.ascontiguousarray(coarse, id_type(int(coarse.max())))
    rows, columns = block_edges(rgb.shape, labels.shape)
    full = enlarged(coarse, rgb.shape)
    if valid is not None:
        full *= valid
    _move_pixels(full, *_preferences(coarse, full, rgb, rows, columns), tuned.SWEEPS)
    return full


def _preferences(
    coarse: np.ndarray, labels: np.ndarray, rgb: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of the pixels that prefer another region, and the regions they prefer."""
    around = sliding_window_view(np.pad(coarse, 1, mode="edge"), coarse.shape)
    on_border = (around != coarse).any(axis=(0, 1))
    blocks = np.ascontiguousarray(np.argwhere(on_border))
    nearby = np.ascontiguousarray(around[:, :, on_border].reshape(9, -1).T)

    # One pixel from each block, not its mean, shows how much colour varies at full size.
    samples, usable = at_centres(rgb, coarse.shape), at_centres(labels, coarse.shape) > 0
    weight = np.where(on_border, tuned.BORDER_WEIGHT, 1.0) * np.where(usable, 1.0, 1e-6)
    colours = np.zeros((len(blocks), 9, 4), np.float32)
    _local_colours(coarse, samples.astype(np.float64), weight, blocks, nearby, colours)

    room = int(np.diff(rows)[blocks[:, 0]] @ np.diff(columns)[blocks[:, 1]])
    pixels, wanted = np.empty(room, np.int64), np.empty(room, labels.dtype)
    slots, pull = np.empty(9, np.int64), np.empty((9, 3))
    count = _choose(
        labels, read_only(rgb), rows, columns, blocks, nearby, colours, slots, pull, pixels, wanted
    )
    return pixels[:count], wanted[:count]


@inline
def _is_first(values: np.ndarray, index: int) -> bool:
    first = 0
    while values[first] != values[index]:
        first += 1
    return first == index


@kernel
def _local_colours(
    coarse: np.ndarray,
    samples: np.ndarray,
    weight: np.ndarray,
    blocks: np.ndarray,
    nearby: np.ndarray,
    colours: np.ndarray,
) -> None:
    """Mean R, G, B and total variance of each region by a block, at its first slot in `nearby`."""
    height, width = coarse.shape
    for block in range(len(blocks)):
        row, column = blocks[block, 0], blocks[block, 1]
        for slot in range(9):
            if not _is_first(nearby[block], slot):
                continue
            total = red = green = blue = square = 0.0
            for y in range(
                max(row - tuned.COLOUR_REACH, 0), min(row + tuned.COLOUR_REACH + 1, height)
            ):
                for x in range(
                    max(column - tuned.COLOUR_REACH, 0), min(column + tuned.COLOUR_REACH + 1, width)
                ):
                    if coarse[y, x] == nearby[block, slot]:
                        w = weight[y, x]
                        r, g, b = samples[y, x, 0], samples[y, x, 1], samples[y, x, 2]
                        total += w
                        red += w * r
                        green += w * g
                        blue += w * b
                        square += w * (r * r + g * g + b * b)
            red, green, blue = red / total, green / total, blue / total
            colours[block, slot, 0] = red
            colours[block, slot, 1] = green
            colours[block, slot, 2] = blue
            colours[block, slot, 3] = square / total - (red * red + green * green + blue * blue)


@inline
def _spline(t: float) -> tuple[float, float, float]:
    """Quadratic B-spline weights of three blocks in a line, a share t through the middle one."""
    return 0.5 * (1 - t) * (1 - t), 0.5 + t * (1 - t), 0.5 * t * t


@kernel
def _choose(
    labels: np.ndarray,
    rgb: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    blocks: np.ndarray,
    nearby: np.ndarray,
    colours: np.ndarray,
    slots: np.ndarray,
    pull: np.ndarray,
    pixels: np.ndarray,
    wanted: np.ndarray,
) -> int:
    """List the pixels whose best region is not their own, and return how many there are.

    A region scores SMOOTHNESS × its smoothly interpolated indicator − |colour − mean|² / variance.
    So colour decides at a clear edge, and a smooth curve does where the sides look alike.
    """
    count = 0
    for block in range(len(blocks)):
        top, bottom = rows[blocks[block, 0]], rows[blocks[block, 0] + 1]
        left, right = columns[blocks[block, 1]], columns[blocks[block, 1] + 1]
        candidates, variance = 0, 0.0
        for slot in range(9):
            if _is_first(nearby[block], slot):
                slots[candidates] = slot
                variance += colours[block, slot, 3]
                candidates += 1
        precision = 1 / (tuned.LEAST_VARIANCE + variance / candidates)
        for y in range(top, bottom):
            above, level, below = _spline((y - top + 0.5) / (bottom - top))
            for c in range(candidates):
                region = nearby[block, slots[c]]
                for i in range(3):
                    pull[c, i] = tuned.SMOOTHNESS * (
                        above * (nearby[block, i] == region)
                        + level * (nearby[block, 3 + i] == region)
                        + below * (nearby[block, 6 + i] == region)
                    )
            for x in range(left, right):
                before, middle, after = _spline((x - left + 0.5) / (right - left))
                best, best_score = 0, -np.inf
                for c in range(candidates):
                    score = before * pull[c, 0] + middle * pull[c, 1] + after * pull[c, 2]
                    for channel in range(3):
                        gap = rgb[y, x, channel] - colours[block, slots[c], channel]
                        score -= precision * gap * gap
                    if score > best_score:
                        best, best_score = slots[c], score
                if labels[y, x] != 0 and labels[y, x] != nearby[block, best]:
                    pixels[count] = y * labels.shape[1] + x
                    wanted[count] = nearby[block, best]
                    count += 1
    return count


@inline
def _has(labels: np.ndarray, y: int, x: int, region: int) -> bool:
    return 0 <= y < labels.shape[0] and 0 <= x < labels.shape[1] and labels[y, x] == region


@kernel
def _move_pixels(labels: np.ndarray, pixels: np.ndarray, wanted: np.ndarray, sweeps: int) -> None:
    """Hand pixels to the regions they want, forwards and backwards in turn, as borders advance."""
    for sweep in range(sweeps):
        for step in range(len(pixels)):
            i = len(pixels) - 1 - step if sweep % 2 else step
            y, x = pixels[i] // labels.shape[1], pixels[i] % labels.shape[1]
            own = labels[y, x]
            if own == wanted[i]:
                continue
            # Walk round the pixel. Its region survives in one piece if the sides that belong to it
            # form exactly one arc, linked through the corners.
            arcs, reached = 0, False
            dy, dx = 0, 1
            for _ in range(4):
                reached |= _has(labels, y + dy, x + dx, wanted[i])
                if _has(labels, y + dy, x + dx, own):
                    corner = _has(labels, y + dy + dx, x + dx - dy, own)
                    arcs += not (corner and _has(labels, y + dx, x - dy, own))
                dy, dx = dx, -dy
            if reached and arcs == 1:
                labels[y, x] = wanted[i]
