"""Write view.html: one result to explore, in a file that needs nothing beside it."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dpseg import __version__
from dpseg.arrays import hex_of
from dpseg.mixture.trace import AGREEING_RHAT, KPosterior
from dpseg.pipeline.result import Segmentation
from dpseg.report.folder import Record, writing
from dpseg.report.page.assembly import as_json, as_text, as_url, assemble
from dpseg.report.page.cuts import packed_tree
from dpseg.report.page.index import MOST_EXAMPLES
from dpseg.report.page.objects import facts
from dpseg.report.page.repeat import python_call, shell_command
from dpseg.report.page.slices import CONFIDENCE_STEPS, shown_slices
from dpseg.report.page.thumbnail import write_examples, write_thumbnail
from dpseg.report.pictures import false_colours
from dpseg.units import LARGER, PixelSize

_FILES = {"view": "view.html", "thumbnail": "thumbnail.jpg", "examples": "examples.jpg"}
_TINTS = 256  # False colours, after which they repeat
_TRACE_POINTS = 600  # Of a chain, at most, that the page carries
_SHOWN = ("input", "width", "height", "k", "classes", "notes", "settings")
_SHOWN_IF_THERE = ("groups", "group_count", "bands", "slices", "warnings")
MOST_MEASURED = 20_000  # Objects whose measurements a page holds; objects.csv has them all.
_MOST_CELLS = 500_000  # And fewer, if they have very many columns
_POWERS = {"area": "²", "volume": "³", "surface_area": "²"}
_LENGTHS = ("equivalent_diameter", "perimeter", "major_axis_length", "minor_axis_length")


def write_view(
    result: Segmentation,
    record: Record,
    folder: Path,
    command: list[str],
    index: str | Path | None = None,
) -> dict[str, str]:
    """Write the page and its thumbnail into a folder. Returns their entries for `outputs`.

    Args:
        record: The result's summary so far.
        command: The arguments that made it, without `--detail`, `--regions` or `--export`.
        index: The folder's page, if it has one, as a path from the result's folder.
    """
    slices, packed = shown_slices(result)
    middle, source = slices[len(slices) // 2], Path(record["input"])
    hierarchy = result._found.hierarchy
    data = {
        "record": {key: record[key] for key in _SHOWN}
        | {key: record.get(key) or None for key in _SHOWN_IF_THERE},
        "width": middle.picture.width,
        "height": middle.picture.height,
        "slices": packed,
        "stacked": result.labels.ndim > 2,
        "confidenceSteps": CONFIDENCE_STEPS,
        "tints": [hex_of(colour) for colour in false_colours(_TINTS)],
        "pixel": pixel_extents(record),
        "objects": result.object_table
        and packed_objects(result.object_table, result.object_summary or {}),
        "chains": _chains(result.k),
        "regions": hierarchy and packed_tree(hierarchy, record, middle.maps["classes"].shape),
        "stem": source.stem,
        "command": shell_command(command),
        "python": {
            "call": python_call(record, command),
            "mask": repr(f"{source.stem}-mask.{'tif' if result.labels.ndim > 2 else 'png'}"),
            "cutout": repr(f"{source.stem}-cutout.png"),
        },
    }
    back = f'<a class="back" href="{as_url(index)}">← All pictures</a>' if index else ""
    page = assemble(
        "view", title=as_text(source.name), version=__version__, back=back, data=as_json(data)
    )
    outputs = dict(_FILES)
    with writing(path := folder / outputs["view"]):
        path.write_text(page, "utf-8")
    with writing(path := folder / outputs["thumbnail"]):
        if result.groups is None:
            write_thumbnail(path, middle, "classes", result.colours)
        else:
            write_thumbnail(path, middle, "groups", result._group_palette)
    if result.groups is not None and record["settings"].get("model"):
        with writing(path := folder / outputs["examples"]):
            write_examples(path, middle, [one["id"] for one in record["groups"][:MOST_EXAMPLES]])
    else:
        del outputs["examples"]  # Only under one model does the index show them.
    return outputs


def _chains(k: KPosterior) -> dict[str, Any]:
    iterations = k.trace.shape[1]
    every = math.ceil(iterations / _TRACE_POINTS)
    return {
        "traces": k.trace[:, ::every].tolist(),
        "every": every,
        "iterations": iterations,
        "burnIn": k.burn_in,
        "agreeingRhat": AGREEING_RHAT,
    }


def pixel_extents(record: Record) -> list[dict[str, Any]]:
    """A pixel's area or a voxel's volume in one or two units, the larger unit first."""
    if not record.get("pixel_size"):
        return []
    size = PixelSize(**record["pixel_size"]).suited()
    sizes = filter(None, (size.to(LARGER[size.unit]) if size.unit in LARGER else None, size))
    return [
        {"size": one.x * one.y * (one.z or 1), "unit": one.unit + ("³" if one.z else "²")}
        for one in sizes
    ]


def packed_objects(table: Mapping[str, np.ndarray], summary: Mapping[str, Any]) -> dict[str, Any]:
    """Each object's pixels, the table's columns under names with their units, and the summary."""
    unit = next(iter(table["unit"]), "").rstrip("²³")
    columns, rows = [], min(MOST_MEASURED, _MOST_CELLS // len(table))
    for key, column in table.items():
        values = [_plain(value) for value in column[:rows].tolist()]
        if key not in ("id", "unit") and any(value is not None for value in values):
            name = key.replace("_", " ")
            if key in _LENGTHS or key in _POWERS:
                name += f" ({unit or 'pixels'}{_POWERS.get(key, '')})"
            columns.append({"name": name, "values": values})
    sizes = table["equivalent_diameter"]
    bins = int(np.clip(2 * np.sqrt(len(sizes)), 8, 40))
    counts, edges = np.histogram(sizes, bins, (0, 1.1 * sizes.max(initial=0) or 1))
    return {
        "pixels": table["pixels"].tolist(),
        "columns": columns,
        "facts": list(facts(summary).items()),
        "sizes": {"counts": counts.tolist(), "step": edges[1], "unit": unit or "pixels"},
    }


def _plain(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        # As the page shows it, so that it is rounded once
        return (
            (round(value) if abs(value) >= 1000 else float(f"{value:.4g}"))
            if math.isfinite(value)
            else None
        )
    return value
