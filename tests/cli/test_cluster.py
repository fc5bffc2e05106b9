from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from skimage.draw import ellipse
from sklearn.datasets import make_circles
from sklearn.metrics import adjusted_rand_score

from tests.pictures import read, save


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


def test_a_ring_is_one_group(dpseg, here):
    values, truth = make_circles((300, 150), noise=0.04, factor=0.4, random_state=0)
    np.save("t.npy", values)
    code, (record,), err = dpseg("cluster t.npy --iters 60 --json")
    assert code == 0 and record["k"]["mode"] > 4 and "2 groups" in err
    assert Path(record["outputs"]["groups"]).read_text().split() == ["group", *map(str, truth + 1)]
    assert [(g["id"], g["rows"], g["share"]) for g in record["groups"]] == [
        (1, 300, 2 / 3),
        (2, 150, 1 / 3),
    ]
    assert record["group_count"]["mode"] == 2 and record["group_count"]["posterior"]["2"] > 0.5
    right = read(record["outputs"]["scatter"])[:, 750:, :3]
    for group in record["groups"]:
        assert (right == list(bytes.fromhex(group["hex"][1:]))).all(axis=2).any()

    _, (record,), _ = dpseg("cluster t.npy --iters 20 --json --no-groups")
    assert not {"groups", "group_count"} & {*record, *record["outputs"]}
    assert not (here / "dpseg-out/t/groups.csv").exists()


def test_a_count_that_is_not_possible_gets_the_nearest_and_a_note(dpseg, here):
    (here / "t.csv").write_text("x,y\n" + "1,2\n3,9\n8,4\n" * 5)
    code, (record,), err = dpseg("cluster t.csv --iters 20 --json --groups 4")
    assert (code, len(record["groups"]), record["settings"]["groups"]) == (0, 3, 4)
    assert "note: t.csv: --groups 4 is not possible" in err


@pytest.mark.parametrize("bad", ["--groups 0", "--groups x", "--groups 2 --no-groups"])
def test_a_bad_count_is_a_usage_error(dpseg, here, bad):
    code, _, err = dpseg(f"cluster t.csv {bad}")
    assert code == 2 and "--groups" in err


@pytest.mark.parametrize(
    ("side", "options", "noted"), [(4, "", True), (4, "--prior-scale learn", False), (2, "", False)]
)
def test_many_tight_clusters_get_a_note_on_the_prior(dpseg, here, side, options, noted):
    centres = 9 * np.indices((side, side)).reshape(2, -1).T
    np.save("t.npy", np.random.default_rng(0).normal(centres.repeat(100, axis=0)))
    _, (record,), _ = dpseg(f"cluster t.npy --iters 60 --json --no-groups {options}")
    assert any("--prior-scale learn" in note for note in record["notes"]) == noted


def test_rows_with_gaps_are_labelled_and_all_can_be_joined_back(dpseg, here):
    truth = np.repeat([1, 2], [70, 50])
    values = np.random.default_rng(0).normal(truth[:, None] * [20, 0, -30], 1)
    table = pd.DataFrame(values, columns=["a", "b", "c"]).assign(label=range(120), note="=1+1")
    table.loc[::7, "a"] = table.loc[3::7, "c"] = table.loc[5, ["a", "b", "c"]] = np.nan
    table.to_csv("t.csv", index=False)
    code, (record,), _ = dpseg("cluster t.csv --iters 40 --json --ignore LABEL")
    truth[5] = 0
    assert (code, record["rows"], record["columns"]) == (0, 120, ["a", "b", "c"])
    assert [group["rows"] for group in record["groups"]] == [69, 50] and not record["warnings"]
    rows = pd.read_csv(record["outputs"]["rows"])
    assert rows["group"].tolist() == rows["dpseg_label"].tolist() == truth.tolist()
    assert rows["label"].tolist() == list(range(120)) and set(rows["note"]) == {"'=1+1"}
    assert np.allclose(rows["c"], table["c"], equal_nan=True)
    code, _, err = dpseg("cluster t.csv --columns z")
    assert code == 2 and "--columns: there is no column 'z'" in err


def test_our_own_objects_are_sorted_into_kinds(dpseg, here):
    rng, kinds = np.random.default_rng(0), np.arange(144) % 3
    picture = rng.normal(20, 3, (480, 480))
    for number, kind in enumerate(kinds):
        radii = np.array([(6, 6), (13, 13), (6, 14)][kind]) * rng.uniform(0.92, 1.08)
        centre = 40 * np.array(divmod(number, 12)) + rng.uniform(19, 21, 2)
        picture[ellipse(*centre, *radii, rotation=rng.uniform(0, 3))] += rng.normal(200, 4)
    save("cells.png", picture.clip(0, 255).astype(np.uint8))
    dpseg("segment cells.png --objects brightest --iters 30 --groups 2 --no-regions")
    _, (record,), _ = dpseg("cluster dpseg-out/cells/objects.csv --iters 60 --json")
    rows = pd.read_csv(record["outputs"]["rows"])
    truth = kinds[(rows["y"] // 40 * 12 + rows["x"] // 40).astype(int)]
    assert len(rows) == 144 and adjusted_rand_score(truth, rows["group"]) == 1


def test_chains_that_never_moved_get_a_note(dpseg):
    rows = np.random.default_rng(0).normal(size=(120, 20)) + 30 * (np.arange(120) % 2)[:, None]
    np.savetxt("apart.csv", rows, delimiter=",")
    (record,) = dpseg("cluster apart.csv --iters 60 --json").records
    assert record["k"]["moves"] == 0 and any("K never moved" in note for note in record["notes"])
