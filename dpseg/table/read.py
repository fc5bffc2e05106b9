"""Reading a table: the values of the clean file, or an error that names the line and the cause."""

import os
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import numpy as np

from dpseg.errors import InputError
from dpseg.table.layout import find_columns
from dpseg.table.numbers import parse_columns
from dpseg.table.rows import decode, split_rows


@dataclass(frozen=True, eq=False)
class Table:
    """Finite float64 `values` (N, D), a name for each column, and remarks on what was left out."""

    values: np.ndarray
    columns: tuple[str, ...]
    notes: tuple[str, ...] = ()


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read delimited text or a .npy file; the content tells which.

    Raises:
        InputError: With one line, "<path>: <cause>".
    """
    try:
        data = Path(path).read_bytes()
        return _from_npy(data) if data.startswith(np.lib.format.MAGIC_PREFIX) else _from_text(data)
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def _from_text(data: bytes) -> Table:
    notes: list[str] = []
    sheet = split_rows(decode(data, notes))
    lines, columns = find_columns(sheet, notes)
    values = parse_columns(lines, columns, sheet.delimiter, notes)
    for column, numbers in zip(columns, values.T, strict=True):
        if len(numbers) >= 10 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all():
            notes.append(f"{column.label} only counts the rows, yet is used; consider removing it")
    return Table(values, tuple(column.name for column in columns), tuple(notes))


def _from_npy(data: bytes) -> Table:
    try:
        array = np.load(BytesIO(data), allow_pickle=False)
    except Exception as error:  # A damaged header fails in Python's own parser, in many ways.
        raise InputError("the .npy file is damaged, cut off or holds Python objects") from error
    names, notes = None, []
    if array.dtype.names and array.ndim == 1:
        fields = array.dtype.names
        names = tuple(name for name in fields if array.dtype[name].kind in "buif")
        notes = [
            f"field {name!r} is not a number: left out" for name in fields if name not in names
        ]
        array = np.transpose([array[name] for name in names])
    if array.dtype.kind not in "buif":
        raise InputError(f"values of type {array.dtype} are not real numbers")
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"an array of shape {array.shape} is not rows of numbers")
    values = np.ascontiguousarray(array.reshape(len(array), -1), np.float64)
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise InputError(f"row {row + 1}, column {column + 1}: {values[row, column]} is not finite")
    names = names or tuple(f"column {i + 1}" for i in range(values.shape[1]))
    return Table(values, names, tuple(notes))
