"""Parse numbers as people write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dpseg.errors import InputError


class Column(NamedTuple):
    name: str
    label: str  # How a message refers to it; empty for row numbers, which need no more words
    cells: Sequence[Any]  # Text, unless they come from an array
    place: int  # In the file, from 0
    numeric: bool  # Whether it is meant to hold numbers

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Column) and self.place == other.place


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’\xa0\u202f\u2009]\d{{3}})+)"
    return re.compile(
        rf"[-+−–]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+−]?\d+|[dD][-+]\d+)?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_PLAIN = re.compile(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?")
_SPELLING = str.maketrans("−–dD", "--ee", " '’\xa0\u202f\u2009")
_MISSING = re.compile(
    r"|[-–—]+|[?.*]|<?n/?a>?|n\. ?[ad]\.?|n/?d|nat|null|nil|none|missing|unknown|undefined|\\N"
    r"|[-+]?(nan|inf|infinity|∞)|#(n/?[ad]|nv)|#.*[!?]|#+|err:\d+",
    re.IGNORECASE,
)
_SENTINELS = (-999, -9999, -99999, -999.9, -9999.9, -32768)  # Common stand-ins for a gap
_DECORATED = re.compile(
    r"[-+−]?[$€£¥(<>='] ?\"?[-+−]?[\d.,]+[)\"]?"  # $5, (5), <5, ="5"
    r"|[-+−]?[\d.,\s]*\d(\s?[-%‰$€£¥°]|\s[^\W\d]{1,3}|\s*#.*)"  # 5%, 5-, 5 kg
)


def is_number(cell: str) -> bool:
    return any(grammar.fullmatch(cell) for grammar in _GRAMMARS.values())


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether a column is meant to hold numbers, even if some are mistyped, missing or in units."""
    if len(cells) > 1 and all(map(_PLAIN.fullmatch, cells)):
        return True
    present = [cell for cell in cells if not is_missing(cell)]
    numbers = sum(is_number(cell) or bool(_DECORATED.fullmatch(cell)) for cell in present)
    return numbers > 0 and 3 * numbers >= len(present)


def parse_columns(
    lines: list[int], columns: list[Column], delimiter: str, notes: list[str]
) -> np.ndarray:
    """The values (N, D), NaN where one is missing. A table must keep to one decimal mark."""
    mark = _decimal_mark(lines, columns, delimiter, notes)
    values = np.column_stack([_parse(column.cells, mark) for column in columns])
    for row, place in np.argwhere(~np.isfinite(values)):
        label, cell = columns[place].label, columns[place].cells[row]
        if not is_missing(cell):
            raise InputError(f"line {lines[row]}, {label}: {_fault(cell, mark)}")
    values[np.isinf(values)] = np.nan
    for column, numbers in zip(columns, values.T, strict=True):
        least = np.fmin.reduce(numbers)
        if least in _SENTINELS and not ((least < numbers) & (numbers < least / 10)).any():
            numbers[numbers == least] = np.nan
            notes.append(f"{least:g} in {column.label} is taken to mark a missing value")
    return values


def _parse(cells: Sequence[str], mark: str) -> list[float]:
    """NaN where a cell is not a number."""
    if mark == "." and "_" not in "".join(cells):  # Python reads 1_0 as ten.
        with suppress(ValueError):
            return list(map(float, cells))
    group = "," if mark == "." else "."
    return [
        float(cell.translate(_SPELLING).replace(group, "").replace(mark, "."))
        if _GRAMMARS[mark].fullmatch(cell)
        else math.nan
        for cell in cells
    ]


def _fault(cell: str, mark: str) -> str:
    if _GRAMMARS[mark].fullmatch(cell):
        return f"{cell!r} is too large"
    if is_number(cell):
        return f"{cell!r} does not use the decimal mark {mark!r} as the rest of the table does"
    return f"{cell[:40]!r} is not a plain number"


def _decimal_mark(lines: list[int], columns: list[Column], delimiter: str, notes: list[str]) -> str:
    """Cells that can be read only one way decide; 1,234 and 1.234 can be read both ways."""
    if delimiter != ";" and not any("," in "".join(column.cells) for column in columns):
        return "."
    points = commas = 0
    doubtful: list[tuple[int, Column]] = []
    for column in columns:
        for row, cell in enumerate(column.cells):
            point, comma = (bool(_GRAMMARS[mark].fullmatch(cell)) for mark in ".,")
            points, commas = points + (point > comma), commas + (comma > point)
            if point and comma and ("." in cell or "," in cell):
                doubtful.append((row, column))
    if points or commas or not doubtful:
        return "," if commas > points else "."

    row, column = doubtful[0]
    cell = column.cells[row]
    mark = "," if "," in cell else "."
    # A decimal mark is in every cell of a column; a thousands separator only in the large ones.
    uniform = all(mark in other for other in column.cells)
    if delimiter != ";" or not uniform:
        raise InputError(
            f"line {lines[row]}, {column.label}: {mark!r} in {cell!r} may mark decimals or "
            "thousands; save the table with decimal points and without thousands separators"
        )
    notes.append(f"{mark!r} in numbers such as {cell} is read as the decimal mark")
    return mark
