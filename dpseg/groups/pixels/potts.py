"""Mean-field labelling under a Potts prior: by a pixel's features and its neighbours' groups."""

import numpy as np

from dpseg.groups.pixels import tuned
from dpseg.groups.pixels.grid import Grid
from dpseg.groups.pixels.student import StudentMixture
from dpseg.runtime.cores import each
from dpseg.runtime.jit import kernel

_SETTLED = 0.03  # A smaller change in a probability does not wake the neighbours
_SCORES = 1 << 20  # A strip holds about this many, to stay in the processor's cache
_MARGIN = 6  # Rows of context on each side of a strip
_AROUND = np.array([(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x])


def label(
    grid: Grid, mixture: StudentMixture, plain: bool, threads: int, grain: int = 0
) -> np.ndarray:
    """Groups from 1, shaped like `grid.valid`. With `plain`, the neighbours have no say.

    `grain` is that of a larger picture, if this is a tile of one.
    """
    slices, height, width = grid.valid.shape
    if len(mixture) == 1:
        return grid.valid.astype(np.uint16)
    labels, depth = np.empty(grid.valid.shape, np.uint16), _pull_in_depth(grid)
    pull = 0.0 if plain else float(np.interp(grain or grid.grain, (2, 8), tuned.POTTS_COUPLING))
    rows = max(8 * _MARGIN, _SCORES // (slices * width * len(mixture)))

    def label_strip(top: int) -> None:
        first = max(0, top - _MARGIN)
        seen = slice(first, top + rows + _MARGIN)
        strip = _label(Grid(grid.planes[:, :, seen], grid.valid[:, seen]), mixture, pull, depth)
        labels[:, top : top + rows] = strip[:, top - first :][:, :rows]

    each(label_strip, range(0, height, rows), threads)
    return labels


def _pull_in_depth(grid: Grid) -> float:
    """1 if adjacent slices are as alike as adjacent rows, and near 0 if they are unrelated."""
    if len(grid.valid) == 1:
        return 0.0
    across, deep = grid.changes(1).mean(), grid.changes_in_depth().mean()
    unrelated = grid.unrelated
    return float(np.clip((unrelated - deep) / max(unrelated - across, 1e-12), 0, 1) ** 2)


def _label(grid: Grid, mixture: StudentMixture, pull: float, depth: float) -> np.ndarray:
    # With a rim of unusable pixels, each neighbour is at a fixed offset in the flat arrays.
    rim = [(int(depth > 0),) * 2, (1, 1), (1, 1)]
    valid = np.pad(grid.valid, rim)
    points = np.pad(grid.planes, [(0, 0), *rim]).reshape(len(grid.planes), -1)
    offsets, pulls = _AROUND @ (valid.shape[2], 1), 1 / np.hypot(*_AROUND.T)
    if depth > 0:
        offsets = np.append(offsets, [-valid[0].size, valid[0].size])
        pulls = np.append(pulls, [depth, depth])
    scores, labels = mixture.scores(mixture.distances(points)), valid.astype(np.uint16)
    chances, awake = np.zeros(scores.shape[::-1], np.float32), np.zeros(valid.size, bool)
    pulls = (pull * pulls).astype(np.float32)
    _settle(scores, offsets, pulls, labels.ravel(), chances, awake, np.empty(len(mixture), "f4"))
    return labels[rim[0][0] : len(labels) - rim[0][0], 1:-1, 1:-1]


@kernel
def _settle(
    scores: np.ndarray,
    offsets: np.ndarray,
    pulls: np.ndarray,
    labels: np.ndarray,
    chances: np.ndarray,
    awake: np.ndarray,
    field: np.ndarray,
) -> None:
    """Start each usable pixel in its best group, then update only those near a disagreement."""
    groups, size = scores.shape
    for i in range(size):
        if labels[i]:
            best = 0
            for group in range(1, groups):
                if scores[group, i] > scores[best, i]:
                    best = group
            labels[i], chances[i, best] = best + 1, 1
    for n in range(len(offsets)):
        ahead = np.uint64(max(offsets[n], 0))
        for j in range(np.uint64(size) - ahead):
            if labels[j] != labels[j + ahead]:
                awake[j] = awake[j + ahead] = True

    for sweep in range(tuned.MEAN_FIELD_SWEEPS):
        for step in range(size):
            i = size - 1 - step if sweep % 2 else step
            if not (awake[i] and labels[i]):
                continue
            best = 0
            for group in range(groups):
                total = scores[group, i]
                for n in range(len(offsets)):
                    total += pulls[n] * chances[np.uint64(i + offsets[n]), group]
                field[group] = total
                if total > field[best]:
                    best = group
            highest, total = field[best], np.float32(0)
            for group in range(groups):
                behind = field[group] - highest
                field[group] = np.exp(behind) if behind > -8 else 0
                total += field[group]
            change = abs(field[best] / total - chances[i, best])
            for group in range(groups):
                chances[i, group] = field[group] / total
            labels[i], awake[i] = best + 1, False
            if change > _SETTLED:
                for n in range(len(offsets)):
                    awake[i + offsets[n]] = True
