"""Build the merge tree of a picture at the working size, one connected component at a time.

Superpixels merge in two stages, each under its own learned cost: a cascaded agglomeration (Ren and
Shakhnarovich, 2013).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from dpseg.regions import tuned
from dpseg.regions.codebooks import codeword_maps
from dpseg.regions.cost import MergeCost, fitted_cost
from dpseg.regions.maps import PixelMaps
from dpseg.regions.merging import Merger
from dpseg.regions.operations import mirrored_known, nearest_known
from dpseg.regions.rules import crisp_parts
from dpseg.regions.runs import Runs, connected
from dpseg.regions.statistics import coarse_graph, fine_graph
from dpseg.regions.superpixels import find_superpixels
from dpseg.regions.tokens import (
    CORRECTION,
    PROBE,
    PROBE_INPUTS,
    TOKEN_INPUTS,
    token_map,
    with_tokens,
)
from dpseg.regions.tree import MergeTree
from dpseg.runtime.cores import each
from dpseg.weights.dense import load_network

Box = tuple[slice, slice]
SMALL_COMPONENT = 0.01  # A smaller share of the picture is merged under the fine cost to the end.


@dataclass(frozen=True, eq=False)
class Component:
    """A connected set of valid pixels. Its tree sees no pixel of any other.

    Attributes:
        number: Its label in `Agglomeration.labels`.
        box: Its bounding box, which the other attributes cover.
        source: The flat index of the picture's pixel that stands at each place of the box.
    """

    number: int
    box: Box
    source: np.ndarray
    maps: PixelMaps
    tree: MergeTree

    def with_groups(self, groups: np.ndarray, threads: int) -> Self:
        seen = groups.take(self.source)
        # Where all else is hidden as thin structures, one group is left: their plain ground.
        alone = np.ptp(seen) == 0 and np.ptp(groups[self.box][self.maps.valid]) > 0
        parts = crisp_parts(self.maps, seen, fewest=1 if alone else 2)
        return self if parts is None else replace(self, tree=_tree(self.maps, parts, threads))


@dataclass(frozen=True, eq=False)
class Agglomeration:
    """A picture at its `working_shape`, and the trees of its components.

    Attributes:
        lab: (h, w, 3) float32 CIELAB colours; a and b are 0 in a grey picture.
        labels: (h, w) the connected components of valid pixels, from 0, and −1 elsewhere.
        components: Those large enough to divide. Each of the others is one superpixel.
    """

    lab: np.ndarray
    labels: np.ndarray
    components: tuple[Component, ...]

    @classmethod
    def of(
        cls,
        lab: np.ndarray,
        valid: np.ndarray | None = None,
        hidden: np.ndarray | None = None,
        threads: int = 1,
        tokens: np.ndarray | None = None,
    ) -> Self:
        """The `hidden` pixels are taken to look like their nearest neighbours."""
        valid = np.ones(lab.shape[:2], bool) if valid is None else valid
        labels, components = connected(np.where(valid, 0, -1)), []
        for number, box in _boxes(labels, least=max(tuned.PLAIN_AREA * valid.size, 2)):
            inside = labels[box] == number
            source = np.arange(valid.size).reshape(valid.shape)[box]
            if hidden is not None and (seen := inside & ~hidden[box]).any():
                source = source.take(nearest_known(seen))
            source = source.take(mirrored_known(inside))
            maps = _maps(lab, source, inside, threads)
            if tokens is not None:
                probe = load_network(PROBE, PROBE_INPUTS)
                maps = replace(maps, tokens=token_map(probe, tokens, source, lab.shape))
            components.append(Component(number, box, source, maps, _tree(maps, None, threads)))
        return cls(lab, labels, tuple(components))

    def with_groups(self, groups: np.ndarray, threads: int = 1) -> Self:
        """Merge again, along the (h, w) groups, each component in which they are crisp."""
        components = tuple(one.with_groups(groups, threads) for one in self.components)
        return self if components == self.components else replace(self, components=components)

    @cached_property
    def tree(self) -> MergeTree:
        superpixels, count = self.labels.copy(), int(self.labels.max()) + 1
        merges, heights = [np.empty((0, 2), np.int64)], [np.empty(0)]
        for one in self.components:
            inside, tree = one.maps.valid, one.tree
            renumbered = np.append(one.number, np.arange(count, count + tree.size - 1))
            superpixels[one.box][inside] = renumbered[tree.superpixels[inside]]
            merges.append(renumbered[tree.merges])
            heights.append(tree.heights)
            count += tree.size - 1
        order = np.argsort(np.concatenate(heights), kind="stable")
        return MergeTree(superpixels, np.concatenate(merges)[order], np.concatenate(heights)[order])

    @cached_property
    def maps(self) -> PixelMaps:
        """Those of the whole picture. Under a mask they may take another run of the network."""
        valid = self.labels >= 0
        for one in self.components:
            if np.array_equal(one.maps.valid, valid):
                return one.maps
        if not valid.any():
            return _maps(np.zeros_like(self.lab), np.zeros(valid.shape, int), valid, threads=1)
        return _maps(self.lab, mirrored_known(valid), valid, threads=1)


def _boxes(labels: np.ndarray, least: float) -> Iterator[tuple[int, Box]]:
    """The number and the bounding box of each component that has at least so many pixels."""
    runs = Runs.of(labels)
    y, x = np.divmod(runs.start, labels.shape[1])
    for number in np.flatnonzero(np.bincount(runs.label + 1, runs.length)[1:] >= least).tolist():
        own = runs.label == number
        rows = slice(y[own].min(), y[own].max() + 1)
        yield number, (rows, slice(x[own].min(), (x + runs.length)[own].max()))


def _maps(lab: np.ndarray, source: np.ndarray, valid: np.ndarray, threads: int) -> PixelMaps:
    seen = lab.reshape(-1, 3).take(source, axis=0)
    return PixelMaps.of(seen, valid, lab[..., 0].size, fitted_cost().edges, threads)


def _tree(maps: PixelMaps, parts: np.ndarray | None, threads: int) -> MergeTree:
    cost = fitted_cost()
    if maps.tokens is not None:
        cost = replace(cost, correction=load_network(CORRECTION, TOKEN_INPUTS))
    if maps.valid.sum() < SMALL_COMPONENT * maps.pixels:
        merger = fine_merger(maps, parts)
        merger.run(cost.fine_cost)
    else:
        merger = coarse_merger(maps, cost, parts, threads)
        merger.run(cost.coarse_cost)
    return merger.tree()


def fine_merger(maps: PixelMaps, parts: np.ndarray | None = None) -> Merger:
    superpixels = find_superpixels(maps, parts)
    return Merger(superpixels, fine_graph(maps, superpixels, parts))


def coarse_merger(
    maps: PixelMaps, cost: MergeCost, parts: np.ndarray | None = None, threads: int = 1
) -> Merger:
    """Run the fine stage, and add the statistics that the coarse stage needs."""

    def fine_stage() -> Merger:
        merger = fine_merger(maps, parts)
        merger.run(cost.fine_cost, tuned.COARSE_REGIONS)
        return merger

    jobs: list[Callable[[], Any]] = [fine_stage, lambda: codeword_maps(maps)]
    merger, codewords = each(lambda job: job(), jobs, threads)
    if len(merger.graph.pairs):
        labels, odds = merger.labels(), cost.fine_odds(merger.graph)
        merger.graph = coarse_graph(codewords, labels, merger.graph, odds)
        if maps.tokens is not None:
            merger.graph = with_tokens(merger.graph, labels, maps.tokens)
    return merger
