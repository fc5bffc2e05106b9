import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from dpseg.errors import InputError
from dpseg.table import read_table

VALUES = [[1.5, -2.25], [1234.75, 0.5], [-3.125, 4.0]]
ROWS = "1.5,-2.25\n1234.75,0.5\n-3.125,4\n"
CLEAN = "x,é\n" + ROWS
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", "   ", " , ", ",\t")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", ",,,\n", "\n,\n\n")),
        CONTINENTAL,
        CONTINENTAL.replace(";", " "),
        CONTINENTAL.replace("1234", "1.234"),
        CONTINENTAL.replace("1234", "1\xa0234"),
        "sep=;\n" + CONTINENTAL,
        CLEAN.replace("1234.75", '"1,234.75"').replace("-", "−"),
        "Survey of 2024\n\n" + CLEAN,
        "Survey,\nYear,2024\n" + CLEAN,
        "Survey 2024\n" + CLEAN.replace(",", " "),
        "x,é\n(cm),(kg)\n" + ROWS,
        "# x,é\n" + ROWS + "# 7,8\n",
        "x,é,\n" + ROWS,
        "x,é\n" + ROWS.replace("\n", ",\n"),
        ",x,é\n0,1.5,-2.25\n1,1234.75,0.5\n2,-3.125,4\n",
        '"x" "é"\n"1" 1.5 -2.25\n"2" 1234.75 0.5\n"3" -3.125 4\n',
        'name,x,é\n"Lee, A;\nB",1.5,-2.25\n#ff8800,1234.75,0.5\n,-3.125,4\n',
        "room\tx\té\nA 1 B\t1.5\t-2.25\nA 2 B\t1234.75\t0.5\nA 3 B\t-3.125\t4\n",
    ],
)
def test_same_table_however_it_is_saved(read, content):
    table = read(content)
    assert (table.values.tolist(), table.columns) == (VALUES, ("x", "é"))


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("0,1\n" + ROWS, "line 1 is taken as the header"),
        (",0,1\n0,1.5,-2.25\n1,1234.75,0.5\n2,-3.125,4\n", "numbers the rows"),
        ("land,2020,2021\na,1.5,-2.25\nb,1234.75,0.5\nc,-3.125,4\n", "'land' holds no numbers"),
        ("Survey\n" + ROWS, "left out (line 1)"),
    ],
)
def test_what_is_left_out_is_noted(read, content, note):
    table = read(content)
    assert table.values.tolist() == VALUES and note in " ".join(table.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.5", "O.5"), "line 3, column 'é': 'O.5' is not a plain number"),
        (ROWS.replace("1.5", "l.5"), "line 1, column 1: 'l.5'"),
        (CLEAN.replace("1.5", "#N/A"), "line 2, column 'x': the value is missing"),
        (CLEAN.replace("1.5,-2.25", "NA,NA"), "line 2.*missing"),
        (CLEAN.replace("0.5", ""), "line 3.*missing"),
        (CLEAN.replace("0.5", "inf"), "line 3"),
        (CLEAN.replace("0.5", "1_0"), "line 3"),
        (CLEAN.replace("0.5", "1e999"), "line 3.*too large"),
        ("about " + ROWS.replace(",", "\t"), "line 1, column 1: 'about 1.5'"),
        ("about " + ROWS.replace(",", " "), "line 1: expected 2 cells"),
        (CLEAN + "7\n", "line 5: expected 2 cells, found 1"),
        ("7\n" + ROWS, "line 1: expected 2 cells"),
        (CLEAN + "7,8,9\n", "line 5: expected 2 cells, found 3"),
        (CLEAN + CLEAN, "line 5.*'x'"),
        (CONTINENTAL.replace("0,5", "0.5"), "line 3.*decimal mark"),
        ("x;y\n1.234;5\n987;6\n", "line 2.*decimals or thousands"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "line 2: 4 cells, but line 1 names 2"),
        ("x\n1,5\n2,75\n", "commas mark decimals"),
        ("x,y\n1,5%\n2,7%\n", "line 2.*'5%'"),
        ("n,x\na,1\nb,2\nTotal,3\n", "line 4.*Total"),
        ('x,n\n1,"a\n2,b\n', "line 2.*quote"),
        ("x,y\n", "no column holds numbers"),
        ("\n", "no rows"),
        (b"PK\x03\x04", "save the table as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
    ],
)
def test_fault_names_its_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read(content)


@given(
    arrays(
        float, st.tuples(st.integers(1, 5), st.integers(1, 4)), elements=st.floats(-1e300, 1e300)
    ),
    st.sampled_from(" ,;\t"),
)
def test_savetxt_round_trip(tmp_path_factory, values, delimiter):
    path = tmp_path_factory.mktemp("table") / "values.txt"
    np.savetxt(path, values, delimiter=delimiter)
    assert_array_equal(read_table(path).values, values)


def test_npy(tmp_path):
    np.save(tmp_path / "a.npy", np.arange(3))
    assert read_table(tmp_path / "a.npy").values.tolist() == [[0], [1], [2]]
    np.save(tmp_path / "a.npy", np.array([("a", 1.5)], [("name", "U1"), ("x", float)]))
    assert read_table(tmp_path / "a.npy").columns == ("x",)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        ([{}], "Python objects"),
        ([[1, np.nan]], "row 1, column 2"),
        ([[[1]]], "shape"),
        ([1j], "real"),
    ],
)
def test_unusable_npy(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / "a.npy")


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_table(tmp_path / "absent.csv")
