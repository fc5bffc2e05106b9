"""Write what `--export` adds for other tools. Masks and cut-outs have the whole picture's size."""

from pathlib import Path

import numpy as np

from dpseg.pipeline.result import Segmentation
from dpseg.report import annotations
from dpseg.report.folder import Record, write_text, writing
from dpseg.report.geojson import Annotation, cells, features, points, write_features
from dpseg.report.map_polygons import write_polygons
from dpseg.report.pictures import with_alpha
from dpseg.report.png import write_png
from dpseg.report.rois import write_rois
from dpseg.report.tiffs import write_groups_tiff, write_tiff
from dpseg.runtime.cores import each

_MASKS_OF_VERY_MANY = 1000  # Regions that get a mask, if there are too many for 16 bits


def export(
    result: Segmentation, record: Record, folder: Path, title: str, threads: int
) -> dict[str, str]:
    """Returns the outputs by name, and may add to the record's notes."""
    outputs = {"labels_npy": "labels.npy"}
    if result._spatial.downsample:
        record["notes"].append(
            "polygons and ROIs are in pixels of the full size; maps and tables, of the level read"
        )
    if result._spatial.imagej_orientation != 1:
        record["notes"].append(
            "ImageJ shows this file turned or flipped: the ROIs fit it there, while the maps, "
            "tables and GeoJSON polygons have the orientation of overview.png"
        )
    with writing(folder / "labels.npy") as path:
        np.save(path, result.labels)
    if result.groups is not None:
        outputs |= _export_map(
            result, result.groups, "group", annotations.of_groups(record), folder
        )
        _group_masks(result, folder / outputs.setdefault("group_masks", "group-masks"), threads)
        if result.groups.ndim == 2 and not result._spatial.georeference:  # A map has it already.
            path = folder / outputs.setdefault("groups_tif", "groups.tif")
            outputs |= write_groups_tiff(path, result)
        palette = annotations.gimp_palette(record, title)
        write_text(folder / outputs.setdefault("groups_gpl", "groups.gpl"), palette)
    if result.objects is not None:
        described = annotations.of_objects(result.object_table or {}, record)
        outputs |= _export_map(result, result.objects, "object", described, folder)
        outputs |= _export_cells(result, result.objects, described, folder)
    if result.regions is not None:
        described = annotations.of_regions(record)
        outputs |= _export_map(result, result.regions, "region", described, folder)
        _region_masks(result.regions, result.image, folder, threads, record["notes"])
        outputs["geojson"] = outputs.pop("regions_geojson")
        outputs |= {"masks": "masks", "cutouts": "cutouts"}
    return outputs


def _export_map(
    result: Segmentation, ids: np.ndarray, word: str, described: dict[int, Annotation], folder: Path
) -> dict[str, str]:
    """One id map as an array, as polygons for QuPath and for a GIS, and as ImageJ's ROIs."""
    outputs, spatial = dict[str, str](), result._spatial
    with writing(folder / outputs.setdefault(f"{word}s_npy", f"{word}s.npy")) as path:
        np.save(path, ids)
    if ids.ndim == 2:
        with writing(folder / outputs.setdefault(f"{word}s_geojson", f"{word}s.geojson")) as path:
            write_features(
                path, features(ids, word, described, word == "object", spatial.downsample)
            )
    if ids.ndim == 2 and spatial.transform:
        with writing(folder / outputs.setdefault(f"{word}s_map", f"{word}s-map.geojson")) as path:
            # A piece of a group has its own size, and not the whole group's share.
            bare = {n: one._replace(measurements={}) for n, one in described.items()}
            write_polygons(path, ids, word, spatial, bare if word == "group" else described)
    if word != "group":
        write_rois(
            folder / outputs.setdefault(f"{word}s_rois", f"{word}s-rois.zip"), ids, word, spatial
        )
    return outputs


def _export_cells(
    result: Segmentation, ids: np.ndarray, described: dict[int, Annotation], folder: Path
) -> dict[str, str]:
    """For QuPath: each object with its ring as a cell, and the spots as points."""
    outputs, zoom = dict[str, str](), result._spatial.downsample
    if ids.ndim == 2 and result.rings is not None:
        with writing(folder / outputs.setdefault("cells_geojson", "cells.geojson")) as path:
            write_features(path, cells(ids, result.rings, described, zoom))
    if ids.ndim == 2 and result.spot_table is not None:
        with writing(folder / outputs.setdefault("spots_geojson", "spots.geojson")) as path:
            write_features(path, points(result.spot_table, zoom))
    return outputs


def _group_masks(result: Segmentation, folder: Path, threads: int) -> None:
    def save(number: int) -> None:
        mask, name = np.asarray(result.groups == number) * np.uint8(255), f"group-{number:03}"
        if mask.ndim == 2:
            write_png(folder / f"{name}.png", mask)
        else:
            with writing(folder / f"{name}.tif") as path:
                write_tiff(path, mask, result._spatial)

    folder.mkdir()
    each(save, result.group_ids, threads)


def _region_masks(
    regions: np.ndarray, image: np.ndarray, folder: Path, threads: int, notes: list[str]
) -> None:
    def save(number: int) -> None:
        inside, name = regions == number, f"region-{number:03}.png"
        write_png(folder / "masks" / name, inside * np.uint8(255))
        write_png(folder / "cutouts" / name, with_alpha(image, inside))

    count = int(regions.max())
    if regions.itemsize > 2:
        count = _MASKS_OF_VERY_MANY
        notes.append(f"only the {count:,} largest regions get a mask and a cut-out")
    (folder / "masks").mkdir()
    (folder / "cutouts").mkdir()
    each(save, range(1, count + 1), threads)
