"""Marked pictures as plain data. Arrays are little-endian float32, in base 64."""

import base64
import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from dpseg.groups.marks.descriptors import LAYOUT, SCALES, columns
from dpseg.groups.marks.marked_picture import MarkedPicture
from dpseg.groups.marks.marks import LARGEST_ID
from dpseg.groups.marks.strokes import Points

_WHOLE = ("ids", "strokes", "pieces")
_MISFIT = "the marks' arrays do not fit together"


def picture_record(picture: MarkedPicture) -> dict[str, Any]:
    """Its `arrays` are what format 3 had."""
    rest = encoded({"shares": picture.shares, "appearance": picture.appearance})
    return rest | {
        "arrays": arrays_record(picture.strokes, picture.within, picture.variance),
        "labelled": encoded(vars(picture.labelled)),
        "pixel_size": picture.pixel_size,
        "key": picture.key,
        "zoom": picture.zoom,
    }


def arrays_record(points: Points, within: np.ndarray, variance: np.ndarray) -> dict[str, Any]:
    return encoded(vars(points) | {"within": within, "variance": variance})


def picture_from_record(record: dict[str, Any]) -> MarkedPicture:
    """Raises KeyError, TypeError or ValueError if the record is damaged, as the others here do."""
    shares, appearance = decoded(record, "shares"), decoded(record, "appearance")
    strokes, within, variance = arrays_from_record(record["arrays"])
    labelled = _points(record["labelled"], len(variance))
    size, kinds = record["pixel_size"], np.unique(labelled.ids)
    if (
        not (len(strokes) and len(appearance))
        or appearance.shape[1:] != strokes.appearance.shape[1:]
        or labelled.tokens.shape[1:] != strokes.tokens.shape[1:]
        or shares.shape != kinds.shape
        or kinds.tolist() not in ([], np.unique(strokes.ids).tolist())
    ):
        raise ValueError(_MISFIT)
    if (shares <= 0).any() or not (size is None or 0 < size < math.inf):
        raise ValueError("the marks' shares or pixel size are impossible")
    key, zoom = str(record["key"]), record.get("zoom")
    if not (zoom is None or 0 < zoom < math.inf):
        raise ValueError("the marks' zoom is impossible")
    return MarkedPicture(strokes, labelled, shares, appearance, within, variance, size, key, zoom)


def _points(record: dict[str, Any], features: int) -> Points:
    points = Points(*(decoded(record, field.name) for field in fields(Points)))
    count = len(points)
    shapes = [
        *[(count,)] * 3,
        (count, 3),
        (count, 2, columns(features)["colour"].stop),
        (count, len(SCALES), features),
        (count, len(LAYOUT)),
        (count, *points.tokens.shape[-1:]),
    ]
    if [a.shape for a in vars(points).values()] != shapes:
        raise ValueError(_MISFIT)
    if ((points.ids < 1) | (points.ids > LARGEST_ID)).any():
        raise ValueError("the marks' ids are impossible")
    return points


def arrays_from_record(record: dict[str, Any]) -> tuple[Points, np.ndarray, np.ndarray]:
    within, variance = decoded(record, "within"), decoded(record, "variance")
    if variance.ndim != 1 or within.shape != variance.shape * 2:
        raise ValueError(_MISFIT)
    return _points(record, len(variance)), within, variance


def encoded(arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
    return {
        name: {"shape": a.shape, "data": base64.b64encode(a.astype("<f4").tobytes()).decode()}
        for name, a in arrays.items()
    }


def decoded(record: dict[str, Any], name: str) -> np.ndarray:
    values = np.frombuffer(base64.b64decode(record[name]["data"]), "<f4")
    if not np.isfinite(values).all():
        raise ValueError(f"the marks' {name} are not finite")
    return values.reshape(record[name]["shape"]).astype(np.int64 if name in _WHOLE else np.float32)
