"""Read a table: the values of the clean file, or an error that names the line and the cause."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import numpy as np

from dpseg.errors import InputError, WarningNote
from dpseg.table.layout import ends_in_sums, find_columns
from dpseg.table.numbers import Column, parse_columns
from dpseg.table.rows import check_width, decode, split_rows
from dpseg.table.selection import chosen, identifier_notes
from dpseg.table.workbook import read_sheet

WIDEST = 256  # An iteration's cost grows with the cube of the columns.
_FEWEST, _MOST = 2, 16  # Principal components of a very wide table


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of data in a file.

    Attributes:
        rows: (N, D) float64 of the columns to cluster; NaN where a value is missing.
        complete: (N,) the rows that had no gap.
        columns: The names of the D columns.
        source: Every column of the file, clustered or not, as it was written.
        notes: Remarks on what was left out.
    """

    rows: np.ndarray
    complete: np.ndarray
    columns: tuple[str, ...]
    source: tuple[Column, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def values(self) -> np.ndarray:
        """The complete rows, which are the ones to fit."""
        return self.rows[self.complete]


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] = (),
    ignore: Sequence[str] = (),
    sheet: str | None = None,
) -> Table:
    """Read delimited text, an .xlsx workbook or a .npy file; the content tells which.

    Raises:
        InputError: With one line, "<path>: <cause>".
        SettingError: If there is no such column or sheet.
    """
    notes: list[str] = []
    try:
        data = Path(path).read_bytes()
        is_workbook = data.startswith(b"PK\x03\x04")
        if sheet is not None and not is_workbook:
            notes.append("it is no workbook, so --sheet is ignored")
        if data.startswith(np.lib.format.MAGIC_PREFIX):
            found = _npy_columns(data)
            used = chosen(found, columns, ignore, notes)
            rows = np.column_stack([column.cells for column in used]).astype(np.float64)
        else:
            text = (
                read_sheet(data, sheet, notes) if is_workbook else split_rows(decode(data, notes))
            )
            lines, found = find_columns(text, notes)
            used = chosen(found, columns, ignore, notes)
            rows = parse_columns(lines, used, text.delimiter, notes)
            if ends_in_sums(rows):
                notes.append(f"line {lines[-1]} holds the columns' totals: left out")
                rows, found = rows[:-1], [c._replace(cells=c.cells[:-1]) for c in found]
        return _table(rows, used, found, bool(columns), notes)
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def _table(
    rows: np.ndarray, used: list[Column], found: list[Column], told: bool, notes: list[str]
) -> Table:
    """`told` is whether the user chose the columns, which are then not questioned."""
    known = np.isfinite(rows)
    kept = told | (known.sum(axis=0) >= known.sum(axis=0).max() / 2)
    for column in (column for column, keep in zip(used, kept, strict=True) if not keep):
        notes.append(f"{column.label} has values in under half of the rows: left out")
    names = tuple(column.name for column, keep in zip(used, kept, strict=True) if keep)
    rows, known = np.where(known, rows, np.nan)[:, kept], known[:, kept]
    complete = known.all(axis=1)
    notes += _gap_notes(known, names)
    if not told:
        notes += identifier_notes(names, rows)
    if len(names) > WIDEST:
        rows, share = principal_components(rows, complete)
        rows[~known.any(axis=1)] = np.nan
        notes.append(
            f"{len(names):,} columns are over {WIDEST}, so their first {rows.shape[1]} principal "
            f"components are clustered, which hold {share:.0%} of the variance"
        )
        names = tuple(f"component {number + 1}" for number in range(rows.shape[1]))
    return Table(np.ascontiguousarray(rows), complete, names, tuple(found), tuple(notes))


def _gap_notes(known: np.ndarray, names: Sequence[str]) -> list[str]:
    gaps, empty = int((~known.all(axis=1)).sum()), int((~known.any(axis=1)).sum())
    worst = names[known.sum(axis=0).argmin()]
    if gaps == len(known):
        raise InputError(
            f"every row lacks a value, most often in {worst!r}; --ignore leaves it out"
        )
    if not gaps:
        return []
    note = (
        f"{gaps:,} of {len(known):,} rows lack a value, most often in {worst!r}; "
        "they are not fitted, but are labelled from the values that they have"
    ) + f", or 0 for the {empty:,} with none" * (empty > 0)
    return [WarningNote(note) if 2 * gaps > len(known) else note]


def _npy_columns(data: bytes) -> list[Column]:
    try:
        array = np.load(BytesIO(data), allow_pickle=False)
    except Exception as error:  # A damaged header fails in Python's own parser, in many ways.
        raise InputError("the .npy file is damaged, cut off or holds Python objects") from error
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"an array of shape {array.shape} is not rows of numbers")
    if array.dtype.names and array.ndim == 1:
        fields = {name: array[name] for name in array.dtype.names if array[name].ndim == 1}
    else:
        array = array.reshape(len(array), -1)
        check_width(array.shape[1])
        fields = {f"column {place + 1}": cells for place, cells in enumerate(array.T)}
    columns = [
        Column(name, repr(name), cells, place, cells.dtype.kind in "buif")
        for place, (name, cells) in enumerate(fields.items())
    ]
    if not any(column.numeric for column in columns):
        raise InputError(f"values of type {array.dtype} are not real numbers")
    return columns


def principal_components(rows: np.ndarray, complete: np.ndarray) -> tuple[np.ndarray, float]:
    """The scores (N, n) of standardised rows, and the share of the variance that they hold.

    Components are kept if they stand above Marchenko and Pastur's edge for pure noise. Only the
    `complete` rows are fitted, and a gap in another counts as its column's mean.
    """
    from scipy.sparse.linalg import svds

    spread = rows[complete].std(axis=0)
    standard = np.nan_to_num((rows - rows[complete].mean(axis=0)) / np.where(spread, spread, 1))
    fitted = standard[complete]
    if min(fitted.shape) > 4 * _MOST and spread.any():
        _, singular, axes = svds(fitted, _MOST, random_state=0)
    else:
        _, singular, axes = np.linalg.svd(fitted, full_matrices=False)
    edge = np.sqrt(len(fitted)) + np.sqrt(np.count_nonzero(spread))
    kept = np.argsort(-singular)[: np.clip(np.count_nonzero(singular > edge), _FEWEST, _MOST)]
    share = np.square(singular[kept]).sum() / max(np.square(fitted).sum(), 1e-300)
    return standard @ axes[kept].T, float(share)
