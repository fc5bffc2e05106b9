"""Tell a table's parts apart: titles, the header, the rows, totals, and the columns of numbers.

Whatever is left out is named in a note, and a row that holds data is never left out.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dpseg.errors import InputError
from dpseg.table.numbers import Column, is_missing, is_number, is_numeric
from dpseg.table.rows import WHITESPACE, Row, Sheet

_SAMPLED_ROWS = 1000  # That decide which columns hold numbers
_UNNAMED = re.compile(r"|Unnamed: \d+")
_BASE = (
    r"[pnuµμmckMG]?(?:m|g|s|l|L|mol|V|A|W|J|N|Pa|Hz|eV)|px|pix(?:els?)?|vox(?:els?)?|microns?"
    r"|min|h|hrs?|d|days?|y(?:ea)?rs?|sec|deg(?:rees?)?|rad(?:ians?)?|°[CF]?|K|ppm|ppb|ha|ft|in|lbs?"
    r"|%|‰|percent|counts|a\.? ?u\.?|arb\.?(?: units?)?|AU|DN|ADU|RFU|ratio|fraction"
    r"|unitless|dimensionless|none|gr[ae]y(?: levels?)?|(?:float|u?int)\d*|double|str(?:ing)?|text"
)
_POWER = rf"(?:sq\.? ?)?(?:{_BASE})(?:\^?-?[123]|[²³])?"
_UNIT = re.compile(rf"[-–—1]|[(\[].*[)\]]|units?:?|(?:1?/)?{_POWER}(?:[/·* ]{_POWER})*")
_SUMMARY = re.compile(
    r"((grand|sub|column) ?)?(totals?|sums?)( .*)?|summe|gesamt(summe)?|somme|totale|suma|totaal"
    r"|mean|average|avg|median|min(imum)?|max(imum)?|count|sd|std|st\.? ?dev"
    r"|standard deviation|∑|Σ",
    re.IGNORECASE,
)
_MOST_ROWS = 8  # Closing rows that may be summaries
_FEWEST_SUMMED = 5  # Among fewer rows, a last one may equal their sum by chance.


def find_columns(sheet: Sheet, notes: list[str]) -> tuple[list[int], list[Column]]:
    """The line number of each row of data, and the columns that hold anything."""
    width, numeric = _shape(sheet.rows)
    header, body = _split_header(sheet, width, numeric, notes)
    if summaries := labelled_summaries(body):
        notes.append(
            f"closing rows of totals or the like are left out ({_lines(body[-summaries:])})"
        )
        body = body[:-summaries]
    cells = _rectangle(body, width, sheet.delimiter)
    names = header or [""] * width
    if (
        header and len(header) == width - 1 and any(cells[-1])
    ):  # R writes no header for its row names.
        if 0 in numeric and not _is_index(cells[0]):
            raise InputError(f"line {body[0].line}: {width} cells under {len(header)} names")
        names = ["", *header]
    names = [*names, *[""] * width]

    columns = []
    for place, column in enumerate(cells):
        name = " ".join(names[place].split())
        label = f"column {name!r}" if name else f"column {place + 1}"
        if header and place == 0 and _UNNAMED.fullmatch(name) and _is_index(column):
            notes.append("the unnamed first column numbers the rows: left out")
            columns.append(Column(name or label, "", column, place, False))
        elif any(column) or name:
            columns.append(
                Column(name or label, label, column, place, place in numeric or is_numeric(column))
            )
        elif header is None:
            notes.append(f"{label} is empty: left out")
    if not any(column.numeric for column in columns):
        raise InputError("no column holds numbers, but for one that numbers the rows")
    if skipped := [row for row in sheet.comments if row.line > body[0].line]:
        notes.append(f"comments among the rows are left out ({_lines(skipped)})")
    return [row.line for row in body], columns


def _shape(rows: list[Row]) -> tuple[int, list[int]]:
    """The usual number of cells in a row of data, and the places of those that are numbers."""
    sample = rows[:: len(rows) // _SAMPLED_ROWS + 1]
    sample = [row for row in sample if any(is_numeric([cell]) for cell in row.cells)]
    if sample:
        # Reversed, so that a tie goes to the rows and not to a title.
        width = Counter(len(row.cells) for row in reversed(sample)).most_common(1)[0][0]
        columns = zip(*(row.cells for row in sample if len(row.cells) == width), strict=True)
        if numeric := [place for place, cells in enumerate(columns) if is_numeric(cells)]:
            return width, numeric
    shown = " ".join(rows[-1].cells)[:40]
    raise InputError(f"no column holds numbers (line {rows[-1].line} reads {shown!r})")


def _split_header(
    sheet: Sheet, width: int, numeric: list[int], notes: list[str]
) -> tuple[list[str] | None, list[Row]]:
    """The header's cells, if there is a header, and the rows of data."""
    rows = sheet.rows

    def values(row: Row) -> list[str]:
        return [row.cells[place] for place in numeric if place < len(row.cells)]

    def is_whole(row: Row) -> bool:
        return len(row.cells) > numeric[-1] and all(map(is_number, values(row)))

    def is_header(row: Row) -> bool:
        named = [cell for cell in row.cells if re.match(r"[^-=(\[]", cell)]  # Not rules or units.
        fits = len(named) >= max(1, len(numeric) - 1, min(2, len(numeric)))
        fits = fits and width - 1 <= len(row.cells) and not any(row.cells[width:])
        return fits and not holds_data(row)

    def holds_data(row: Row) -> bool:
        if len(row.cells) != width and 0 in numeric and not is_numeric(row.cells[:1]):
            # A title, even with a year in it, unless it has a whole row's worth of numbers.
            return sum(map(is_number, row.cells)) >= max(2, len(numeric))
        gaps = all(map(is_missing, values(row))) and any(values(row))
        return gaps or any(is_numeric([cell]) for cell in values(row))

    first = next((i for i, row in enumerate(rows) if is_whole(row)), None)
    if first is None:
        first = next((i for i, row in enumerate(rows) if holds_data(row)), 0)
    headers = [i for i in range(first) if is_header(rows[i])]
    top = next((i for i in range(first) if holds_data(rows[i])), first)
    if not headers and _has_numbers_for_names(rows[top:], numeric):
        notes.append(f"line {rows[top].line} is taken as the header")
        headers, first = [top], top + 1
    elif not headers and _is_a_scale(values(rows[top])):
        notes.append(
            f"line {rows[top].line} is taken as data; if it is a header, reword its numbers"
        )
    below = headers[-1] + 1 if headers else 0
    # A faulty row above the first whole one is still data, so that its fault is reported.
    while headers and below < first and is_units(values(rows[below])):
        below += 1
    first = next((i for i in range(below, first) if holds_data(rows[i])), first)
    header = names_among([rows[i] for i in headers], numeric) if headers else None
    if titles := [row for row in rows[:first] if row is not header]:
        if header is None:
            _check_title(titles[-1], rows[first:], sheet.delimiter)
        notes.append(f"text above the rows is left out ({_lines(titles)})")
    if header is None:
        above = [row for row in sheet.comments if row.line < rows[first].line]
        if above and len(above[-1].cells) == width and is_header(above[-1]):
            header = above[-1]
    return header.cells if header else None, rows[first:]


