"""Guided upsampling: carry groups from a grid of every few pixels to full size by the classes."""

import numpy as np

from dpseg.arrays import read_only, strips
from dpseg.groups.pixels import tuned
from dpseg.runtime.cores import each
from dpseg.runtime.jit import kernel


def class_table(
    coarse: np.ndarray, classes: np.ndarray, nearest: np.ndarray, count: int
) -> np.ndarray:
    """(classes + 1, groups + 1) pixels, of two maps of one shape with ids from 1.

    `nearest` (classes,) is the group, from 0, of each class's mean.
    """
    seen = classes.astype(np.intp) * (count + 1) + coarse
    table = np.bincount(seen.ravel(), minlength=(len(nearest) + 1) * (count + 1))
    table = table.reshape(-1, count + 1)
    table[1 + np.arange(len(nearest)), 1 + nearest] += 1  # The grid may miss a class altogether.
    table[0] = table[:, 0] = 0
    return table


def enlarged(
    coarse: np.ndarray, classes: np.ndarray, stride: int, table: np.ndarray, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """Groups from 1 for every pixel, and the number of pixels in each.

    Args:
        coarse: (slices, h, w) the groups of `classes[:, ::stride, ::stride]`.
        classes: (slices, H, W) ids from 1; 0 where there is no data.
    """
    likelihood = (table / (table.sum(axis=0) + 1)).astype(np.float32)
    usual = table.argmax(axis=1).astype(np.uint16)
    decisive = table.max(axis=1) >= tuned.DECISIVE * table.sum(axis=1)
    ids = np.empty(classes.shape, np.uint16)
    coarse = np.pad(coarse, [(0, 0), (0, 1), (0, 1)], "edge")

    def fill(task: tuple[int, slice]) -> np.ndarray:
        z, rows = task
        counts, plane = np.zeros(table.shape[1], np.int64), read_only(classes[z])
        tables = likelihood, usual, decisive
        _fill(coarse[z], plane, stride, *tables, rows.start, rows.stop, ids[z], counts)
        return counts

    tasks = [(z, rows) for z in range(len(ids)) for rows in strips(ids.shape[1:], 1 << 21)]
    return ids, np.sum(each(fill, tasks, threads), axis=0)[1:]


@kernel
def _fill(
    coarse: np.ndarray,
    classes: np.ndarray,
    stride: int,
    likelihood: np.ndarray,
    usual: np.ndarray,
    decisive: np.ndarray,
    top: int,
    bottom: int,
    ids: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Of the four grid points around a pixel, take the group that best explains its class."""
    height, width = classes.shape
    for y in range(top, bottom):
        row, down = y // stride, y % stride
        for column in range(coarse.shape[1] - 1):
            a, b = coarse[row, column], coarse[row, column + 1]
            c, d = coarse[row + 1, column], coarse[row + 1, column + 1]
            agreed = a == b and a == c and a == d and a > 0
            span = min(stride, width - column * stride)
            if agreed:  # Nearly all of a picture goes this way.
                objections = 0
                for at in range(np.uint64(column * stride), np.uint64(column * stride + span)):
                    objections += decisive[classes[y, at]] & (usual[classes[y, at]] != a)
                    ids[y, at] = a
                if objections == 0:
                    counts[a] += span
                    continue
            for right in range(span):
                x = column * stride + right
                own = classes[y, x]
                group = a
                if not agreed:
                    group, best = usual[own], 0.0
                    for other in (a, b, c, d):
                        above = (other == a) * (stride - right) + (other == b) * right
                        below = (other == c) * (stride - right) + (other == d) * right
                        score = (above * (stride - down) + below * down) * likelihood[own, other]
                        if score > best:
                            group, best = other, score
                if group != usual[own] and decisive[own]:
                    alike = 0  # Neighbours of its class tell a thin line from a speck of noise.
                    for i in range(max(y - 1, 0), min(y + 2, height)):
                        for j in range(max(x - 1, 0), min(x + 2, width)):
                            alike += classes[i, j] == own
                    if alike > 2 or own == 0:
                        group = usual[own]
                ids[y, x] = group
                counts[group] += 1
