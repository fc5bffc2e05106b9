"""Write the files of one picture's result."""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from dpseg.errors import InputError, warnings_among
from dpseg.pipeline.analysis import timed
from dpseg.pipeline.result import Segmentation
from dpseg.report.charts import band_plot, k_posterior, object_plots
from dpseg.report.edits import OBJECTS
from dpseg.report.findings import findings
from dpseg.report.folder import MODEL, Record, ResultFolder, write_text, writing
from dpseg.report.numbering import numbered_outlines
from dpseg.report.overview import overview
from dpseg.report.pictures import false_colours, in_24_bits, outlines, painted
from dpseg.report.png import Drawing, write_png
from dpseg.report.protect import endangered, refusal
from dpseg.report.records import succeeded
from dpseg.report.tables import columns_csv, trace_csv
from dpseg.report.tiffs import write_groups_tiff, write_tiff
from dpseg.runtime.cores import each
from dpseg.settings.recipe import IN_MEMORY

_WRITERS = 3  # Each may hold a full-size picture in memory.
_ID_MAPS = ("labels", "groups", "regions", "objects", "rings")

Pictures = dict[str, Callable[[], np.ndarray | Drawing]]


def save(result: Segmentation, path: Path) -> Record:
    """Write a result and publish it, as a job of the command does. It has no fingerprint."""
    began, folder, recipe = time.perf_counter(), ResultFolder(path), result._recipe
    source, seconds = next(iter(result._sources), None), dict(result.seconds)
    for file, _ in endangered(
        filter(None, [*result._sources, recipe.mask, recipe.marks]), [folder]
    ):
        raise InputError(refusal(file, path))
    with folder.staging() as staged:
        found = write(result, staged, source or IN_MEMORY, path, seconds) | {"fingerprint": None}
        seconds["total"] = round(sum(result.seconds.values()) + time.perf_counter() - began, 3)
        record = succeeded(source or IN_MEMORY, path, found, recipe.record(), seconds)
        return folder.publish(staged, source, record)


def write(
    result: Segmentation, staged: Path, source: Path, folder: Path, seconds: dict[str, float]
) -> Record:
    """Stage every file of `folder` but the summary. Returns its findings, with bare file names."""
    recipe = result._recipe
    with timed(seconds, "writing"):
        title = source.name or source.resolve().name
        found = _write_files(result, staged, title, recipe.export, recipe.threads)
    if recipe.html:
        from dpseg.report.page.view import write_view

        with timed(seconds, "page"):
            so_far = found | {"input": str(source), "settings": recipe.record()}
            index = recipe.index and Path(os.path.relpath(recipe.index, folder))
            command = recipe.command(result._sources or [source], folder.parent)
            found["outputs"] |= write_view(result, so_far, staged, command, index=index)
    return found


def _write_files(
    result: Segmentation, folder: Path, title: str, export: bool, threads: int
) -> Record:
    record, threads = findings(result), min(threads, _WRITERS)
    pictures = _pictures(result)
    outputs = _file_names(result, pictures, record["notes"])
    tasks = [partial(_write_sheets, result, folder, title)]
    files = {file: pictures[name] for name, file in outputs.items()}  # Two names may share one.
    tasks += [partial(_write_map, folder / file, draw, result) for file, draw in files.items()]
    for more in each(lambda task: task(), tasks, threads):
        outputs |= more

    with writing(folder / outputs.setdefault("model", MODEL)) as path:
        result.save_model(path)
    if result.trace is not None:
        write_text(folder / outputs.setdefault("trace", "trace.csv"), trace_csv(result.trace))
    if result.object_table is not None:
        table = columns_csv(result.object_table)
        write_text(folder / outputs.setdefault("objects_csv", OBJECTS), table)
    if result.spot_table is not None:
        spots = columns_csv(result.spot_table)
        write_text(folder / outputs.setdefault("spots_csv", "spots.csv"), spots)
    if result._spatial.nifti and result.groups is not None:
        from dpseg.report.nifti import write_nifti

        with writing(folder / outputs.setdefault("groups_nifti", "groups.nii.gz")) as path:
            write_nifti(path, result.groups, result._spatial)
    if export:
        from dpseg.report import export as exports

        outputs |= exports.export(result, record, folder, title, threads)
    warnings = list(warnings_among(record["notes"]))
    return record | {"warnings": warnings, "outputs": dict(sorted(outputs.items()))}


