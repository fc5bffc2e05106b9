"""Greedy agglomeration in rounds: price every border, and dissolve the cheapest."""

from collections.abc import Callable

import numpy as np

from dpseg.regions import tuned
from dpseg.regions.graph import RegionGraph
from dpseg.regions.operations import components
from dpseg.regions.tree import MergeTree
from dpseg.runtime.jit import kernel

_FRESH, _GROWN, _ABSORBED = range(3)  # What a round has done to a region so far.


class Merger:
    """A graph of regions that shrinks, and the record of its merges."""

    def __init__(self, superpixels: np.ndarray, graph: RegionGraph) -> None:
        self.superpixels = superpixels
        self.graph = graph
        self._superpixel_of = np.arange(len(graph))  # One superpixel of each region.
        self._merges = np.empty((0, 2), np.int64)
        self._costs = np.empty(0)

    def run(self, price: Callable[[RegionGraph], np.ndarray], until: int = 1) -> None:
        """Merge until so many regions are left, or no two touch."""
        while len(self.graph) > until and len(self.graph.pairs):
            costs = price(self.graph)
            chosen = _cheapest(self.graph, costs)[: len(self.graph) - until]
            pairs = self.graph.pairs[chosen]
            self._merges = np.concatenate([self._merges, self._superpixel_of[pairs]])
            self._costs = np.concatenate([self._costs, costs[chosen]])
            region = components(len(self.graph), *pairs.T)
            self._superpixel_of = self._superpixel_of[np.unique(region, return_index=True)[1]]
            self.graph = self.graph.merged(region)

    def labels(self) -> np.ndarray:
        """Each pixel's region in the graph, and −1 where it has none."""
        return np.append(components(len(self._merges) + len(self.graph), *self._merges.T), -1)[
            self.superpixels
        ]

    def tree(self) -> MergeTree:
        return MergeTree(self.superpixels, self._merges, np.maximum.accumulate(self._costs))


def _cheapest(graph: RegionGraph, costs: np.ndarray) -> np.ndarray:
    """The borders to dissolve in one round, cheapest first."""
    candidates = np.argsort(costs)[: _round_size(len(graph))]
    return _independent(graph, _short_of_the_cut(candidates, costs))


def _round_size(regions: int) -> int:
    """How many borders a round considers: many while regions are many, and one at the end."""
    share = next(share for least, share in tuned.PACE if regions > least)
    return max(int(share * regions), 1)


def _short_of_the_cut(candidates: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Only those below the automatic cut, if there are any, so that they all merge before it."""
    below = costs[candidates] <= 0
    return candidates[below] if below.any() else candidates


def _independent(graph: RegionGraph, candidates: np.ndarray) -> np.ndarray:
    """The candidates whose costs still hold after the merges chosen before them.

    A cost is out of date once either side has changed. So a region takes part in one merge a
    round, except that a large one may absorb several small ones.
    """
    small, large = (side[candidates] for side in graph.sides)
    dwarfed = graph.regions.size[large] >= tuned.DWARFED * graph.regions.size[small]
    chosen = np.zeros(len(candidates), bool)
    _match(small, large, dwarfed, np.full(len(graph), _FRESH, np.int8), chosen)
    return candidates[chosen]


@kernel
def _match(
    small: np.ndarray, large: np.ndarray, dwarfed: np.ndarray, state: np.ndarray, chosen: np.ndarray
) -> None:
    for i in range(len(small)):
        host = state[large[i]]
        if state[small[i]] == _FRESH and (host == _FRESH or (host == _GROWN and dwarfed[i])):
            state[small[i]] = _ABSORBED
            state[large[i]] = _GROWN
            chosen[i] = True
