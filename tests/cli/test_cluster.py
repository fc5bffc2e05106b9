import numpy as np
import pytest

from tests.pictures import read


@pytest.mark.parametrize("columns", [1, 2, 4])
def test_a_table_end_to_end(dpseg, here, columns):
    truth = np.repeat([2, 1], [40, 80])
    values = np.random.default_rng(0).normal(20 * truth[:, None], 1, (120, columns))
    np.savetxt("t.csv", values, delimiter=",", header=",".join(["$a_$"] * columns), comments="")
    code, (record,), err = dpseg("cluster t.csv --iters 60 --json --process mfm")
    assert (code, record["k"]["mode"], record["rows"]) == (0, 2, 120)
    assert "t.csv: K = 2" in err
    labels = np.loadtxt(record["outputs"]["labels"], delimiter=",", skiprows=1)
    assert np.array_equal(labels[:, 0], truth)
    assert record["clusters"][0]["mean"] == pytest.approx([20] * columns, abs=0.5)
    assert read(record["outputs"]["scatter"]).std() > 5


def test_a_bad_cell_is_one_line(dpseg, here):
    (here / "t.csv").write_text("x,y\n1,2\n3,oops\n5,6\n7,8\n")
    code, (record,), err = dpseg("cluster t.csv --json -q")
    assert (code, record["status"], err) == (1, "failed", f"error: {record['error']}\n")
    assert "t.csv" in err and "line 3" in err
    assert not (here / "dpseg-out").exists()
