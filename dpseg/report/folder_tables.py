"""The tables that cover a whole output folder, as CSV text made from its images' records."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from dpseg.report.folder import Record
from dpseg.report.stored import Stored
from dpseg.report.tables import as_csv, as_text
from dpseg.sources.names import inert
from dpseg.units import PixelSize, convert

# The power of the unit of length in each column that has one
_POWERS = {"area": 2, "volume": 3, "equivalent_diameter": 1, "perimeter": 1}
_POWERS |= {"major_axis_length": 1, "minor_axis_length": 1}


def shares_csv(results: Sequence[Stored], key: str, word: str) -> str:
    """A row for each image, and a column for each class or group. All have the same ids."""
    records = [result.record for result in results]
    header = ["input", *(f"{word}_{one['id']}" for one in records[0][key])]
    return as_csv(header, [[inert(r["input"]), *(one["share"] for one in r[key])] for r in records])


def results_csv(results: Sequence[Stored]) -> str:
    """A row for each image and group."""
    volumes = any("volume" in group for r in results for group in r.record.get("groups", ()))
    sizes = ["area", "volume"] if volumes else ["area"]
    header = ["input", "group", "name", "hex", "share", "share_low", "share_high", "pixels"]
    header += [*sizes, "unit", "objects", "folder"] + ["note"] * any(one.note for one in results)
    header += ["warnings", "interval_covers", "hectares"]
    unit = common_unit(results)
    rows = (row for result in results for row in _group_rows(result, unit))
    return as_csv(header, ([row.get(name) for name in header] for row in rows))


def _group_rows(result: Stored, unit: str) -> Iterator[Record]:
    record = result.record
    objects, own = record.get("objects") or {}, record.get("pixel_size", {}).get("unit")
    for group in record.get("groups", ()):
        low, high = group.get("share_interval") or (None, None)
        row = group | {
            "input": inert(record["input"]),
            "group": group["id"],
            "name": as_text(group.get("name") or ""),
            "share_low": low,
            "share_high": high,
            "unit": own and own + ("³" if "volume" in group else "²"),
            "objects": objects["count"] if objects.get("group") == group["id"] else None,
            "folder": result.name,
            "note": result.note,
            "interval_covers": as_text(record.get("share_interval_covers") or ""),
            "warnings": as_text(" | ".join(record.get("warnings", ()))),
        }
        row = converted(row, unit)
        yield row | {"unit": as_text(row["unit"] or "")}


def common_unit(results: Sequence[Stored]) -> str:
    """The unit of length that suits most of the images, so that a column can be added up."""
    sizes = (result.record.get("pixel_size") for result in results)
    units = Counter(PixelSize(**size).suited().unit for size in sizes if size)
    return max(sorted(units), key=units.__getitem__, default="")


def converted(row: dict[str, Any], unit: str) -> dict[str, Any]:
    """The row, whose unit is of area or volume, in another unit of length if its own converts."""
    own, power = (row.get("unit") or "")[:-1], (row.get("unit") or "")[-1:]
    factor = own != unit and convert(1.0, own, unit)
    if not factor:
        return row
    sizes = {n: f"{float(row[n]) * factor**p:.10g}" for n, p in _POWERS.items() if row.get(n)}
    return row | sizes | {"unit": unit + power}
