"""Groups of a table's rows, so that a ring or a bar is one thing however many Gaussians it takes.

As in Chameleon (Karypis, Han and Kumar, 1999), subclusters of a nearest-neighbour graph are merged.
That is done under each posterior draw, and the answer is the draws' consensus.
"""

from collections.abc import Iterable

import numpy as np

from dpseg.table.groups.agglomeration import consensus, found_and_told
from dpseg.table.groups.neighbours import Neighbours
from dpseg.table.groups.sample import Subsample
from dpseg.table.groups.subclusters import halved, into_subclusters

__all__ = ["Subsample", "group"]


def group(
    sample: Subsample, draws: Iterable[np.ndarray], count: int | None
) -> tuple[np.ndarray, list[int]]:
    """Every row's group (N,), and the number of groups that each draw finds when it is not told.

    A draw is log w_k N(x | μ_k, Σ_k) for the sample's rows, (n, K). There are `count` groups if
    the sample has so many different rows; None asks for the number that most draws find.
    """
    if not sample.varying.size:
        return np.zeros(len(sample.values), np.intp), [1 for _ in draws]
    neighbours = Neighbours.of(sample.points(sample.rows))
    found, told = zip(*(found_and_told(neighbours, draw, count) for draw in draws), strict=True)
    counts = [int(groups.max()) + 1 for groups in found]
    count = count or int(np.bincount(counts).argmax())
    subclusters = halved(
        into_subclusters(sample.clusters[sample.rows], neighbours), neighbours, count
    )
    return sample.extend(consensus(subclusters, told, count)), counts
