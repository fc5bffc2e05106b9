"""Count and measure the objects of one group, in a picture, a volume or each frame of a series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dpseg.arrays import id_type
from dpseg.errors import SettingError, WarningNote
from dpseg.groups.base import Grouping
from dpseg.image import Picture
from dpseg.measure.finding import find_objects
from dpseg.measure.properties import Table, properties
from dpseg.settings import Settings

_LUMA = 0.2126, 0.7152, 0.0722
_EXTREMES = {"brightest": np.argmax, "darkest": np.argmin}


@dataclass(frozen=True, eq=False)
class Objects:
    ids: np.ndarray  # (slices, H, W) from 1; 0 is none. No two frames share an id.
    table: Table  # A row for each id
    group: int  # The id of their group
    notes: tuple[str, ...]


def measure_objects(
    picture: Picture, grouping: Grouping, names: Sequence[str | None], settings: Settings
) -> Objects:
    """The objects of the group that `settings.objects` names. `names` are the groups', in order.

    Raises:
        SettingError: If there is no such group.
    """
    numbers = list(grouping.numbers)
    group = numbers[_choose(settings.objects, numbers, names, grouping.colours)]
    axes, notes = dict(picture.spatial.axes), []
    depth = axes.get("Z", 1)
    size = picture.spatial.pixel_size and picture.spatial.pixel_size.suited()
    spacing = ((size.z or size.x) / size.x, size.y / size.x, 1.0) if size else (1.0, 1.0, 1.0)
    if size and depth > 1 and not size.z:
        notes.append("the slices' spacing is unknown, so objects have no volume; see --pixel-size")
        size = None

    ids, tables, specks, faint = np.zeros(picture.shape, np.uint32), list[Table](), 0, 0
    for frame, first in enumerate(range(0, picture.slices, depth), start=1):
        part = slice(first, first + depth)
        found = find_objects(
            grouping.ids[part],
            group,
            picture.samples[part],
            spacing,
            min_size=settings.min_size,
            split=not settings.no_split,
            faint=not any(grouping.marked),  # Marks have the last word.
        )
        valid = None if picture.valid is None else picture.valid[part]
        table = properties(found.ids, found.count, _channels(picture, part), valid, size)
        before = sum(len(earlier["id"]) for earlier in tables)
        np.add(found.ids, before, out=ids[part], where=found.ids > 0, casting="unsafe")
        frames = {"frame": np.full(found.count, frame)} if "T" in axes else {}
        tables.append({"id": table.pop("id") + before} | frames | table)
        specks, faint = specks + found.specks, faint + found.faint

    table = {name: np.concatenate([one[name] for one in tables]) for name in tables[0]}
    if not len(table["id"]):
        notes.append(f"group {group} has no objects")
    if (table["touches_edge"] & (2 * table["pixels"] > picture.usable * depth / len(ids))).any():
        filling = f"one object fills most of the picture, so group {group} may be the background"
        notes.append(WarningNote(filling))
    if specks and settings.min_size is None:
        notes.append(f"specks left out of the objects: {specks:,}; --min-size sets their size")
    if faint:
        notes.append(f"objects too faint for group {group}, but counted with it: {faint:,}")
    return Objects(ids.astype(id_type(len(table["id"]))), table, group, tuple(notes))


def _choose(
    choice: int | str | None, numbers: list[int], names: Sequence[str | None], colours: np.ndarray
) -> int:
    """The group's place in the order of ids. A name comes before an id or a word."""
    if str(choice) in names:
        return list(names).index(str(choice))
    if str(choice).isdecimal() and int(str(choice)) in numbers:
        return numbers.index(int(str(choice)))
    if choice in _EXTREMES:
        return int(_EXTREMES[str(choice)](colours @ _LUMA))
    named = dict(zip(numbers, names, strict=False))
    known = ", ".join(f"{n} ({named[n]})" if named.get(n) else str(n) for n in numbers)
    raise SettingError(f"--objects {choice}: no such group; choose {known}, brightest or darkest")


def _channels(picture: Picture, part: slice) -> dict[str, np.ndarray]:
    """The stored values of each channel, by the name of its column."""
    stored = picture.stored[part]
    count = stored.shape[-1]
    if count == 1:
        return {"mean_intensity": stored[..., 0]}
    numbers = picture.bands.numbers if picture.bands else ()
    numbers = numbers if len(numbers) == count else tuple(range(1, count + 1))
    return {f"mean_intensity_{n}": stored[..., place] for place, n in enumerate(numbers)}
