"""What both ways of scoring the subject's regions use: the cut, its frame, and coarser cuts."""

import numpy as np

from dpseg.regions import Hierarchy
from dpseg.regions.cut import Cut
from dpseg.regions.operations import neighbours
from dpseg.subject import tuned


def cut_of(hierarchy: Hierarchy) -> Cut:
    tree = hierarchy.tree
    return Cut.of(tree, tree.cut(count=tuned.REGIONS), np.add(*neighbours(hierarchy.maps.edge)) / 2)


def smoothed(
    graph: Cut, values: np.ndarray, counts: tuple[int, ...] = tuned.COARSER[2:]
) -> np.ndarray:
    """Values (n,) averaged within the regions of coarser cuts, and then over those cuts."""
    return np.mean([graph.pooled(values[:, None], graph.level(n))[:, 0] for n in counts], axis=0)


def peak_of(graph: Cut, values: np.ndarray) -> float:
    """The value that a hundredth of the area reaches."""
    return float(np.quantile(values, 0.99, weights=graph.area, method="inverted_cdf"))


def frame_shares(labels: np.ndarray, count: int) -> np.ndarray:
    """(count, 4) each label's share of the first valid pixels from the top, bottom, left, right."""
    shares = []
    for view in (labels, labels[::-1], labels.T, labels.T[::-1]):
        first = view[(view > 0).argmax(axis=0), np.arange(view.shape[1])]
        shares.append(np.bincount(first, minlength=count + 1)[1:] / np.count_nonzero(first))
    return np.column_stack(shares)
