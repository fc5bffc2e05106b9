"""Average pooling of a feature map over regions."""

import numpy as np

from dpseg.arrays import centres
from dpseg.regions.operations import sum_by


def pool(labels: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """(labels, ...) float32, the mean of a (rows, columns, ...) map over each label.

    The (h, w) labels run from 0, with −1 for none. The map spans the same picture, at any
    resolution. A label that has no pixel gets 0.
    """
    count, cells = int(labels.max()) + 1, grid.shape[0] * grid.shape[1]
    rows, columns = map(centres, grid.shape[:2], labels.shape)
    keys = labels.astype(np.int64) * cells + rows[:, None] * grid.shape[1] + columns
    keys, pixels = np.unique(keys[labels >= 0], return_counts=True)
    label, cell = np.divmod(keys, cells)
    share = (pixels / np.bincount(label, pixels)[label]).astype(np.float32)
    means = sum_by(label, grid.reshape(cells, -1)[cell] * share[:, None], count)
    return means.reshape(count, *grid.shape[2:])
