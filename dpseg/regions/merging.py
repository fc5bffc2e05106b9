"""Build the merge tree: in rounds, price every border and dissolve the cheapest."""

from collections.abc import Callable, Iterator

import numpy as np

from dpseg.regions.arrays import components, fill_from_nearest
from dpseg.regions.cells import find_cells
from dpseg.regions.cost import merge_cost
from dpseg.regions.cues import survey
from dpseg.regions.graph import Graph
from dpseg.regions.tree import MergeTree


def build_tree(
    lab: np.ndarray, probabilities: np.ndarray, valid: np.ndarray | None = None
) -> MergeTree:
    """The merge tree of a picture at its `working_shape`.

    Args:
        lab: (h, w, 3) CIELAB colours; a and b are 0 in a grey picture.
        probabilities: (h, w, K) each pixel's class probabilities.
        valid: (h, w) which pixels hold data, or None for all.
    """
    cells, graph = cell_graph(lab, probabilities, valid)
    return agglomerate(cells, graph, merge_cost)


def cell_graph(
    lab: np.ndarray, probabilities: np.ndarray, valid: np.ndarray | None = None
) -> tuple[np.ndarray, Graph]:
    valid = np.ones(lab.shape[:2], bool) if valid is None else valid
    lab = fill_from_nearest(lab.astype(np.float32, copy=False), valid)
    roots = np.sqrt(fill_from_nearest(probabilities, valid), dtype=np.float32)
    cells = find_cells(lab, roots, valid)
    return cells, survey(lab, roots, cells)


def agglomerate(cells: np.ndarray, graph: Graph, cost: Callable[[Graph], np.ndarray]) -> MergeTree:
    cell = np.arange(len(graph))  # One cell of each region.
    merges, costs = [np.empty((0, 2), np.int64)], [np.empty(0)]
    while len(graph.pairs):
        price = cost(graph)
        chosen = list(_cheapest(graph, price))
        merges.append(cell[graph.pairs[chosen]])
        costs.append(price[chosen])
        region = components(len(graph), *graph.pairs[chosen].T)
        cell = cell[np.unique(region, return_index=True)[1]]
        graph = graph.merged(region)
    heights = 1 / (1 + np.exp(-np.maximum.accumulate(np.concatenate(costs)).clip(-30, 30)))
    return MergeTree(cells, np.concatenate(merges), heights)


def _cheapest(graph: Graph, price: np.ndarray) -> Iterator[int]:
    """The borders to dissolve in one round: many while regions are many, and one by one at the end.

    A price is out of date once either side has changed. So a region takes part in one merge a round,
    except that a large one may absorb several small ones.
    """
    share = 0.4 if len(graph) > 400 else 0.2 if len(graph) > 60 else 0.08
    order = np.argsort(price, kind="stable")[: max(int(share * len(graph)), 1)]
    area = graph.area.tolist()
    absorbed, grown = set(), set()
    for border, (a, b) in zip(order.tolist(), graph.pairs[order].tolist(), strict=True):
        small, large = (a, b) if area[a] <= area[b] else (b, a)
        if small in absorbed or large in absorbed or small in grown:
            continue
        if large in grown and area[large] < 4 * area[small]:
            continue
        absorbed.add(small)
        grown.add(large)
        yield border
