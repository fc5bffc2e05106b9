"""All that is found of a picture's objects, with what the user should be told of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpseg.errors import WarningNote
from dpseg.groups.base import Grouping
from dpseg.image import Picture
from dpseg.objects.counting import count_objects
from dpseg.objects.measuring import measure
from dpseg.objects.positive import threshold_of
from dpseg.objects.properties import Table
from dpseg.objects.summary import summary
from dpseg.objects.targets import Contrasting, named_group, target_of
from dpseg.settings import Settings
from dpseg.settings.measuring import parse_positive

DOUBTFUL = 0.89  # A lower mean confidence gets a warning. Set by the scored sets.


@dataclass(frozen=True, eq=False)
class Objects:
    ids: np.ndarray  # (slices, H, W) from 1; 0 is none. No two frames share an id.
    table: Table  # A row for each id
    group: int  # The id of the group that they count for
    rings: np.ndarray | None
    spots: Table | None
    summary: dict[str, Any]
    notes: tuple[str, ...]


def objects_of(
    picture: Picture,
    grouping: Grouping,
    names: Sequence[str | None],
    settings: Settings,
    threads: int = 1,
    threshold: float | None = None,
) -> Objects:
    """The objects that `settings.objects` asks for. `names` are the groups', in order.

    Raises:
        SettingError: If there is no such group.
    """
    target = target_of(picture, grouping, names, settings)
    counted = count_objects(target, settings, threads)
    found, group = (
        measure(picture, counted, settings, threads),
        named_group(grouping, names, settings),
    )
    if isinstance(target, Contrasting) and len(counted.confidence):
        group = int(np.bincount(grouping.ids[counted.ids > 0]).argmax())
    sorting = sort(found.table, settings, threshold, threads)
    figures = summary(found.table, picture.usable, found.size) | sorting
    frames = dict(picture.spatial.axes).get("T", 1)
    notes = list(notes_on(found.table, figures, group, picture.usable / frames))
    if picture.spatial.pixel_size and not found.size:
        notes.append("the slices' spacing is unknown, so objects have no volume; see --pixel-size")
    return Objects(counted.ids, found.table, group, found.rings, found.spots, figures, tuple(notes))


def sort(table: Table, settings: Settings, threshold: float | None, threads: int) -> dict[str, Any]:
    """Add the column `positive`, if it is asked for and can be told. Returns how, for the summary.

    `threshold` is a whole folder's, which is NaN if that has one population.
    """
    if not settings.positive:
        return {}
    column, given = parse_positive(settings.positive)
    threshold = threshold if given is None else given
    threshold = threshold_of(table[column], threads) if threshold is None else threshold
    if not math.isnan(threshold):
        table["positive"] = table[column] >= threshold
    return {"column": column, "threshold": None if math.isnan(threshold) else threshold}


def notes_on(table: Table, figures: dict[str, Any], group: int, pixels: float) -> Iterator[str]:
    """`pixels` are the usable ones of a frame."""
    if not figures["count"]:
        yield WarningNote(
            f"group {group} has no objects; if that is wrong, mark some with dpseg mark"
        )
        return
    if (table["touches_edge"] & (2 * table["pixels"] > pixels)).any():
        yield WarningNote(
            f"one object fills most of the picture, so group {group} may be the background"
        )
    elif (mean := table["confidence"].mean()) < DOUBTFUL:
        yield WarningNote(
            f"the count is doubtful, as the objects' mean confidence is {mean:.2f}; look at "
            "their outlines, and if those are wrong mark some with dpseg mark"
        )
    if (column := figures.get("column")) and figures["threshold"] is None:
        yield WarningNote(
            f"{column} shows only one population, so no object is called positive or negative; "
            f"give a threshold, as in --positive {column}:THRESHOLD"
        )
