"""Points as files to be filled in elsewhere: points.csv, and points.geojson for a map."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dpseg.accuracy.matching import folded
from dpseg.accuracy.points.sample import CANNOT_TELL, OTHER, Design, Sample
from dpseg.accuracy.results import Group, Result
from dpseg.errors import InputError
from dpseg.image.gdal import quiet_gdal
from dpseg.image.shapes import holds_shapes, read_shapes
from dpseg.report.folder import write_text, writing
from dpseg.report.geojson import write_features
from dpseg.report.map_polygons import crs_member
from dpseg.report.tables import as_csv, as_text
from dpseg.sources.names import stem, suffix
from dpseg.table.rows import decode, split_rows

TABLE, MAP = "points.csv", "points.geojson"
_NEEDED = ("x", "y", "truth")
# For each answer that is no group, its words. We write the first that is not a group's name too.
_WORDS = {OTHER: ("other", "none of these"), CANNOT_TELL: ("cannot tell", "?", "can't tell", "0")}


class Row(NamedTuple):
    where: str  # In its file, for an error
    input: str
    x: int
    y: int
    z: int
    truth: str


def write_points(folder: Path, sample: Sample, results: Sequence[Result]) -> None:
    """With the answers so far, and nothing of what the map says."""
    design = sample.design
    header = ["input", "x", "y", *["z"] * design.stack, "truth"]
    rows = [
        [design.inputs[p.picture], p.x, p.y, *[p.z] * design.stack, word_for(answer, design.groups)]
        for p, answer in zip(sample.points, sample.answers, strict=True)
    ]
    # The byte-order mark tells a spreadsheet that names are in UTF-8.
    text = as_csv(header, rows)
    write_text(folder / TABLE, "\ufeff" * (not text.isascii()) + text)
    places = {
        r.name: r.georeference for r in results if r.georeference and r.georeference.transform
    }
    if not places:
        return
    crs, features = next(iter(places.values())).crs, []
    for point, row in zip(sample.points, rows, strict=True):
        if place := places.get(point.picture):
            x, y = np.reshape(np.array(place.transform), (2, 3)) @ [point.x + 0.5, point.y + 0.5, 1]
            if crs and place.crs and place.crs != crs:
                with quiet_gdal():
                    from rasterio.warp import transform

                    (x,), (y,) = transform(place.crs, crs, [x], [y])
            geometry = {"type": "Point", "coordinates": [x, y]}
            properties = dict(zip(header, row, strict=True))
            features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    with writing(folder / MAP) as path:
        write_features(path, features, crs=crs_member(crs))


def word_for(answer: int | None, groups: Sequence[Group]) -> str:
    """Text that `answer_of` reads as this answer."""
    if answer is None:
        return ""
    name = next((as_text(one.name) for one in groups if one.id == answer and one.name), "")
    words = _WORDS.get(answer, (name, str(answer), f"group {answer}"))
    return next((word for word in words if answer_of(word, groups) == answer), words[-1])


def answer_of(text: str, groups: Sequence[Group]) -> int | None:
    """By a name in any letter case, or an id. None for no text, and for an unknown one."""
    known = {word: answer for answer, words in _WORDS.items() for word in words}
    known |= {f"{prefix}{one.id}": one.id for one in groups for prefix in ("", "group ")}
    known |= {folded(one.name): one.id for one in groups if one.name}
    exact = {one.name: one.id for one in groups if one.name}
    return exact.get(text, known.get(folded(text), known.get(str(_whole(text)))))


def answers_of(rows: Sequence[Row], groups: Sequence[Group]) -> list[int | None]:
    """Raises InputError at the first that is unknown."""
    answers = {text: answer_of(text, groups) for text in {row.truth for row in rows}}
    for row in rows:
        if row.truth and answers[row.truth] is None:
            known = ", ".join(
                f"{one.id} or {one.name!r}" if one.name else str(one.id) for one in groups
            )
            raise InputError(
                f"{row.where}: no group is called {row.truth!r}; give {known}, 'other' or '?'"
            )
    return [answers[row.truth] for row in rows]


def holds_points(path: Path) -> bool:
    """Whether this is a table, or shapes that have our columns."""
    if not path.is_file():
        return False
    if not holds_shapes(path):
        return suffix(path) in (".csv", ".tsv", ".txt", ".xlsx", ".xls")
    try:
        shapes = read_shapes(path)
    except InputError:
        return False
    return bool(shapes) and {"input", *_NEEDED} <= {*map(folded, shapes[0].attributes)}


def read_points(path: Path) -> list[Row]:
    """Raises InputError, with the cause alone."""
    rows = []
    for where, cells in _of_shapes(path) if holds_shapes(path) else _of_table(path):
        place = {name: _whole(cells.get(name) or ("0" if name == "z" else "")) for name in "xyz"}
        x, y, z = place.values()
        if x is None or y is None or z is None:
            name = next(name for name in place if place[name] is None)
            raise InputError(
                f"{where}: {name} must be a whole number of pixels, not {cells.get(name, '')!r}"
            )
        rows.append(Row(where, cells.get("input", ""), x, y, z, cells.get("truth", "")))
    return rows


def pictures_of(rows: Sequence[Row], inputs: Mapping[str, str]) -> list[str | None]:
    """Each row's result's folder, by its input, or else by a part of that which is its alone."""
    parts = [{name, Path(own).name, stem(Path(own)), ""} for name, own in inputs.items()]
    uses = Counter(part for some in parts for part in some)
    known = {
        p: name for name, some in zip(inputs, parts, strict=True) for p in some if uses[p] == 1
    }
    known |= {own.strip(): name for name, own in inputs.items()}
    return [known.get(row.input) or known.get(Path(row.input).name or "/") for row in rows]


def places_of(rows: Sequence[Row], design: Design) -> list[tuple[str | None, int, int, int]]:
    pictures = pictures_of(rows, design.inputs)
    return [(name, row.x, row.y, row.z) for name, row in zip(pictures, rows, strict=True)]


def _of_table(path: Path) -> Iterator[tuple[str, dict[str, str]]]:
    data = path.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        from dpseg.table.workbook import read_sheet

        header, *rows = read_sheet(data, None, []).rows
    else:
        header, *rows = split_rows(decode(data, []), comments=False).rows
    names = list(map(folded, header.cells))
    if missing := [name for name in _NEEDED if name not in names]:
        raise InputError(f"it has no column {missing[0]!r}; points need input, x, y and truth")
    for line, cells in rows:
        yield f"line {line}", dict(zip(names, cells, strict=False))


def _of_shapes(path: Path) -> Iterator[tuple[str, dict[str, str]]]:
    def text(value: Any) -> str:
        return "" if value is None or value != value else str(value).strip()

    for number, shape in enumerate(read_shapes(path), 1):
        yield f"point {number}", {folded(key): text(v) for key, v in shape.attributes.items()}


def _whole(text: str) -> int | None:
    """A spreadsheet may have added zeros after a decimal mark."""
    found = re.fullmatch(r"([0-9]{1,9})(?:[.,]0{1,2})?", text)
    return int(found[1]) if found else None
