"""Marks from polygons, lines and points, one of whose attributes gives the kind."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.errors import InputError, WarningNote
from dpseg.groups.marks.marks import LARGEST_ID, MOST_KINDS, Marks, in_order
from dpseg.image import Picture
from dpseg.image.gdal import quiet_gdal
from dpseg.image.shapes import Shape, in_pixels, read_shapes
from dpseg.image.spatial import SpatialMetadata

# Attributes that usually give the kind, the likeliest first. QuPath's is `classification`.
_USUAL = (
    *("classification", "class", "class_name", "classname", "kind", "label", "category"),
    *("landcover", "land_cover", "cover", "type", "name", "group", "class_id", "layer"),
)
_ORDER = ("Polygon", "LineString", "Point")  # In which they are drawn


def marks_from_shapes(path: Path, picture: Picture, field: str | None, empty_ok: bool) -> Marks:
    """Whole numbers are ids. Other values are names, whose ids go in alphabetical order.

    With `empty_ok`, a map may be one of many that the file serves, and hold few shapes or none.
    """
    shapes, ids = read_shapes(path), np.zeros(picture.shape, np.uint16)
    if not shapes:
        return Marks(ids)
    field = _field(shapes, field)
    kept = [shape for shape in shapes if _kind(shape, field)]
    numbers = _numbered({_kind(shape, field) for shape in kept})
    inside = draw_shapes(ids, kept, picture, lambda shape: numbers[_kind(shape, field)])
    one_of_many = empty_ok and picture.spatial.transform is not None
    if not (inside if picture.spatial.excerpt else ids.any()) and not one_of_many:
        places = np.vstack([ring for shape in kept for ring in shape.rings])
        (left, top), (right, bottom) = places.min(axis=0), places.max(axis=0)
        raise InputError(
            f"all its shapes lie outside the image, at x from {left:.8g} to {right:.8g} and y from "
            f"{top:.8g} to {bottom:.8g}; check their coordinate system"
        )
    notes = []
    if unnamed := len(shapes) - len(kept):
        notes.append(f"marks: {unnamed} of {len(shapes)} shapes have no {field!r}, so are not used")
    if outside := len(kept) - inside:
        note = f"marks: {outside} of {len(kept)} shapes lie outside the image"
        notes.append(note if one_of_many else WarningNote(note))
    names = {number: kind for kind, number in numbers.items()}
    return Marks(ids, notes=tuple(notes), names={} if _are_ids(numbers) else names)


def draw_shapes(
    ids: np.ndarray, shapes: list[Shape], picture: Picture, number: Callable[[Shape], int]
) -> int:
    """Give each shape's pixels its number. Returns how many shapes touch the picture."""
    if excerpt := picture.spatial.excerpt:
        inside = _inside(shapes, picture.spatial, excerpt.whole)
        for plane, (top, left, *size) in zip(ids, excerpt.windows, strict=True):
            moved = (
                one._replace(rings=[ring - (left, top) for ring in one.rings]) for one in inside
            )
            if some := [shape for shape in moved if _touches(shape, size)]:
                _draw(plane, some, list(map(number, some)))
        return len(inside)
    inside = _inside(shapes, picture.spatial, picture.shape[1:])
    for index in {_slice_of(shape, picture) for shape in inside}:
        some = [shape for shape in inside if _slice_of(shape, picture) == index]
        _draw(ids[index], some, list(map(number, some)))
    return len(inside)


def kinds_at(
    path: Path, spatial: SpatialMetadata, field: str | None
) -> Iterator[tuple[str, np.ndarray]]:
    """Each vertex of the shapes on a picture that is read in parts, with its kind."""
    assert spatial.excerpt
    shapes = read_shapes(path)
    field = _field(shapes, field) if shapes else None
    for shape in _inside(shapes, spatial, spatial.excerpt.whole) if shapes else ():
        if kind := _kind(shape, field):
            yield from ((kind, vertex) for vertex in shape.rings[0])