def _has_numbers_for_names(rows: list[Row], numeric: list[int]) -> bool:
    """Whether the first row is pandas' 0, 1, 2, …, years or wavelengths, unlike the rows below."""
    names = rows[0].cells[numeric[0] :] or [""]
    below = [cell for row in rows[1:_SAMPLED_ROWS] for cell in row.cells[numeric[0] :]]
    below = [cell for cell in below if is_number(cell)]
    counting = [str(i) for i in range(len(names))]
    if below and len(names) > 1 and names[0] == "" and names[1:] == counting[:-1]:
        return True
    if below and names == counting:
        return len(names) > 1 and not all(cell.lstrip("-").isdigit() for cell in below)
    if _is_a_scale(own := [cell for i, cell in enumerate(rows[0].cells) if i in numeric]):
        values = np.array([_value(cell) for cell in below])
        low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
        if np.mean([not 2 * low - high <= _value(cell) <= 2 * high - low for cell in own]) > 0.5:
            return len(rows) > _FEWEST_SUMMED
    is_year = re.compile(r"(19|20)\d\d").fullmatch
    years = len(names) > 1 and all(map(is_year, names)) and all(a < b for a, b in pairwise(names))
    return years and 2 * sum(bool(is_year(cell)) for cell in below) < len(below)


