"""A whole output folder's objects.csv: its images' tables one below the other, as a stream."""

import csv
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from dpseg.report.edits import OBJECTS, edited
from dpseg.report.folder_tables import common_unit, converted
from dpseg.report.stored import Stored
from dpseg.report.tables import csv_lines
from dpseg.sources.names import inert

if TYPE_CHECKING:
    import numpy as np

_BEFORE_FOLDER = "solidity"  # Released columns keep their places, so later ones follow `folder`.
_BLOCK = 1 << 20  # Characters of whole lines that are held at once


def is_intact(result: Stored) -> bool:
    """Whether an image's table is there, and as it was written."""
    return (result.path / OBJECTS).is_file() and OBJECTS not in edited(result.path, result.record)


def objects_csv(results: Sequence[Stored]) -> Iterator[str]:
    """In parts, with every column that any image's table has."""
    header, unit = ["input"], common_unit(results)
    for result in results:
        columns, _ = _opened(result)
        for before, column in zip(["input", *columns], columns, strict=False):
            if column not in header:
                header.insert(header.index(before) + 1, column)
    later = len(header) - 1 - header.index(_BEFORE_FOLDER)  # They hold no text, and so no commas.
    names = header.copy()
    names.insert(len(header) - later, "folder")
    yield csv_lines([names])
    for result in results:
        source, (columns, blocks) = inert(result.record["input"]), _opened(result)
        start, folder = csv_lines([[source, ""]])[:-1], csv_lines([["", result.name]])[1:-1]
        for lines in blocks:
            first = dict(zip(columns, next(csv.reader(lines)), strict=True))
            if columns == header[1:] and converted(first, unit) is first:  # No need to parse them
                parts = (line[:-1].rsplit(",", later) for line in lines)
                yield "".join(",".join([start + one[0], folder, *one[1:]]) + "\n" for one in parts)
            else:
                own = {"input": source, "folder": result.name}
                rows = (converted(row, unit) | own for row in csv.DictReader(lines, columns))
                yield csv_lines(list(map(row.get, names)) for row in rows)


def columns_of(result: Stored, names: Sequence[str]) -> "np.ndarray":
    """(names, objects) from an image's table. An empty cell or a missing column gives NaN."""
    import numpy as np

    columns, blocks = _opened(result)
    places = [columns.index(name) if name in columns else None for name in names]
    parts = [np.empty((0, len(names)), np.float32)]
    for lines in blocks:
        cells = [
            [(place is not None and row[place]) or "nan" for place in places]
            for row in csv.reader(lines)
        ]
        parts.append(np.array(cells, np.float32))
    return np.concatenate(parts).T


def _opened(result: Stored) -> tuple[list[str], Iterator[list[str]]]:
    """An image's columns, and its rows in blocks of lines."""

    def parts() -> Iterator[list[str]]:
        with (result.path / OBJECTS).open(encoding="utf-8", errors="replace", newline="") as file:
            yield next(csv.reader(file))
            yield from iter(lambda: file.readlines(_BLOCK), [])

    stream = parts()
    return next(stream), stream
