"""Give thin things back: to a tree that was built without them, and to a cut at full size."""

from dataclasses import replace

import numpy as np

from dpseg.arrays import id_type
from dpseg.regions.operations import fill_from_nearest, neighbours
from dpseg.regions.pieces import by_falling_area, connect
from dpseg.regions.runs import Runs, connected
from dpseg.regions.scale import blocks_of
from dpseg.regions.thin import Things
from dpseg.regions.tree import MergeTree

PINHOLE = 4  # A gap among things needs this many pixels to be a region.


def thing_heights(things: Things) -> np.ndarray:
    """The cost of dissolving each thing: above the automatic cut, and below a main border."""
    area = np.bincount(things.thing)
    return 0.5 + 0.5 * area / (area + 200)


def footprints(things: Things, full: tuple[int, ...], working: tuple[int, ...]) -> np.ndarray:
    """(h, w) the number of a thing that has pixels in each block, or −1."""
    claimed = np.full(working[:2], -1)
    claimed[blocks_of(things.y, things.x, full, working)] = things.thing
    return claimed


def inlaid_tree(tree: MergeTree, claimed: np.ndarray, heights: np.ndarray) -> MergeTree:
    """The tree with each thing's footprint as a cell, which merges at that thing's height."""
    valid = tree.cells >= 0
    gaps = connected(np.where((claimed < 0) & valid, 0, -1))
    pinholes = (gaps >= 0) & (np.bincount(gaps.ravel() + 1)[gaps + 1] < PINHOLE)
    claimed = fill_from_nearest(claimed, ~pinholes)
    cells = connected(np.where((claimed >= 0) & valid, tree.size + claimed, tree.cells))
    count = int(cells.max()) + 1
    under, floor = np.empty(count, np.int64), np.empty(count)
    under[cells[valid]] = tree.cells[valid]
    floor[cells[valid]] = np.append(heights, -np.inf)[claimed[valid]]

    a, b = neighbours(cells)
    touch = (a != b) & (a >= 0) & (b >= 0)
    a, b = np.divmod(np.unique(a[touch].astype(np.int64) * count + b[touch]), count)
    turn, two = np.full(len(a), -1), under[a] != under[b]
    turn[two] = tree.meeting(under[a[two]], under[b[two]])
    cost = np.maximum.reduce([np.append(tree.heights, -np.inf)[turn], floor[a], floor[b]])
    order = np.lexsort((turn, cost))
    pairs = np.column_stack([a, b])[order]
    made = _spanning(pairs, count)
    return MergeTree(cells, pairs[made], cost[order][made])


def _spanning(pairs: np.ndarray, nodes: int) -> list[int]:
    """The pairs that, taken in order, join nodes not yet joined (Kruskal's algorithm)."""
    parent, made = list(range(nodes)), []
    for number, pair in enumerate(pairs.tolist()):
        for side, node in enumerate(pair):
            while parent[node] != node:
                parent[node] = parent[parent[node]]
                node = parent[node]
            pair[side] = node
        if pair[0] != pair[1]:
            parent[max(pair)] = min(pair)
            made.append(number)
    return made


def inlaid(
    regions: np.ndarray, things: Things, shown: np.ndarray, limit: int | None = None
) -> np.ndarray:
    """Full-size ids with each `shown` thing as a region, and each area that they cut off.

    The smallest such areas join a neighbour if they are pinholes, or would pass the `limit`.
    """
    if not shown.any():
        return regions
    pixels, first = shown[things.thing], int(regions.max()) + 1
    labels = regions.astype(id_type(first + len(things)))
    labels[things.y[pixels], things.x[pixels]] = first + things.thing[pixels]
    runs = Runs.of(labels)
    piece = runs.pieces()
    area = np.bincount(piece, runs.length)
    label = np.zeros(len(area), np.int64)
    label[piece] = runs.label

    by_size = np.argsort(-area, kind="stable")
    by_size = by_size[label[by_size] > 0]
    main = np.unique(label[by_size], return_index=True)[1]
    offcuts = np.delete(by_size, main)
    offcuts = offcuts[area[offcuts] >= PINHOLE]
    if limit is not None:
        offcuts = offcuts[: max(limit - len(main), 0)]
    # The rest still share a label with a larger piece, so `connect` hands them to a neighbour.
    label[offcuts] = first + len(things) + np.arange(len(offcuts))
    joined = connect(replace(runs, label=label[piece]), unwilling=runs.label >= first)
    return runs.paint(by_falling_area(joined, runs.length))
