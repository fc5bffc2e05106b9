"""Join the pieces of a tiled picture into its record and its files."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dpseg.arrays import rgb_of
from dpseg.errors import WarningNote, warnings_among
from dpseg.image import display
from dpseg.image.excerpt import Excerpt, Window
from dpseg.image.read import read_overlay
from dpseg.image.spatial import SpatialMetadata
from dpseg.pipeline.model import Model
from dpseg.pipeline.reading import Reader
from dpseg.pipeline.result import assemble
from dpseg.pipeline.tiled.survey import Survey, survey
from dpseg.report.charts import k_posterior, object_plots
from dpseg.report.findings import add_sizes, findings
from dpseg.report.folder import MODEL, Record, write_text, writing
from dpseg.report.geojson import write_features
from dpseg.report.numbering import outlined_objects
from dpseg.report.overview import tiled_overview
from dpseg.report.png import write_png
from dpseg.report.tables import trace_csv
from dpseg.report.tiled.piece import FOUND, STITCHED, Arrays, Pieces
from dpseg.report.tiled.pyramids import write_pyramid
from dpseg.settings.measuring import parse_positive
from dpseg.settings.recipe import Recipe

if TYPE_CHECKING:
    from dpseg.report.tiled.stitching import Owners

_SHOWN = 1024  # The side of the window whose outlines are drawn
_JOINED = ("objects.csv", "spots.csv", "objects.geojson", "cells.geojson", "spots.geojson")


class Begun(NamedTuple):
    """What is known before any tile: the record has the sample's shares."""

    whole: Survey
    record: Record
    spatial: SpatialMetadata
    trace: str | None


def begin(reader: Reader, model: Model | None, recipe: Recipe) -> Begun:
    """A job: survey the picture."""
    whole, found = survey(reader, model)
    result = assemble(found, recipe)
    record = findings(result) | {"height": whole.shape[0], "width": whole.shape[1]}
    record.pop("slices", None)
    spatial = replace(result._spatial, axes=(), excerpt=None)
    return Begun(whole, record, spatial, trace_csv(result.trace) if result.trace else None)


def counted(begun: Begun, pieces: Pieces) -> Record:
    """The record, with the pixels of the whole picture. An interval moves with its share."""
    record, parts = dict(begun.record), [pieces.read(tile, "pixels") for tile in pieces.tiles]
    for key, name in (("classes", "labels"), ("groups", "groups")):
        counts = np.sum([part[name] for part in parts if name in part], axis=0)
        for one in record[key]:
            share = int(counts[one["id"]]) / int(counts[1:].sum())
            if "share_interval" in one:
                one["share_interval"] = (
                    (np.array(one["share_interval"]) + share - one["share"]).clip(0, 1).tolist()
                )
            one.update(pixels=int(counts[one["id"]]), share=share)
    add_sizes(record, begun.spatial)
    tiles = {"side": pieces.side, "overlap": begun.whole.overlap, "count": len(parts)}
    return record | {"tiles": tiles}


def add_objects(record: Record, begun: Begun, pieces: Pieces) -> "Owners":
    """Settle which objects there are, and give the record their summary."""
    from dpseg.objects.result import notes_on, sort
    from dpseg.objects.summary import summary
    from dpseg.report.tiled.stitching import owners

    reader, size = begun.whole.reader, begun.spatial.pixel_size
    positive, usable = reader.settings.positive, sum(one["pixels"] for one in record["classes"])
    found = owners(pieces, positive and parse_positive(positive)[0])
    sorting = sort(found.table, reader.settings, None, reader.threads)
    figures = summary(found.table, usable, size and size.suited()) | sorting
    group = begun.whole.group
    if begun.whole.contrast and figures["count"]:
        group = record["groups"][found.groups.argmax()]["id"]
    record |= {"objects": {"group": group, "count": figures["count"]}, "object_summary": figures}
    record["notes"] += notes_on(found.table, figures, group, usable)
    if cut := int(found.table["_cut"].sum()):
        record["notes"].append(
            WarningNote(
                f"objects that outgrow the tiles' overlap of {begun.whole.overlap} pixels: "
                f"{cut:,}; they are cut, may be counted twice, and have touches_edge set"
            )
        )
    return found


