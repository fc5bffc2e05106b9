"""Points that are drawn, filled in elsewhere, and read back."""

import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import rasterio
import tifffile
from scipy import stats

import dpseg as package
from dpseg.accuracy.points.estimates import estimates
from dpseg.accuracy.points.sample import Sample
from dpseg.accuracy.points.strata import Frame
from dpseg.accuracy.results import results_in
from tests.accuracy.runs import (
    NAMES,
    fill,
    marked_run,
    segment,
    snapshot,
    strokes,
    table,
    true_id,
    truth,
)
from tests.paint.serving import stripes
from tests.pictures import read, save

POINTS = "out/dpseg-check/points.csv"
DRAW = "check out --sample-only --points"


def places(path=POINTS):
    return [(row["input"], int(row["x"]), int(row["y"])) for row in table(path)]


def true_name(row):
    return NAMES.split(",")[true_id(row) - 1]


@pytest.fixture
def run(here):
    marked_run("--names", NAMES, "--pixel-size", "2um")


def test_points_correct_the_shares(run, dpseg):
    before = snapshot()
    assert dpseg(DRAW, 2000).code == 0
    assert list(table(POINTS)[0]) == ["input", "x", "y", "truth"]
    assert len(set(places())) == 2000 and not any(strokes()[y, x] for _, x, y in places())
    fill(POINTS, true_id)
    code, (record,), _ = dpseg(f"check out --truth {POINTS} --json")
    assert code == 0 and not record["warnings"] and snapshot() == before
    for group, share in zip(record["groups"], np.array([45, 30, 15]) / 90, strict=True):
        low, high = group["share_interval"]
        assert low < share < high < low + 0.04 and low < group["share"] < high
        assert group["area_interval"] == pytest.approx(np.array([low, high]) * 4 * truth().size)
    assert record["groups"][0]["mapped_share"] == pytest.approx(40 / 90) and record["unit"] == "µm²"
    assert record["accuracy_interval"][0] < 1 - 1200 / 9840 < record["accuracy_interval"][1]

    rows = table("out/dpseg-check/points-compared.csv")
    strata = {row["stratum"]: float(row["stratum_share"]) for row in rows}
    right = {
        key: np.mean([r["truth"] == r["mapped"] for r in rows if r["stratum"] == key])
        for key in strata
    }
    assert record["accuracy"] == pytest.approx(sum(strata[key] * right[key] for key in strata))


def test_every_part_of_every_picture_has_its_chance_by_area(here):
    for name, size, rows in (("a", "1um", 90), ("b", "2um", 65)):
        save(f"{name}.png", stripes()[:rows])
        save("marks.png", strokes()[:rows])
        segment(f"{name}.png", "--groups", 2, "--pixel-size", size, "-o", "out")
    results = results_in(Path("out"), "groups", [])
    frame = Frame(results)
    design = frame.design(40)
    counts = {one.name: np.zeros(one.shape) for one in results}
    for seed in range(150):
        frame.extend(sample := Sample(design, seed), 20)
        frame.extend(sample, 40)
        for point in sample.points:
            counts[point.picture][point.z, point.y, point.x] += 1
    drawn = np.bincount([point.stratum for point in sample.points])
    rates = 150 * drawn / [one.size for one in design.strata]
    expected = [
        area * rates[frame.strata_of(one, design)]
        for one, area in zip(results, (1, 4), strict=True)
    ]

    def by_blocks(maps):
        return np.concatenate([one.reshape(-1, 5, 2, 60).sum(axis=(1, 3)).ravel() for one in maps])

    assert stats.chisquare(by_blocks(counts.values()), by_blocks(expected)).pvalue > 0.001
    assert stats.chisquare(by_blocks(counts.values())).pvalue < 0.001
    assert "fitted apart" in design.warnings[0]


