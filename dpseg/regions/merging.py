"""Build the merge tree: in rounds, price every border and dissolve the cheapest."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dpseg.regions.cells import find_cells
from dpseg.regions.cost import MergeCost, allowance, fitted_cost
from dpseg.regions.cues import Cues
from dpseg.regions.features import cell_features, patch_features
from dpseg.regions.graph import Graph
from dpseg.regions.operations import components
from dpseg.regions.survey import survey_cells, survey_patches
from dpseg.regions.tree import MergeTree

PATCHES = 250  # With this few regions left, a closer look at each is affordable.


def build_tree(
    lab: np.ndarray, probabilities: np.ndarray, valid: np.ndarray | None = None
) -> MergeTree:
    """The merge tree of a picture at its `working_shape`.

    Args:
        lab: (h, w, 3) CIELAB colours; a and b are 0 in a grey picture.
        probabilities: (h, w, K) each pixel's class probabilities.
        valid: (h, w) which pixels hold data, or None for all.
    """
    if valid is not None and not valid.any():
        return MergeTree(np.full(valid.shape, -1, np.int32), np.empty((0, 2), int), np.empty(0))
    cost = fitted_cost()
    merger = merge_cells(Cues.of(lab, probabilities, valid), cost)
    merger.run(lambda graph: cost.price(graph, cost.patches.log_odds(patch_features(graph))))
    tree = merger.tree()
    return replace(tree, heights=tree.heights + allowance(tree.heights))


class Merger:
    """A graph of regions that shrinks, and the record of its merges."""

    def __init__(self, cells: np.ndarray, graph: Graph) -> None:
        self.cells = cells
        self.graph = graph
        self._cell_of = np.arange(len(graph))  # One cell of each region.
        self._merges = np.empty((0, 2), np.int64)
        self._costs = np.empty(0)

    def run(self, price: Callable[[Graph], np.ndarray], until: int = 1) -> None:
        """Merge until so many regions are left, or no two touch."""
        while len(self.graph) > until and len(self.graph.pairs):
            costs = price(self.graph)
            chosen = _cheapest(self.graph, costs)[: len(self.graph) - until]
            pairs = self.graph.pairs[chosen]
            self._merges = np.concatenate([self._merges, self._cell_of[pairs]])
            self._costs = np.concatenate([self._costs, costs[chosen]])
            region = components(len(self.graph), *pairs.T)
            self._cell_of = self._cell_of[np.unique(region, return_index=True)[1]]
            self.graph = self.graph.merged(region)

    def labels(self) -> np.ndarray:
        """Each pixel's region in the graph, and −1 where it has none."""
        return np.append(components(len(self._merges) + len(self.graph), *self._merges.T), -1)[
            self.cells
        ]

    def tree(self) -> MergeTree:
        return MergeTree(self.cells, self._merges, np.maximum.accumulate(self._costs))


def merge_cells(cues: Cues, cost: MergeCost) -> Merger:
    """Merge a picture's cells into patches, and survey those for the rest of the way."""
    cells = find_cells(cues)
    merger = Merger(cells, survey_cells(cues, cells))
    merger.run(lambda graph: cost.price(graph, cost.cells.log_odds(cell_features(graph))), PATCHES)
    if len(merger.graph.pairs):
        odds = cost.cells.log_odds(cell_features(merger.graph))
        merger.graph = survey_patches(cues, merger.labels(), merger.graph, odds)
    return merger


def _cheapest(graph: Graph, costs: np.ndarray) -> list[int]:
    """The borders to dissolve in one round: many while regions are many, one by one at the end.

    A cost is out of date once either side has changed. So a region takes part in one merge a
    round, except that a large one may absorb several small ones.
    """
    share = (
        0.6
        if len(graph) > 1000
        else 0.4
        if len(graph) > PATCHES
        else 0.2
        if len(graph) > 60
        else 0.08
    )
    order = np.argsort(costs, kind="stable")[: max(int(share * len(graph)), 1)]
    if costs[order[0]] <= 0:  # Haste must not dissolve a border that the default cut would keep.
        order = order[costs[order] <= 0]
    area = graph.regions.size.tolist()
    absorbed, grown, chosen = set(), set(), []
    smaller, larger = (side[order].tolist() for side in graph.sides)
    for border, small, large in zip(order.tolist(), smaller, larger, strict=True):
        if small in absorbed or large in absorbed or small in grown:
            continue
        if large in grown and area[large] < 4 * area[small]:
            continue
        absorbed.add(small)
        grown.add(large)
        chosen.append(border)
    return chosen
