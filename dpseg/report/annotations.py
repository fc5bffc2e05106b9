"""The names, colours and measurements that go with groups, objects and regions into other tools."""

from collections.abc import Mapping

import numpy as np

from dpseg.arrays import rgb_of
from dpseg.report.folder import Record
from dpseg.report.geojson import Annotation
from dpseg.report.pictures import SIGNS
from dpseg.units import PixelSize

_SIZES = ("share", "pixels", "area", "volume")


def group_name(group: Record) -> str:
    return group["name"] or f"Group {group['id']}"


def of_groups(record: Record) -> dict[int, Annotation]:
    return {
        one["id"]: Annotation(group_name(one), _colour(one), group_name(one), _sizes(one, record))
        for one in record["groups"]
    }


def of_regions(record: Record) -> dict[int, Annotation]:
    return {
        one["id"]: Annotation(f"Region {one['id']}", _colour(one), None, _sizes(one, record))
        for one in record["regions"]
    }


def of_objects(table: Mapping[str, np.ndarray], record: Record) -> dict[int, Annotation]:
    """Sorted objects have QuPath's classes Positive and Negative, within a named group's."""
    group = of_groups(record)[record["objects"]["group"]]
    named = any(one["name"] == group.name for one in record["groups"])
    columns, found = {name: column.tolist() for name, column in table.items()}, {}
    for row in zip(*columns.values(), strict=True):
        values, colour, category = dict(zip(columns, row, strict=True)), group.colour, group.name
        if (sign := values.get("positive")) is not None:
            colour = SIGNS[sign]
            category = f"{group.name}: " * named + ("Positive" if sign else "Negative")
        number = values.pop("id")
        found[number] = Annotation(f"Object {number}", colour, category, values)
    return found


def gimp_palette(record: Record, title: str) -> str:
    """The groups' colours in GIMP's text format, which Inkscape and Krita read too."""
    lines = ["GIMP Palette", f"Name: {title}", "Columns: 0", "#"]
    for group in record["groups"]:
        red, green, blue = _colour(group).tolist()
        lines.append(f"{red:3} {green:3} {blue:3}\t{group_name(group)}")
    return "".join(" ".join(line.splitlines()) + "\n" for line in lines)


def _colour(entry: Record) -> np.ndarray:
    return rgb_of([entry["hex"]])[0]


def _sizes(entry: Record, record: Record) -> dict[str, float]:
    """With any area in the unit that the tables use."""
    sizes = {name: entry[name] for name in _SIZES if name in entry}
    if "area" in sizes:
        size = PixelSize(**record["pixel_size"]).suited()
        sizes["area"] = entry["pixels"] * size.x * size.y
    return sizes