def _is_a_scale(cells: Sequence[str]) -> bool:
    """Whether three numbers or more only rise or only fall, as wavelengths, times or doses do."""
    steps = np.diff([_value(cell) for cell in cells])
    return len(steps) > 1 and bool((steps > 0).all() or (steps < 0).all())


def _value(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _check_title(title: Row, body: list[Row], delimiter: str) -> None:
    """A header that does not fit is no title: decimal commas may have split the numbers."""
    names, cells = sum(map(bool, title.cells)), len(body[0].cells)
    halves = delimiter == "," and cells == 2 and all(row.cells[-1].isdigit() for row in body)
    if (names > 1 and delimiter != WHITESPACE) or (halves and len(title.cells) == 1):
        hint = "; if commas mark decimals, use points instead" if delimiter == "," else ""
        raise InputError(
            f"line {body[0].line}: {cells} cells, but line {title.line} names {names}{hint}"
        )


def _rectangle(body: list[Row], width: int, delimiter: str) -> list[tuple[str, ...]]:
    """The columns. Rows may differ in length only by empty cells at their end."""
    ends = (row.cells for row in body if len(row.cells) == width)
    needed = width if any(cells[-1] for cells in ends) else width - 1
    for row in body:
        if len(row.cells) < needed or any(row.cells[width:]):
            shown = delimiter.join(row.cells)[:40]
            raise InputError(
                f"line {row.line}: expected {needed} cells, found {len(row.cells)} in {shown!r}"
            )
    return list(zip(*([*row.cells, ""][:width] for row in body), strict=True))


def _is_index(cells: Sequence[str]) -> bool:
    return all(map(str.isdecimal, cells)) and (cells[0] == "0" or len(set(cells)) == len(cells))


def _lines(rows: list[Row]) -> str:
    first = f"line {rows[0].line}"
    return first if len(rows) == 1 else f"{first} and {len(rows) - 1} more"


def is_unit(cell: str) -> bool:
    return any(_UNIT.fullmatch(spelling) for spelling in (cell, cell.lower()))


def is_units(cells: Sequence[str]) -> bool:
    """Whether these cells are units, even if some are "1" or "-", which pass for data."""
    filled = [cell for cell in cells if cell]
    return all(map(is_unit, filled)) and bool(set(filled) - {"1"})


def names_among(rows: Sequence[Row], numeric: Sequence[int]) -> Row:
    """The row that gives most columns a name of their own. On a tie, the lowest."""

    def names(row: Row) -> tuple[int, int]:
        own = {row.cells[place] for place in numeric if place < len(row.cells)} - {""}
        return sum(not is_unit(cell) for cell in own), sum(map(bool, row.cells))

    units = [row for row in rows[1:] if is_units(row.cells)]
    return max((row for row in reversed(rows) if row not in units), key=names)


def labelled_summaries(body: Sequence[Row]) -> int:
    """How many of the last rows have a label such as "Total" or "Mean" that no other row has."""
    count = 0
    for row in body[: -_MOST_ROWS - 1 : -1]:
        labels = {
            (place, cell)
            for place, cell in enumerate(row.cells)
            if _SUMMARY.fullmatch(cell.rstrip(": "))
        }
        for other in body[: -count - 1] if labels else ():
            labels = {(at, cell) for at, cell in labels if other.cells[at : at + 1] != [cell]}
        if not labels or count == len(body) - 1:
            break
        count += 1
    return count


def ends_in_sums(values: np.ndarray) -> bool:
    """Whether each value in the last row of (N, D) is its column's sum, and far beyond the rest."""
    filled = np.isfinite(values[-1])
    if len(values) <= _FEWEST_SUMMED or not filled.any():
        return False
    last, above = values[-1, filled], np.nan_to_num(values[:-1, filled])
    sums, largest = above.sum(axis=0), np.abs(above).max(axis=0)
    rounding = 0.002 * np.abs(above).sum(axis=0)
    return bool((np.abs(last - sums) <= rounding).all() and (np.abs(last) > 2 * largest).any())