def _inside(shapes: list[Shape], spatial: SpatialMetadata, size: Sequence[int]) -> list[Shape]:
    """In pixels, by the reading of their coordinates that puts most of them on the picture."""
    readings = in_pixels(shapes, spatial)
    return max(([shape for shape in way if _touches(shape, size)] for way in readings), key=len)


def _kind(shape: Shape, field: str | None) -> str:
    """As text, which is empty if it has none. With no field at all, every shape is of kind 1."""
    value: Any = shape.attributes.get(field) if field else 1
    if isinstance(value, dict):  # QuPath's class, which may derive from others
        value = value.get("name") or ": ".join(map(str, value.get("names") or ()))
    if isinstance(value, float):
        value = None if math.isnan(value) else int(value) if value.is_integer() else value
    text = "" if value is None else str(value)
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _field(shapes: Sequence[Shape], given: str | None) -> str | None:
    every = dict.fromkeys(name for shape in shapes for name in shape.attributes)
    filled = [name for name in every if any(_kind(shape, name) for shape in shapes)]
    filled = [name for name in filled if name not in ("objectType", "isLocked") or name == given]
    for wanted in (given,) if given else _USUAL:
        found = [name for name in filled if name.casefold() == wanted.casefold()]
        if found:
            return wanted if wanted in found else found[0]
    listed = ", ".join(map(repr, filled)) or "none"
    if given:
        raise InputError(f"--marks-field {given}: no shape has that attribute; they have {listed}")
    if len(filled) > 1:
        raise InputError(f"say which attribute has the kind, with --marks-field; it has {listed}")
    return next(iter(filled), None)


def _numbered(kinds: set[str]) -> dict[str, int]:
    if len(kinds) > MOST_KINDS:
        raise InputError(
            f"it has {len(kinds):,} kinds, but at most {MOST_KINDS} can be marked; "
            "--marks-field can name another attribute"
        )
    if _are_ids(kinds):
        return {kind: int(kind) for kind in kinds}
    return {kind: number for number, kind in enumerate(in_order(kinds), 1)}


def _are_ids(kinds: Iterable[str]) -> bool:
    return all(kind.isdecimal() and len(kind) < 6 and 0 < int(kind) <= LARGEST_ID for kind in kinds)


def _touches(shape: Shape, size: Sequence[int]) -> bool:
    """Whether its bounding box touches a picture of this height and width."""
    low, high = shape.rings[0].min(axis=0), shape.rings[0].max(axis=0)
    return bool((high >= 0).all() and (low < size[::-1]).all())


def _slice_of(shape: Shape, picture: Picture) -> int:
    if picture.slices == 1:
        return 0
    (time, depth), depths = shape.plane, dict(picture.spatial.axes).get("Z", 1)
    index = time * depths + depth if len(picture.spatial.axes) > 1 else time + depth
    if min(time, depth) < 0 or index >= picture.slices:
        raise InputError(f"a shape lies at time {time} and depth {depth}, outside the stack")
    return index


def _draw(ids: np.ndarray, shapes: Sequence[Shape], numbers: Sequence[int]) -> None:
    """Smaller shapes go on top. A polygon narrower than a pixel is drawn as its outline."""

    def geometry(shape: Shape) -> dict[str, Any]:
        rings = [ring.tolist() for ring in shape.rings]
        if shape.kind == "Polygon" and len(rings[0]) > 2 and _extent(shape).min() >= 1:
            return {"type": "Polygon", "coordinates": [[*ring, ring[0]] for ring in rings]}
        if len(rings[0]) > 1:
            return {"type": "LineString", "coordinates": rings[0]}
        return {"type": "Point", "coordinates": rings[0][0]}

    pairs = sorted(
        zip(shapes, numbers, strict=True),
        key=lambda pair: (_ORDER.index(pair[0].kind), -_extent(pair[0]).prod()),
    )
    with quiet_gdal():
        from rasterio.features import rasterize

        rasterize([(geometry(shape), number) for shape, number in pairs], out=ids)


def _extent(shape: Shape) -> np.ndarray:
    return np.ptp(shape.rings[0], axis=0)
