"""Workbooks as libraries and instruments write them."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest

from dpseg.table.read import read_table


@pytest.mark.parametrize("saved", ["", "0"])
def test_formulas_with_no_saved_value_are_named_and_missing(tmp_path, saved):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    for row in [("a", "b", "ratio"), *((n % 3, n * n, f"=A{n}/B{n}") for n in range(2, 12))]:
        book.active.append(row)
    book.save(plain := tmp_path / "plain.xlsx")
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():  # XlsxWriter saves 0.
            new.writestr(
                name, re.sub(r"<v ?/>|<v></v>", f"<v>{saved}</v>", old.read(name).decode())
            )
    table = read_table(path)
    assert table.columns == ("a", "b")
    assert any("10 formulas from cell C2" in note for note in table.notes)


def test_wavelengths_are_a_header_or_a_note_says_that_they_were_not(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    for scale, rows, words in ((1, 9, "as the header"), (1000, 10, "is taken as data")):
        sheet = book.create_sheet(str(scale))
        sheet.append(["sample", 450, 550, 650])
        for values in np.random.default_rng(0).random((9, 3)) * scale:
            sheet.append(["leaf", *values])
        book.save(path)
        table = read_table(path, sheet=str(scale))
        assert len(table.rows) == rows and any(words in note for note in table.notes)
