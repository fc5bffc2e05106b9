"""Compare the objects of each picture with a truth that has an id for each."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.accuracy.pictures import ErrorPictures
from dpseg.accuracy.results import Result
from dpseg.accuracy.scores import matches, object_scores
from dpseg.arrays import rgb_of
from dpseg.errors import InputError, WarningNote
from dpseg.groups.marks.reading import overlay_on
from dpseg.groups.marks.shapes import draw_shapes
from dpseg.image import Picture
from dpseg.image.read import name_of
from dpseg.image.shapes import holds_shapes, read_shapes
from dpseg.report.folder import Record

# In the pictures of the errors; of Okabe and Ito's palette, for every colour vision
COLOURS = {"found": "#009e73", "missed": "#0072b2", "false": "#e69f00"}
_PALETTE = rgb_of(COLOURS.values())


def compare_objects(
    pairs: Sequence[tuple[Result, Any]],
    errors: ErrorPictures,
    notes: list[str],
    advance: Callable[[], None],
) -> Record:
    """F1 is the mean over the pictures. The other measures are of all the objects together."""
    pictures = list[Record]()
    for result, source in pairs:
        picture, usable = result.picture_or_map(notes), result.map("labels") > 0
        try:
            truth = _numbered(_true_ids(source, picture, notes) * usable, picture)
        except InputError as error:
            raise InputError(f"truth {name_of(source)}".strip() + f": {error}") from None
        found = _numbered(result.map("objects"), picture)
        theirs, ours = matches(truth, found)
        scores = object_scores(int(truth.max()), int(found.max()), len(ours))
        outcome = _outcomes(truth, found, theirs, ours)
        drawn = errors.add(result, picture, outcome, usable, _PALETTE, scores["f1"])
        pictures.append({"input": result.input, "folder": result.name, "errors": drawn} | scores)
        advance()
    totals = (sum(one[key] for one in pictures) for key in ("true_count", "count", "matched"))
    mean = float(np.mean([one["f1"] for one in pictures]))
    return {"objects": object_scores(*totals) | {"f1": mean}, "pictures": pictures}


def _true_ids(source: Any, picture: Picture, notes: list[str]) -> np.ndarray:
    """(slices, H, W), from polygons, a map of ids, a colour for each object, or a binary mask."""
    if isinstance(source, str | os.PathLike) and holds_shapes(Path(source)):
        return _of_polygons(Path(source), picture)
    raster = overlay_on(source, picture)
    values = raster.colour
    if raster.lossy:
        raise InputError("its compression is lossy, so its ids are not exact; give a PNG or a TIFF")
    if values.shape[3] == 3 and values.dtype == np.uint8:
        values = (values @ np.array([1 << 16, 1 << 8, 1]))[..., None]
    if (values != values[..., :1]).any():
        raise InputError(f"it has {values.shape[3]} channels; give one of ids")
    ids = np.nan_to_num(values[..., 0])
    for hidden in (
        ids == raster.channels[0].no_data,
        raster.alpha is not None and raster.alpha == 0,
    ):
        ids = np.where(hidden, 0, ids)
    if ids.min() < 0 or ids.max() >= 2**53 or (ids.dtype.kind == "f" and (ids % 1).any()):
        raise InputError("ids must be whole numbers, and 0 for the background")
    if ids.max() > 0 and (ids[ids > 0] == ids.max()).all():
        from skimage.measure import label

        volumes = ids.reshape(-1, dict(picture.spatial.axes).get("Z", 1), *ids.shape[1:]) > 0
        ids = np.concatenate([label(volume) for volume in volumes])
        if ids.max() > 1:
            remark = (
                "has one id only, so each connected piece is an object, and touching ones are one"
            )
            notes.append(WarningNote(f"truth {name_of(source)}".strip() + f" {remark}"))
    return ids.astype(np.int64)


def _of_polygons(path: Path, picture: Picture) -> np.ndarray:
    shapes, ids = read_shapes(path), np.zeros(picture.shape, np.int32)
    if any(shape.kind != "Polygon" for shape in shapes):
        raise InputError("it has points or lines, but an object must be a polygon to be compared")
    # The parts of one feature share their attributes.
    numbers = {key: n for n, key in enumerate(dict.fromkeys(id(s.attributes) for s in shapes), 1)}
    inside = shapes and draw_shapes(ids, shapes, picture, lambda one: numbers[id(one.attributes)])
    if shapes and not inside and picture.spatial.transform is None:
        raise InputError("all its shapes lie outside the image")
    return ids


def _numbered(ids: np.ndarray, picture: Picture) -> np.ndarray:
    """From 1 with no gap. In a time series, each frame's objects are its own."""
    numbered, count = np.zeros(ids.shape, np.int32), 0
    frames = (one.reshape(dict(picture.spatial.axes).get("T", 1), -1) for one in (ids, numbered))
    for old, new in zip(*frames, strict=True):
        present, index = np.unique(old[old > 0], return_inverse=True)
        new[old > 0], count = count + 1 + index, count + len(present)
    return numbered


def _outcomes(
    truth: np.ndarray, found: np.ndarray, theirs: np.ndarray, ours: np.ndarray
) -> np.ndarray:
    """Numbers from 1 into `COLOURS`: missed objects are filled, and found ones outlined."""
    from skimage.segmentation import find_boundaries

    missed, own = np.full(truth.max() + 1, 2, np.uint8), np.full(found.max() + 1, 3, np.uint8)
    missed[0], missed[theirs], own[ours] = 0, 0, 1
    rims = np.array([find_boundaries(one, connectivity=2, mode="inner") for one in found])
    return np.where(rims & (found > 0), own[found], missed[truth])
