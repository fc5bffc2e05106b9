"""Read a sheet of an .xlsx workbook as rows of text, through openpyxl."""

import re
import warnings
import zipfile
from collections.abc import Container
from io import BytesIO
from typing import Any

from dpseg.errors import InputError, SettingError, WarningNote, missing_extra
from dpseg.table.rows import Row, Sheet, check_width

_MOST_UNPACKED = 10**9  # Bytes


def read_sheet(data: bytes, wanted: str | None, notes: list[str]) -> Sheet:
    """The sheet of that name or number from 1; by default the first with a table of numbers."""
    _check_archive(data)
    try:
        import openpyxl
    except ImportError:
        raise InputError(missing_extra("formats", "a workbook")) from None
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops
            book = openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True)
            sheets = book.worksheets
            sheet = _default(sheets) if wanted is None else _named(sheets, wanted)
            unsaved = _unsaved(openpyxl, data, sheet)
            rows = _rows(sheet, unsaved)
    except (InputError, SettingError, MemoryError):
        raise
    except Exception as error:  # Damaged XML fails in many ways.
        raise InputError("the workbook is damaged") from error
    if wanted is None and len(sheets) > 1:
        notes.append(f"sheet {sheet.title!r} is read, of {_titles(sheets)}; --sheet takes another")
    if unsaved:
        (line, column), *_ = unsaved
        letters = dict.fromkeys(openpyxl.utils.get_column_letter(place) for _, place in unsaved)
        first = f"{openpyxl.utils.get_column_letter(column)}{line}"
        notes.append(
            WarningNote(
                f"{len(unsaved):,} formulas from cell {first} on, in column {', '.join(letters)}, "
                "have no saved value and count as missing; save the workbook from a spreadsheet"
            )
        )
    if not rows:
        raise InputError(f"sheet {sheet.title!r} is empty")
    return Sheet(rows, [], "\t")


def _check_archive(data: bytes) -> None:
    try:
        members = zipfile.ZipFile(BytesIO(data)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError("the workbook is damaged or cut off") from None
    if "xl/workbook.xml" not in (member.filename for member in members):
        raise InputError("this archive is no .xlsx workbook; save the table as CSV or .xlsx")
    if sum(member.file_size for member in members) > _MOST_UNPACKED:
        raise InputError("the workbook unpacks to more than the limit of 1 GB; save it as CSV")


def _default(sheets: list[Any]) -> Any:
    def has_numbers(sheet: Any) -> bool:
        sheet.reset_dimensions()
        rows = sheet.iter_rows(max_row=100, values_only=True)
        return sum(any(type(value) in (int, float) for value in row) for row in rows) >= 5

    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    return next(filter(has_numbers, visible), visible[0])


def _named(sheets: list[Any], wanted: str) -> Any:
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, start=1)}
    by_name |= {sheet.title.casefold(): sheet for sheet in sheets}
    if wanted.casefold() not in by_name:
        raise SettingError(f"--sheet: there is no sheet {wanted!r}; there are {_titles(sheets)}")
    return by_name[wanted.casefold()]


def _titles(sheets: list[Any]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)


def _unsaved(openpyxl: Any, data: bytes, sheet: Any) -> dict[tuple[int, int], None]:
    """The line and column, from 1, of each formula that no spreadsheet has worked out.

    Libraries save no value for one, or like XlsxWriter save 0 and ask for a calculation on load.
    """
    with zipfile.ZipFile(BytesIO(data)) as archive:
        sheets = (name for name in archive.namelist() if re.match(r"xl/worksheets/.*xml$", name))
        if not any(re.search(rb"<(\w+:)?f[ >/]", archive.read(name)) for name in sheets):
            return {}
        stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    formulas = openpyxl.load_workbook(BytesIO(data), read_only=True)[sheet.title]
    saved = {}
    for one in (formulas, sheet):
        one.reset_dimensions()
    for row in zip(formulas.iter_rows(), sheet.iter_rows(), strict=True):
        for cell, result in zip(*row, strict=True):
            if cell.data_type == "f" and (result.value is not None or result.data_type != "str"):
                saved[cell.row, cell.column] = result.value
    worked_out = not stale or any(saved.values())
    return {at: None for at, value in saved.items() if value is None or not worked_out}


def _rows(sheet: Any, unsaved: Container[tuple[int, int]]) -> list[Row]:
    """The rows that hold anything, all of one length, without the empty columns around them."""
    sheet.reset_dimensions()  # Some writers state a wrong size.
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [
            "" if value is None or (line, column) in unsaved else str(value).strip()
            for column, value in enumerate(values, start=1)
        ]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            check_width(len(cells))
            rows.append(Row(line, cells))
    width = max((len(row.cells) for row in rows), default=0)
    margin = min((next(i for i, c in enumerate(row.cells) if c) for row in rows), default=0)
    return [Row(line, (cells + [""] * width)[margin:width]) for line, cells in rows]