def write_files(
    staged: Path, begun: Begun, pieces: Pieces, record: Record, objects: "Owners | None", title: str
) -> Record:
    """Stage every file but the summary. Returns the record, with bare file names."""
    outputs = _write_maps(staged, begun, pieces, record)
    model = begun.whole.model
    write_text(staged / outputs.setdefault("model", MODEL), model.dumps())
    if begun.trace:
        write_text(staged / outputs.setdefault("trace", "trace.csv"), begun.trace)
    sheets = {"k_posterior": k_posterior(model.classes.k, title)}
    if objects:
        sheets = object_plots(objects.table, record["object_summary"], title) | sheets
        for name in _JOINED:
            if parts := [
                path for tile in pieces.tiles if (path := pieces.path(tile, name)).exists()
            ]:
                with writing(staged / outputs.setdefault(name.replace(".", "_"), name)) as path:
                    _join(path, parts)
    small = _thumbnails(pieces)
    sheets["overview"] = tiled_overview(small, record, list(sheets.values()))
    sheets["thumbnail"] = small["image"]
    if objects and record["objects"]["count"]:
        sheets |= _outlines(staged, begun, pieces, objects, record["notes"])
    for name, sheet in sheets.items():
        write_png(
            staged / outputs.setdefault(name, f"{name.replace('object_', 'object-')}.png"), sheet
        )
    warnings = list(warnings_among(record["notes"]))
    return record | {"warnings": warnings, "outputs": dict(sorted(outputs.items()))}


def _write_maps(staged: Path, begun: Begun, pieces: Pieces, record: Record) -> dict[str, str]:
    kinds, settings = dict.fromkeys(pieces.largest, FOUND), begun.whole.reader.settings
    if settings.objects is not None:
        kinds |= dict.fromkeys(("objects", "rings")[: 1 + bool(settings.ring)], STITCHED)
    colours, names = np.zeros((pieces.largest.get("groups", 0), 3), np.uint8), dict[int, str]()
    for one in record["groups"]:
        colours[one["id"] - 1] = rgb_of([one["hex"]])
        names[one["id"]] = one["name"] or f"Group {one['id']}"
    legend = colours, [names.get(number + 1, "") for number in range(len(colours))]
    outputs = {}
    for name, kind in kinds.items():
        outputs[name] = f"{name}.tif"
        if begun.spatial.georeference:
            outputs[f"{name}_tif"] = outputs[name]
        with writing(staged / outputs[name]) as path:
            piece_at = partial(_parts, pieces, name, kind)
            outputs |= write_pyramid(
                path,
                piece_at,
                pieces.shape,
                pieces.side,
                begun.spatial,
                *legend if name == "groups" else (),
            )
    return outputs


def _parts(pieces: Pieces, name: str, kind: str, tile: Window, parts: Sequence[str]) -> Arrays:
    return pieces.read(tile, name, parts, kind)


def _join(path: Path, parts: list[Path]) -> None:
    def lines() -> Iterator[str]:
        for part in parts:
            with part.open() as file:
                yield from map(str.rstrip, file)

    if path.suffix == ".geojson":
        return write_features(path, lines())
    with path.open("wb") as out:
        for part in parts:
            with part.open("rb") as file:
                header = file.readline()
                out.write(header * (part == parts[0]))
                shutil.copyfileobj(file, out)


def _thumbnails(pieces: Pieces) -> Arrays:
    shrink, whole = pieces.shrink, Arrays()
    shape = [-(-length // shrink) for length in pieces.shape]
    for tile in pieces.tiles:
        for name, part in pieces.read(tile, "thumbnail").items():
            if name not in whole:
                whole[name] = np.zeros((*shape, *part.shape[2:]), part.dtype)
            whole[name][Window(tile.top // shrink, tile.left // shrink, *part.shape[:2]).box] = part
    return whole


def _outlines(
    staged: Path, begun: Begun, pieces: Pieces, objects: "Owners", notes: list[str]
) -> Arrays:
    """At full size, round an object in the tile that has most."""
    table = pieces.read(
        max(pieces.tiles, key=lambda tile: len(objects.ids[tile])), "objects", ["y", "x"]
    )
    points = np.column_stack(list(table.values()))
    y, x = points[np.square(points - np.median(points, axis=0)).sum(axis=1).argmin()]
    window = Window(int(y), int(x), 0, 0).grown(_SHOWN // 2, pieces.shape)
    excerpt, whole = Excerpt((window,)), begun.whole
    image = display(replace(whole.reader, excerpt=excerpt).picture_for(whole.model))[0]

    def read(name: str) -> np.ndarray:
        return read_overlay(staged / f"{name}.tif", excerpt=excerpt).pixels[0, :, :, 0]

    rings = read("rings") if whole.reader.settings.ring else None
    notes.append(f"object-outlines.png shows {window.place}")
    return {"object_outlines": outlined_objects(image, read("objects"), rings, objects.table, 1)}