def test_a_file_is_read_as_spreadsheets_save_it(run, dpseg):
    dpseg(DRAW, 100)
    fill(POINTS, true_id, "plain.csv")
    expected = package.check("out", "plain.csv")["groups"]
    fill(
        POINTS,
        lambda row: f" {true_name(row).upper()}",
        "excel.csv",
        delimiter=";",
        encoding="utf-8-sig",
    )
    fill(POINTS, lambda row: f"{true_id(row)}.0", "tabs.txt", delimiter="\t", encoding="utf-16")
    header, *lines = Path("plain.csv").read_text().splitlines()
    Path("sorted.csv").write_text("\n".join([f"{header.title()},remark", *sorted(lines), ",,,"]))
    book = openpyxl.Workbook()
    for row in [header.split(","), *([*one, int(truth()[one[2], one[1]])] for one in places())]:
        book.active.append(row)
    book.save("book.xlsx")
    for name in ("excel.csv", "tabs.txt", "sorted.csv", "book.xlsx"):
        assert package.check("out", name)["groups"] == expected


def test_other_and_cannot_tell_and_no_answer(run, dpseg):
    dpseg(DRAW, 200)
    fill(POINTS, lambda row: ["Other", "?", "", true_name(row)][min(int(row["x"]) // 20, 3)])
    record, across = package.check("out", POINTS), np.array([x for _, x, _ in places()]) // 20
    assert record["points"]["labelled"] == np.count_nonzero((across == 0) | (across > 2))
    assert record["points"]["cannot_tell"] == np.count_nonzero(across == 1)
    assert record["groups"][3]["name"] == "other" and 0.15 < record["groups"][3]["share"] < 0.4
    assert sum(one["share"] for one in record["groups"]) == pytest.approx(1)
    assert "could not be told" in record["warnings"][0]


@pytest.mark.parametrize("names", ["=a,other,#ü;", "2,1,b", "a,A,?"])
def test_any_name_comes_back_as_it_went(here, dpseg, names):
    marked_run("--names", names)
    dpseg(DRAW, 30)
    sample = Sample.load(Path("out/dpseg-check/sample-0.json"))
    sample.answers = [1, 2, 3, 0, -1] * 6
    sample.save(Path("out/dpseg-check"))
    code, (record,), _ = dpseg("check out --points 30 --json")
    assert (
        code == 0
        and package.check("out", "out/dpseg-check/points-compared.csv")["groups"]
        == record["groups"]
    )
    assert package.check("out", POINTS)["groups"] == record["groups"]
    assert not any(row["truth"].startswith("=") for row in table(POINTS))


def test_bad_files_get_one_line(run, dpseg):
    dpseg(DRAW, 20)
    first, second, *rest = Path(POINTS).read_text().splitlines()
    for lines, words in (
        ([first, second + "purple", *rest], "line 2: no group is called 'purple'; give 1 or 'red'"),
        ([first, second + "7", *rest], "no group is called '7'"),
        ([first, second, *rest], "no point is labelled"),
        ([first, second + "1", second + "2"], "line 3: this point has another answer"),
        (["input,x,y", second], "no column 'truth'"),
        ([first, "flag.png,1.5,2,1"], "x must be a whole number"),
        ([first, "flag.png,120,2,1"], "outside"),
        ([first, "another.png,1,2,1"], "no result has the input 'another.png'"),
    ):
        Path("bad.csv").write_text("\n".join(lines))
        code, _, err = dpseg("check out --truth bad.csv")
        assert code == 1 and err.count("\n") == 1 and "bad.csv" in err and words in err


def test_no_run_removes_answers(run, dpseg):
    dpseg(DRAW, 50)
    first = places()
    fill(POINTS, true_name)
    filled, expected = Path(POINTS).read_bytes(), package.check("out", POINTS)["groups"]
    segment(
        "flag.png",
        "--marks",
        "marks.png",
        "--names",
        NAMES,
        "--pixel-size",
        "2um",
        "-o",
        "out",
        "--force",
    )
    for count in (50, 20):
        assert "changed" not in dpseg(DRAW, count).err and Path(POINTS).read_bytes() == filled
    dpseg(DRAW, 50, "--seed", 1)
    assert (
        not {*places()} >= {*first}
        and Path("out/dpseg-check/points-edited.csv").read_bytes() == filled
    )
    assert package.check("out", "out/dpseg-check/points-edited.csv")["groups"] == expected

    Path(POINTS).write_bytes(filled)
    dpseg(DRAW, 80, "--seed", 0)
    assert places()[:50] == first and len(set(places())) == 80
    assert [bool(row["truth"]) for row in table(POINTS)] == [True] * 50 + [False] * 30
    shutil.rmtree("out/dpseg-check")
    dpseg(DRAW, 50)
    assert places() == first


def test_changed_results_are_told(run, dpseg):
    dpseg(DRAW, 50)
    fill(POINTS, true_id)
    expected = package.check("out", POINTS)["groups"]
    segment("flag.png", "--groups", 2, "-o", "out")
    record = package.check("out", POINTS)
    assert "have changed" in record["warnings"][0] and record["groups"] == expected
    assert "have changed" in dpseg(DRAW, 50).err
    code, _, err = dpseg(DRAW, 60)
    assert code == 1 and "--seed 1" in err
    assert "changed" not in dpseg(DRAW, 60, "--seed", 1).err


def test_a_grid_of_ones_own_is_post_stratified(run):
    rows = [f"{x},{y},{truth()[y, x]}" for x in range(3, 120, 10) for y in range(90)]
    Path("grid.csv").write_text("\n".join(["x,y,truth", *rows]))
    record = package.check("out", "grid.csv")
    assert [one["share"] for one in record["groups"]] == pytest.approx(
        [1 / 2, 1 / 3, 1 / 6], abs=0.003
    )
    assert "not drawn here" in record["warnings"][0]


def test_a_map_gets_geojson_which_can_be_filled_in_too(dpseg):
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 500_000, 0, -10, 4_000_000)}
    with rasterio.open("map.tif", "w", "GTiff", 120, 90, 3, dtype="uint8", **place) as file:
        file.write(stripes().transpose(2, 0, 1))
    segment("map.tif", "-o", "out")
    dpseg(DRAW, 60)
    path = Path("out/dpseg-check/points.geojson")
    content = json.loads(path.read_text())
    assert content["crs"]["properties"]["name"].endswith("32633")
    for feature, (_, x, y) in zip(content["features"], places(), strict=True):
        assert feature["geometry"]["coordinates"] == [500_005 + 10 * x, 3_999_995 - 10 * y]
        feature["properties"]["truth"] = int(truth()[y, x])
    path.write_text(json.dumps(content))
    fill(POINTS, true_id)
    groups = package.check("out", path)["groups"]
    assert groups == package.check("out", POINTS)["groups"]
    assert sum(one["hectares"] for one in groups) == pytest.approx(108)


def test_a_stack_has_z_and_a_mask_has_no_points(dpseg):
    stack = np.stack([np.roll(stripes()[..., 0], 30 * z, axis=0) for z in range(3)])
    tifffile.imwrite("stack.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    save("mask.png", (np.indices(stack.shape[1:])[1] > 50) * np.uint8(255))
    segment(
        "stack.tif",
        "--stack",
        "--mask",
        "mask.png",
        "--groups",
        3,
        "--pixel-size",
        "1x1x2um",
        "-o",
        "out",
    )
    dpseg(DRAW, 90)
    assert {row["z"] for row in table(POINTS)} == {"0", "1", "2"} and min(
        x for _, x, _ in places()
    ) > 50
    groups = tifffile.imread("out/stack/groups.tif")
    fill(POINTS, lambda row: groups[int(row["z"]), int(row["y"]), int(row["x"])])
    record = package.check("out", POINTS)
    assert record["accuracy"] == pytest.approx(1) and record["accuracy_interval"][0] < 0.98
    assert sum(one["volume"] for one in record["groups"]) == pytest.approx(
        2 * np.count_nonzero(groups)
    )


def test_more_points_than_pixels(dpseg):
    save("tiny.png", stripes()[::10, :6])
    segment("tiny.png", "-o", "out")
    assert (
        "only 54 pixels" in dpseg(DRAW, 100).err
        and len(set(places())) == read("tiny.png")[..., 0].size
    )


def test_stored_points_give_the_figures_that_they_gave():
    stored = Path(__file__).parents[2] / "stored/points-1/dpseg-check/sample-0.json"
    found = estimates(Sample.load(stored))
    assert found["points"]["labelled"] == 200
    shares = {one["name"]: one["share"] for one in found["groups"]}
    assert shares == pytest.approx({"matrix": 0.625, "bright": 0.296, "pores": 0.079}, abs=0.0005)