def _file_names(result: Segmentation, pictures: Pictures, notes: list[str]) -> dict[str, str]:
    """A file for each picture. A map that needs two files gets a second entry in `pictures`."""
    place = result._spatial
    kind = "tif" if place.axes else "png"
    outputs = {name: f"{name.replace('_', '-')}.{kind}" for name in pictures}
    if place.georeference and not place.axes:
        for name in filter(outputs.__contains__, _ID_MAPS):
            pictures[f"{name}_tif"], outputs[f"{name}_tif"] = pictures[name], f"{name}.tif"
    elif place.georeference:
        notes.append("a stack's maps have no map coordinates; the record gives them")
    regions = result._found.regions.label if result._found.regions else None
    for name, ids in {"regions": regions, "objects": result.objects, "rings": result.rings}.items():
        if ids is not None and ids.itemsize > 2 and not place.axes:
            pictures[f"{name}_rgb"] = partial(in_24_bits, getattr(result, name))
            outputs |= {name: f"{name}.tif", f"{name}_rgb": f"{name}.png"}
            notes.append(
                f"{ids.max():,} {name} do not fit 16 bits: {name}.tif has them in 32, "
                f"and {name}.png as 65,536 red + 256 green + blue"
            )
    return outputs


def _write_map(
    path: Path, picture: Callable[[], np.ndarray | Drawing], result: Segmentation
) -> dict[str, str]:
    """Returns any sidecar's entry for the outputs."""
    if path.suffix == ".png":
        write_png(path, picture())
        return {}
    if path.stem == "groups":
        return write_groups_tiff(path, result)
    drawn = picture()
    whole = drawn.rows(slice(None)) if isinstance(drawn, Drawing) else drawn
    with writing(path):
        return write_tiff(path, whole, result._spatial)


def _pictures(result: Segmentation) -> Pictures:
    """Each is made only when its turn comes, so that few are in memory at once."""
    labels, groups, regions = result.labels, result.groups, result._found.regions
    masked = labels.ndim == 2 and not labels.all()  # ImageJ has no alpha.
    pictures: Pictures = {}
    if regions is not None and (hierarchy := result._found.hierarchy):
        pictures["outlines"] = partial(outlines, result.image, regions, masked)
        pictures["regions"] = partial(Drawing, regions.shape, regions.__getitem__)
        pictures["borders"] = partial(Drawing, regions.shape, hierarchy.borders)
    if groups is not None:
        pictures["grouped"] = partial(painted, groups, result._group_palette, masked)
        pictures["groups"] = lambda: groups
    if (sure := result._found.confidence) and labels.ndim == 2:
        pictures["group_confidence"] = partial(Drawing, labels.shape, partial(sure.rows, 0))
    elif sure:
        pictures["group_confidence"] = lambda: sure.pixels.reshape(labels.shape)
    if (objects := result.objects) is not None:
        pictures["object_outlines"] = partial(numbered_outlines, result)
        pictures["objects"] = lambda: objects
    if (rings := result.rings) is not None:
        pictures["rings"] = lambda: rings
    if (subject := result.subject) is not None:
        pictures["subject"] = lambda: subject
    return pictures | {
        "segmented": partial(painted, labels, result.colours, masked),
        "labels": lambda: labels,
        "assignments": partial(painted, labels, false_colours(len(result.classes)), masked),
        "confidence": lambda: result.confidence,
    }


def _write_sheets(result: Segmentation, folder: Path, title: str) -> dict[str, str]:
    sheets = {"k_posterior": k_posterior(result.k, title)}
    if result.bands:
        means = {"class": dict(enumerate(np.asarray(result.class_means), start=1))}
        if result.group_means is not None:
            means = {"group": dict(zip(result.group_ids, result.group_means, strict=True))} | means
        names = dict(zip(result.group_ids, result.group_names, strict=True))
        sheets["bands"] = band_plot(means, result.bands, names, title)
    if (table := result.object_table) is not None:
        sheets = object_plots(table, result.object_summary or {}, title) | sheets
    sheets["overview"] = overview(result, list(sheets.values()))
    files = {name: f"{name.replace('object_', 'object-')}.png" for name in sheets}
    for name, sheet in sheets.items():
        write_png(folder / files[name], sheet)
    return files
