"""Composite thin structures over a tree that was built without them, or over a cut."""

from dataclasses import replace

import numpy as np

from dpseg.arrays import id_type
from dpseg.regions.graph import borders_between
from dpseg.regions.operations import fill_from_nearest, neighbours
from dpseg.regions.runs import Runs, connect, connected
from dpseg.regions.scale import blocks_of
from dpseg.regions.thin import ThinStructures
from dpseg.regions.tree import MergeTree

PINHOLE = 4  # A gap among structures needs this many pixels to be a region.


def structure_heights(structures: ThinStructures) -> np.ndarray:
    """The cost of dissolving each structure: above the automatic cut, and below a main border."""
    area = np.bincount(structures.label)
    return 0.5 + 0.5 * area / (area + 200)


def footprints(
    structures: ThinStructures, full: tuple[int, ...], working: tuple[int, ...]
) -> np.ndarray:
    """(h, w) the number of a structure that has pixels in each block, or −1."""
    claimed = np.full(working[:2], -1)
    claimed[blocks_of(structures.y, structures.x, full, working)] = structures.label
    return claimed


def composite_tree(tree: MergeTree, claimed: np.ndarray, heights: np.ndarray) -> MergeTree:
    """The tree with each structure's footprint as a superpixel, which merges at its height."""
    valid = tree.superpixels >= 0
    gaps = connected(np.where((claimed < 0) & valid, 0, -1))
    pinholes = (gaps >= 0) & (np.bincount(gaps.ravel() + 1)[gaps + 1] < PINHOLE)
    claimed = fill_from_nearest(claimed, ~pinholes)
    superpixels = connected(np.where((claimed >= 0) & valid, tree.size + claimed, tree.superpixels))
    count = int(superpixels.max()) + 1
    under, floor = np.empty(count, np.int64), np.empty(count)
    under[superpixels[valid]] = tree.superpixels[valid]
    floor[superpixels[valid]] = np.append(heights, -np.inf)[claimed[valid]]

    a, b = borders_between(*neighbours(superpixels), count)[0].T
    turn, two = np.full(len(a), -1), under[a] != under[b]
    turn[two] = tree.meeting(under[a[two]], under[b[two]])
    cost = np.maximum.reduce([np.append(tree.heights, -np.inf)[turn], floor[a], floor[b]])
    order = np.lexsort((turn, cost))
    pairs = np.column_stack([a, b])[order]
    made = _spanning(pairs, count)
    return MergeTree(superpixels, pairs[made], cost[order][made])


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


def composite(
    regions: Runs, structures: ThinStructures, shown: np.ndarray, limit: int | None = None
) -> Runs:
    """Full-size ids with each `shown` structure as a region, and each area that they cut off.

    The smallest such areas join a neighbour if they are pinholes, or would pass the `limit`.
    """
    if not shown.any():
        return regions
    pixels, first = shown[structures.label], int(regions.label.max()) + 1
    labels = regions.paint(regions.label.astype(id_type(first + len(structures))))
    labels[structures.y[pixels], structures.x[pixels]] = first + structures.label[pixels]
    runs = Runs.of(labels)
    component = runs.components()
    area = np.bincount(component, runs.length)
    label = np.zeros(len(area), np.int64)
    label[component] = runs.label

    by_size = np.argsort(-area, kind="stable")
    by_size = by_size[label[by_size] > 0]
    main = np.unique(label[by_size], return_index=True)[1]
    offcuts = np.delete(by_size, main)
    offcuts = offcuts[area[offcuts] >= PINHOLE]
    if limit is not None:
        offcuts = offcuts[: max(limit - len(main), 0)]
    # The rest still share a larger component's label, so `connect` hands them to a neighbour.
    label[offcuts] = first + len(structures) + np.arange(len(offcuts))
    joined = connect(replace(runs, label=label[component]), unwilling=runs.label >= first)
    return runs.ranked(joined)
