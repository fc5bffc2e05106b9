"""A whole output folder's objects.csv: its images' tables one below the other, as a stream."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from dpseg.report.edits import OBJECTS, edited
from dpseg.report.folder_tables import common_unit, converted
from dpseg.report.stored import Stored
from dpseg.report.tables import csv_lines
from dpseg.sources.names import inert

if TYPE_CHECKING:
    import numpy as np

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
    yield csv_lines([[*header, "folder"]])
    for result in results:
        source, (columns, blocks) = inert(result.record["input"]), _opened(result)
        start, end = csv_lines([[source, ""]])[:-1], csv_lines([["", result.name]])
        for lines in blocks:
            first = dict(zip(columns, next(csv.reader(lines)), strict=True))
            if columns == header[1:] and converted(first, unit) is first:  # No need to parse them
                yield "".join(start + line[:-1] + end for line in lines)
            else:
                rows = (converted(row, unit) for row in csv.DictReader(lines, columns))
                yield csv_lines([source, *map(row.get, header[1:]), result.name] for row in rows)


def sizes_png(results: Sequence[Stored], software: str) -> bytes:
    """The histogram of the diameters that are in the commonest unit."""
    import numpy as np
    from PIL import Image, PngImagePlugin

    from dpseg.report.charts import size_plot

    wanted = common_unit(results)
    found = [
        (*_diameters(columns, lines, wanted), result.name)
        for result in results
        for columns, blocks in [_opened(result)]
        for lines in blocks
    ]
    counts = Counter[str]()
    for diameters, its, _ in found:
        counts[its] += len(diameters)
    unit = max(counts, key=counts.__getitem__, default="")
    shown = [(diameters, name) for diameters, its, name in found if its == unit]
    images = len({name for _, name in shown})
    title = f"The objects of {images:,} image{'s' * (images != 1)}"
    if others := counts.total() - counts[unit]:
        title += f"; {others:,} in other units are left out"
    plot = size_plot(np.concatenate([[], *(diameters for diameters, _ in shown)]), unit, title)
    file, about = io.BytesIO(), PngImagePlugin.PngInfo()
    about.add_text("Software", software)
    Image.fromarray(plot).save(file, "PNG", pnginfo=about)
    return file.getvalue()


def _diameters(columns: list[str], lines: list[str], unit: str) -> tuple["np.ndarray", str]:
    """In this unit if theirs converts, and the unit of area or volume that they are then in."""
    import numpy as np

    name = "equivalent_diameter"
    own = next(csv.DictReader(lines, columns))["unit"]
    one = converted({"unit": own, name: "1"}, unit)
    values = np.loadtxt(
        lines, np.float32, None, ",", usecols=columns.index(name), ndmin=1, quotechar='"'
    )
    return values * np.float32(one[name]), one["unit"]


def _opened(result: Stored) -> tuple[list[str], Iterator[list[str]]]:
    """An image's columns, and its rows in blocks of lines."""

    def parts() -> Iterator[list[str]]:
        with (result.path / OBJECTS).open(encoding="utf-8", errors="replace", newline="") as file:
            yield next(csv.reader(file))
            yield from iter(lambda: file.readlines(_BLOCK), [])

    stream = parts()
    return next(stream), stream
