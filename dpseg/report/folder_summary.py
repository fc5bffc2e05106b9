"""The objects of a whole output folder in a few figures: object-summary.csv, and two histograms."""

import io
import statistics
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from dpseg.phrases import counted
from dpseg.report.folder import Record
from dpseg.report.folder_objects import columns_of
from dpseg.report.folder_tables import common_unit
from dpseg.report.stored import Stored
from dpseg.report.tables import as_csv, as_text
from dpseg.sources.names import inert
from dpseg.units import LARGER, convert

POOLED, MEAN, SD = "all objects", "mean of pictures", "sd of pictures"
_SIZES = ("d10", "d50", "d90")
_FIRST = ("input", "count", "density", "density_per", "covered", *_SIZES, "unit")
_SORTING = ("column", "threshold", "positive", "percent_positive")
_LIMITS = ("percent_positive_low", "percent_positive_high")


class Pooled(NamedTuple):
    """The figures of all the objects together, and their plots as PNG files."""

    figures: Record
    sizes: bytes
    positive: bytes | None


def picture_rows(results: Sequence[Stored], alike: Collection[Stored]) -> list[Record]:
    """In one unit. A group has a share if its name, or one model, makes it the same in each."""
    unit, comparable, rows = common_unit(results), {one.name for one in alike}, []
    for result in results:
        record = result.record
        row = _converted(
            record.get("object_summary") or {"count": record["objects"]["count"]}, unit
        )
        for group in record["groups"]:
            if group.get("name") or result.name in comparable or len(results) == 1:
                row[f"share_{group.get('name') or group['id']}"] = group["share"]
        rows.append(row | {"input": inert(record["input"]), "folder": result.name})
    return rows


def _converted(summary: Record, unit: str) -> Record:
    row = dict(summary)
    if factor := convert(1.0, row.get("unit", "pixels"), unit):
        row |= {name: row[name] and row[name] * factor for name in _SIZES} | {"unit": unit}
        own, power, large = row["density_per"][:-1], row["density_per"][-1], LARGER.get(unit, unit)
        extent = row["extent"] * (convert(1.0, own, large) or 1) ** (2 + (power == "³"))
        row |= {"extent": extent, "density": row["count"] / extent, "density_per": large + power}
    return row


def pooled(results: Sequence[Stored], rows: Sequence[Record], software: str) -> Pooled:
    """Sizes are of the pictures in the commonest unit, and signs of those sorted alike."""
    import numpy as np

    from dpseg.objects.summary import diameters, positives
    from dpseg.report.charts import positive_plot, size_plot

    units = [_unit_of(result, row) for result, row in zip(results, rows, strict=True)]
    unit, sorting = (
        _commonest(rows, [shown for _, shown in units]),
        _commonest(rows, list(map(_sorting, rows))),
    )
    sizes, values = [np.empty((2, 0), np.float32)], [np.empty(0, np.float32)]
    for result, row, (own, shown) in zip(results, rows, units, strict=True):
        columns = columns_of(result, ["equivalent_diameter", "frame_weight", row.get("column", "")])
        if shown == unit:
            sizes.append(columns[:2] * np.array([[convert(1.0, own, shown)], [1]], np.float32))
        if _sorting(row) == sorting:
            values.append(columns[2])
    lengths, weights = np.hstack(sizes)
    figures: Record = {"input": POOLED, "count": sum(row["count"] for row in rows), "unit": unit}
    if not np.isnan(weights).any():  # Results before 0.4 have none.
        figures |= diameters(lengths, weights.astype(float))
    if len(pers := {row.get("density_per") for row in rows}) == 1 and None not in pers:
        extent = sum(row["extent"] for row in rows)
        figures |= {"density": figures["count"] / extent, "density_per": pers.pop()}
        figures["covered"] = sum(row["covered"] * row["extent"] for row in rows) / extent

    images = len(sizes) - 1
    title = f"The objects of {counted(images, 'image')}"
    others = figures["count"] - len(lengths)
    plots = [
        size_plot(
            lengths, figures, title + f"; {others:,} in other units are left out" * bool(others)
        )
    ]
    if sorting[0]:
        same = [row for row in rows if _sorting(row) == sorting]
        count = sum(row["count"] for row in same)
        figures |= dict(zip(("column", "threshold"), sorting, strict=True))
        if sorting[1] is not None:
            figures |= positives(sum(row["positive"] for row in same), count)
        title = f"The objects of {counted(len(same), 'image')}"
        plots.append(positive_plot(np.concatenate(values), figures | {"count": count}, title))
    sizes_png, *more = (_as_png(plot, software) for plot in plots)
    return Pooled(figures, sizes_png, more[0] if more else None)


def _unit_of(result: Stored, row: Record) -> tuple[str, str]:
    """The unit of length in an image's own table, and the one that it is shown in."""
    if "unit" in row:
        return result.record["object_summary"]["unit"], row["unit"]
    own = common_unit([result]) or "pixels"
    return own, own


def _sorting(row: Record) -> tuple[str | None, float | None]:
    return row.get("column"), row.get("threshold")


def _commonest(rows: Sequence[Record], keys: Sequence[Any]) -> Any:
    """The key that most objects have."""
    counts = Counter[Any]()
    for row, key in zip(rows, keys, strict=True):
        counts[key] += row["count"] + 1e-6
    return counts.most_common(1)[0][0]


def _as_png(plot: Any, software: str) -> bytes:
    from PIL import Image, PngImagePlugin

    file, about = io.BytesIO(), PngImagePlugin.PngInfo()
    about.add_text("Software", software)
    Image.fromarray(plot).save(file, "PNG", pnginfo=about)
    return file.getvalue()


def over_pictures(rows: Sequence[Record], whole: Record) -> Iterator[Record]:
    """The mean and the standard deviation, of the pictures that are in the `whole`'s units."""
    needs: dict[str, tuple[str, ...]] = dict.fromkeys(_SIZES, ("unit",))
    needs |= {"density": ("density_per",)}
    needs |= dict.fromkeys(("positive", "percent_positive"), ("column", "threshold"))
    shares = list(dict.fromkeys(name for row in rows for name in row if name.startswith("share_")))
    for title, statistic in (
        ((MEAN, statistics.fmean), (SD, statistics.stdev)) if len(rows) > 1 else ()
    ):
        found = {"input": title} | {name: whole.get(name) for name in ("unit", "density_per")}
        for name in ("count", "covered", *needs, *shares):
            alike = (r for r in rows if all(r.get(k) == whole.get(k) for k in needs.get(name, ())))
            if len(values := [row[name] for row in alike if row.get(name) is not None]) > 1:
                found[name] = statistic(values)
        yield found


def summary_csv(rows: Sequence[Record]) -> str:
    sorting = (*_SORTING, *_LIMITS) * any("column" in row for row in rows)
    shares = dict.fromkeys(name for row in rows for name in row if name.startswith("share_"))
    header = [*_FIRST, "folder", *sorting, *shares]

    def cells(row: Record) -> list[Any]:
        row = row | dict(zip(_LIMITS, row.get("percent_positive_interval") or (), strict=False))
        row |= {name: as_text(row.get(name) or "") for name in ("unit", "density_per")}
        return [f"{v:.6g}" if isinstance(v, float) else v for v in map(row.get, header)]

    return as_csv(header, map(cells, rows))
