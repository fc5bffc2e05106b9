"""Label one tile and find its objects, by the stages that a whole picture goes through."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from dpseg.errors import EmptyError
from dpseg.image.excerpt import Excerpt, Window
from dpseg.pipeline.analysis import Analysis, labelled
from dpseg.pipeline.grouping import Grouped, group
from dpseg.pipeline.tiled.survey import Survey
from dpseg.runtime.blas import one_blas_thread

if TYPE_CHECKING:
    from dpseg.objects.properties import Table

SLACK = 12  # A tile also claims objects whose middles lie so far outside it, lest none should.


@dataclass(eq=False)
class Tile:
    """What is found in a tile. Positions are in the whole picture.

    Attributes:
        window: What it was seen in.
        image, maps: As displayed, and its class and group ids, of the tile itself.
        claimed: The ids of the objects that it claims, and of their rings, in the window.
        objects, spots: Their tables. The objects' also has what only the stitching needs.
    """

    window: Window
    image: np.ndarray
    maps: dict[str, np.ndarray]
    claimed: dict[str, np.ndarray] = field(default_factory=dict)
    objects: "Table" = field(default_factory=dict)
    spots: "Table" = field(default_factory=dict)


@one_blas_thread()
def label_tile(whole: Survey, core: Window) -> Tile | None:
    """None if it has no usable pixel."""
    window = core.grown(whole.overlap, whole.shape, whole.stride)
    reader = replace(whole.reader, excerpt=Excerpt((window,), 1, whole.shape))
    try:
        picture = reader.picture_for(whole.model)
    except EmptyError:
        return None
    own, settings = np.s_[0, *core.within(window).box], reader.settings
    if not picture.usable_in(own).any():
        return None
    # A tile has no map of the classes' confidence, so one draw will do.
    model = replace(
        whole.model, classes=replace(whole.model.classes, draws=whole.model.classes.draws[:1])
    )
    analysis = replace(labelled(picture, settings, model, reader.threads), settled=whole.settled)
    grouped = group(analysis, settings, reader.marks_on(picture, empty_ok=True), reader.threads)
    tile = Tile(window, analysis.image[own], {"labels": analysis.labelling.labels[own]})
    if grouped.grouping:
        tile.maps["groups"] = grouped.grouping.ids[own]
    if settings.objects is not None:
        _add_objects(tile, whole, core, analysis, grouped)
    return tile


def _add_objects(
    tile: Tile, whole: Survey, core: Window, analysis: Analysis, grouped: Grouped
) -> None:
    from dpseg.objects.counting import count_objects
    from dpseg.objects.measuring import measure
    from dpseg.objects.moments import Moments
    from dpseg.objects.targets import target_of

    picture, settings, threads = analysis.picture, whole.reader.settings, whole.reader.threads
    assert grouped.grouping
    target = (
        replace(whole.contrast, picture=picture)
        if whole.contrast
        else target_of(picture, grouped.grouping, grouped.names, settings)
    )
    counted = count_objects(target, settings, threads)
    found, ids = measure(picture, counted, settings, threads, whole.shape), counted.ids[0]
    moments = Moments.of(counted.ids.astype(np.int32), len(counted.confidence))
    corner, size = np.array(tile.window[:2]), np.array(tile.window[2:])
    low, high = moments.low[1:, 1:] + corner, moments.high[1:, 1:] + corner
    claimed = _within((low + high) / 2, core.grown(SLACK, whole.shape))
    cut = ((low == corner) & (low > 0)) | (
        (high == corner + size - 1) & (high < np.subtract(whole.shape, 1))
    )
    numbers = np.append(0, claimed.cumsum() * claimed).astype(np.int32)

    table = found.table | {"id": numbers[1:], "_low": low, "_high": high, "_cut": cut.any(axis=1)}
    tile.objects = _moved(table, claimed, tile.window)
    tile.claimed = {"objects": numbers[ids]}
    tile.objects["_groups"] = _pixels_by_group(
        tile.claimed["objects"], grouped.grouping.ids[0], grouped.grouping.numbers
    )
    if found.rings is not None:
        tile.claimed["rings"] = numbers[found.rings[0]]
    if (spots := found.spots) is not None:  # One in an object goes with that, wherever it lies.
        here = _within(np.column_stack([spots["y"], spots["x"]]) + corner, core)
        kept = np.where(spots["object"] > 0, numbers[spots["object"]] > 0, here)
        tile.spots = _moved(spots | {"object": numbers[spots["object"]]}, kept, tile.window)


def _pixels_by_group(ids: np.ndarray, groups: np.ndarray, numbers: tuple[int, ...]) -> np.ndarray:
    """(objects, groups)."""
    inside, count = ids > 0, int(ids.max())
    cells = (ids[inside] - 1).astype(np.intp) * len(numbers) + np.searchsorted(
        numbers, groups[inside]
    )
    return np.bincount(cells, minlength=count * len(numbers)).reshape(count, len(numbers))


def _within(points: np.ndarray, window: Window) -> np.ndarray:
    return np.all((points >= window[:2]) & (points < np.add(window[:2], window[2:])), axis=1)


def _moved(table: "Table", rows: np.ndarray, window: Window) -> "Table":
    kept = {name: column[rows] for name, column in table.items()}
    return kept | {"x": kept["x"] + window.left, "y": kept["y"] + window.top}
