"""From a picture at the working size to its merge tree, one connected piece at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpseg.regions.cells import find_cells
from dpseg.regions.cost import MergeCost, fitted_cost
from dpseg.regions.crisp import crisp_parts
from dpseg.regions.cues import Cues
from dpseg.regions.merging import PATCHES, Merger
from dpseg.regions.operations import mirrored_known, nearest_known
from dpseg.regions.rules import PLAIN_AREA
from dpseg.regions.runs import Runs, connected
from dpseg.regions.survey import Classes, survey_cells, survey_patches
from dpseg.regions.tree import MergeTree
from dpseg.regions.words import word_maps
from dpseg.runtime.cores import each

SMALL_PIECE = 0.01  # A smaller share of the picture is merged as cells are, to the end.


@dataclass(frozen=True, eq=False)
class Scene:
    """A picture at its `working_shape`.

    Attributes:
        lab: (h, w, 3) float32 CIELAB colours; a and b are 0 in a grey picture.
        classes: The class probabilities of the pixels with given flat indices.
        valid: (h, w) which pixels hold data, or None for all.
        groups: (h, w) group ids from 1, or None.
        hidden: (h, w) pixels to look behind, as if they were like their neighbours; or None.
    """

    lab: np.ndarray
    classes: Classes
    valid: np.ndarray | None = None
    groups: np.ndarray | None = None
    hidden: np.ndarray | None = None


def build_tree(scene: Scene, threads: int = 1) -> MergeTree:
    """Each piece of valid pixels has a tree of its own, which sees no pixel of any other."""
    shape = scene.lab.shape[:2]
    valid = np.ones(shape, bool) if scene.valid is None else scene.valid
    cells = connected(np.where(valid, 0, -1))  # A piece too small to divide stays one cell.
    count = int(cells.max()) + 1
    merges, heights = [np.empty((0, 2), np.int64)], [np.empty(0)]
    for number, box in _boxes(cells, least=max(PLAIN_AREA * valid.size, 2)):
        inside = cells[box] == number
        tree = _piece_tree(scene, box, inside, fitted_cost(), threads)
        renumbered = np.append(number, np.arange(count, count + tree.size - 1))
        cells[box][inside] = renumbered[tree.cells[inside]]
        merges.append(renumbered[tree.merges])
        heights.append(tree.heights)
        count += tree.size - 1
    order = np.argsort(np.concatenate(heights), kind="stable")
    return MergeTree(cells, np.concatenate(merges)[order], np.concatenate(heights)[order])


def _boxes(pieces: np.ndarray, least: float) -> Iterator[tuple[int, tuple[slice, slice]]]:
    """The number and the bounding box of each piece that has at least so many pixels."""
    runs = Runs.of(pieces)
    y, x = np.divmod(runs.start, pieces.shape[1])
    for number in np.flatnonzero(np.bincount(runs.label + 1, runs.length)[1:] >= least).tolist():
        own = runs.label == number
        rows = slice(y[own].min(), y[own].max() + 1)
        yield number, (rows, slice(x[own].min(), (x + runs.length)[own].max()))


def _piece_tree(
    scene: Scene, box: tuple[slice, slice], inside: np.ndarray, cost: MergeCost, threads: int
) -> MergeTree:
    height, width, _ = scene.lab.shape
    pixel = np.arange(height * width).reshape(height, width)[box]
    if scene.hidden is not None and (seen := inside & ~scene.hidden[box]).any():
        pixel = pixel.take(nearest_known(seen))
    source = pixel.take(mirrored_known(inside))
    lab = scene.lab.reshape(-1, 3).take(source, axis=0)
    cues = Cues.of(lab, inside, height * width, cost.edges, threads)
    parts = None if scene.groups is None else crisp_parts(cues, scene.groups.take(source))

    if inside.sum() < SMALL_PIECE * cues.pixels:
        merger = cell_merger(cues, parts)
        merger.run(cost.of_cells)
    else:
        merger = patch_merger(cues, lambda i: scene.classes(source.take(i)), cost, parts, threads)
        merger.run(cost.of_patches)
    return merger.tree()


def cell_merger(cues: Cues, parts: np.ndarray | None = None) -> Merger:
    cells = find_cells(cues, parts)
    return Merger(cells, survey_cells(cues, cells, parts))


def patch_merger(
    cues: Cues, classes: Classes, cost: MergeCost, parts: np.ndarray | None = None, threads: int = 1
) -> Merger:
    """Merge cells into patches, and survey those for the rest of the way."""

    def to_patches() -> Merger:
        merger = cell_merger(cues, parts)
        merger.run(cost.of_cells, PATCHES)
        return merger

    jobs: list[Callable[[], Any]] = [to_patches, lambda: word_maps(cues)]
    merger, words = each(lambda job: job(), jobs, threads)
    if len(merger.graph.pairs):
        odds = cost.cell_odds(merger.graph)
        merger.graph = survey_patches(words, classes, merger.labels(), merger.graph, odds)
    return merger
