"""`dpseg check --truth`, for groups and for objects."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage.draw import disk
from sklearn import metrics

import dpseg as package
from dpseg import cli
from tests.accuracy.runs import NAMES, boxes, marked_run, segment, snapshot, strokes, table, truth
from tests.paint.serving import stripes
from tests.pictures import read, save

STORED = Path(__file__).parents[1] / "stored"


def by(record, key):
    return [group[key] for group in record["groups"]]


def test_marked_groups_are_compared_by_id_without_the_marked_pixels(dpseg):
    marked_run("--names", NAMES, ids=(2, 5, 9))
    partial = truth((2, 5, 9))
    partial[:, :10] = 0
    save("truth.png", partial)
    before = snapshot()
    code, (record,), err = dpseg("check out --truth truth.png --json")
    assert code == 0 and "960 pixels of the truth are left out, since they were marked" in err
    assert snapshot().keys() == before.keys() and snapshot() == before

    kept = (partial > 0) & (strokes() == 0)
    true, mapped = partial[kept], read("out/flag/groups.png")[kept]
    assert record["accuracy"] == pytest.approx(metrics.accuracy_score(true, mapped))
    assert by(record, "overlap") == pytest.approx(metrics.jaccard_score(true, mapped, average=None))
    assert record["confusion"] == metrics.confusion_matrix(true, mapped).tolist()
    assert by(record, "id") == [2, 5, 9] and by(record, "name") == NAMES.split(",")
    assert by(record, "share_error")[0] == pytest.approx(np.mean(mapped == 2) - np.mean(true == 2))
    assert json.loads(Path("out/dpseg-check/check.json").read_text()) == record
    assert package.check("out", "truth.png") == record
    assert package.check("out", partial)["confusion"] == record["confusion"]

    assert [float(row["recall"]) for row in table("out/dpseg-check/groups.csv")] == by(
        record, "recall"
    )
    assert sum(int(row["pixels"]) for row in table("out/dpseg-check/confusion.csv")) == kept.sum()
    errors = read("out/dpseg-check/errors/flag.png")
    assert ((np.ptp(errors, axis=2) > 0) == (kept & (partial != read("out/flag/groups.png")))).all()


def test_exchanged_marked_groups_are_wrong_but_automatic_ones_are_matched(here, capsys):
    marked_run()
    save("truth.png", truth((2, 1, 3)))
    assert package.check("out", "truth.png")["accuracy"] < 0.3
    segment("flag.png", "-o", "automatic")
    record = package.check("automatic", "truth.png")
    assert record["accuracy"] == pytest.approx(80 / 90) and by(record, "truth") == [2, 1, 3]
    index = metrics.adjusted_rand_score(truth().ravel(), read("automatic/flag/groups.png").ravel())
    assert record["adjusted_rand_index"] == pytest.approx(index)
    assert cli.run(["check", "automatic", "--truth", "truth.png"]) == 0
    out = capsys.readouterr().out
    assert "one to one" in out and "88.9%" in out and len(out.splitlines()) < 10


@pytest.mark.parametrize(
    ("ids", "groups", "kinds"), [((1, 1, 2), 3, [1, None, 2]), ((1, 2, 3), 2, None)]
)
def test_a_group_or_a_kind_without_a_partner_counts_as_wrong(here, ids, groups, kinds):
    save("flag.png", stripes())
    segment("flag.png", "--groups", groups, "-o", "out")
    record = package.check("out", truth(ids))
    assert sorted(by(record, "overlap"))[0] == 0 and record["accuracy"] < 0.85
    assert by(record, "truth") == kinds if kinds else by(record, "id") == [1, 2, None]


def test_pictures_that_were_fitted_apart_are_matched_apart_and_some_may_lack_a_truth(here):
    save("in/a.png", stripes())
    save("in/sub/b.png", stripes()[25:])  # Its groups are in another order.
    save("in/c.png", stripes())
    save("truth/a.png", truth())
    save("truth/sub/b.png", truth()[25:])
    segment("in", "-o", "out")
    record = package.check("out", "truth")
    assert [one["accuracy"] for one in record["pictures"]] == pytest.approx([80 / 90, 55 / 65])
    assert record["accuracy"] == pytest.approx(135 / 155) and by(record, "id") == [1, 2, 3]
    assert [group["group"] for group in record["pictures"][1]["groups"]] == [3, 1, 2]
    assert "1 of 3 pictures have no truth" in record["notes"]
    assert Path("out/dpseg-check/errors/sub/b.png").exists()
    package.check("out", "truth/a.png")
    assert not Path("out/dpseg-check/errors/sub").exists()


def test_shapes_are_compared_by_name_and_an_unknown_one_is_refused(dpseg):
    marked_run("--names", NAMES)
    features = [({"class": "RED"}, 0, 0, 15, 45), ({"class": "blue"}, 0, 75, 15, 90)]
    boxes("truth.geojson", [*features, ({"class": "Other"}, 0, 50, 15, 60)])
    record = package.check("out", "truth.geojson")
    assert by(record, "name") == ["red", "white", "blue", "Other"]
    assert by(record, "recall") == [pytest.approx(40 / 45), None, 1, 0]
    boxes("truth.geojson", [*features, ({"class": "wite"}, 0, 50, 15, 60)])
    code, _, err = dpseg("check out --truth truth.geojson")
    assert code == 1 and err.count("\n") == 1 and "'wite'" in err and "'white'" in err


def test_paints_are_compared_by_colour_though_the_truth_lacks_one(here):
    paints = np.array(
        [[0, 0, 0, 0], [0, 0, 255, 255], [255, 0, 0, 255], [0, 255, 0, 255]], np.uint8
    )
    save("flag.png", stripes())
    save("marks.png", paints[strokes()])
    segment("flag.png", "--marks", "marks.png", "-o", "out")
    save("truth.png", paints[truth((1, 0, 3))])
    record = package.check("out", "truth.png")
    assert "paint" in record["matching"] and by(record, "recall") == [
        None,
        1,
        pytest.approx(4480 / 5080),
    ]


def test_ids_that_names_joined_are_one_kind(here):
    marked_run("--names", "ink,paper,ink")
    record = package.check("out", truth())
    assert by(record, "name") == ["ink", "paper"] and record["accuracy"] > 0.85


def test_marks_are_found_from_another_directory_and_their_loss_is_told(here, monkeypatch):
    (here / "old").mkdir()
    monkeypatch.chdir("old")
    marked_run()
    monkeypatch.chdir(here)
    Path("old").rename("new")
    assert package.check("new/out", truth())["pixels"] == truth().size - 960
    assert package.check("new/out/flag", truth())["pixels"] == truth().size - 960
    Path("new/marks.png").unlink()
    Path("new/flag.png").unlink()
    record = package.check("new/out", truth())
    assert record["pixels"] == truth().size and "not left out" in record["warnings"][0]


@pytest.mark.parametrize(
    "result", sorted(STORED.glob("*/*/groups.png")), ids=lambda p: "/".join(p.parts[-3:-1])
)
def test_every_stored_release_can_be_checked(dpseg, result):
    shutil.copytree(result.parent, "out/one")
    record = json.loads(Path("out/one/summary.json").read_text())
    record["outputs"].pop("group_confidence", None)  # That picture is not among the examples.
    Path("out/one/summary.json").write_text(json.dumps(record))
    assert package.check("out", read(result))["accuracy"] == 1
    assert dpseg("check out --points 30 --sample-only").code == 0
    assert len(table("out/dpseg-check/points.csv")) == 30


def test_a_stack(here):
    stack = np.stack([stripes(seed)[..., 0] for seed in range(3)])
    tifffile.imwrite("stack.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    tifffile.imwrite(
        "truth.tif",
        np.stack([truth() * 0, truth(), truth() * 0]),
        imagej=True,
        metadata={"axes": "ZYX"},
    )
    segment("stack.tif", "--stack", "--groups", 3, "-o", "out")
    record = package.check("out", "truth.tif")
    assert record["pixels"] == truth().size and record["accuracy"] == pytest.approx(
        80 / 90, abs=0.01
    )
    assert tifffile.imread("out/dpseg-check/errors/stack.tif").shape == (*stack.shape, 3)


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("absent --truth small.png", 1, "absent: no such folder"),
        ("flag.png --points 10", 1, "flag.png: it is not a folder"),
        ("empty --points 10", 1, "no results"),
        ("out --truth absent.png", 1, "absent.png: no such file"),
        ("out --truth small.png", 1, "truth small.png: it is 7 x 5, but the image is 120 x 90"),
        ("out --truth empty", 1, "no image there has the stem"),
        ("out --truth marks.png", 1, "they were marked"),
        ("out --truth marks.png --objects", 1, "run dpseg segment with --objects"),
        ("out", 2, "--truth"),
        ("out --points 0", 2, "--points"),
        ("out --points 9 --seed -1", 2, "--seed"),
        ("out --points 9 --objects", 2, "--objects"),
    ],
)
def test_bad_input_gets_one_line(dpseg, line, code, words):
    shutil.copytree(STORED / "format-3/marked", "out/flag")
    record = json.loads(Path("out/flag/summary.json").read_text())
    record |= {"width": 120, "height": 90, "input": "flag.png", "source": {"path": "flag.png"}}
    record["settings"]["marks"] = "marks.png"
    Path("out/flag/summary.json").write_text(json.dumps(record))
    for name, array in {
        "out/flag/groups": truth((1, 1, 7)),
        "flag": stripes(),
        "marks": strokes(),
        "small": truth()[:5, :7],
    }.items():
        save(f"{name}.png", array)
    Path("empty").mkdir()
    outcome = dpseg(f"check {line}")
    assert outcome.code == code and outcome.err.count("\n") == 1 and words in outcome.err
    assert not Path("out/dpseg-check").exists()


def test_runs_leave_the_check_alone_and_a_check_keeps_edits(dpseg):
    save("in/flag.png", stripes())
    save("in/dpseg-check.png", stripes())
    segment("in", "-o", "in/out")
    package.check("in/out", truth())
    Path("in/out/dpseg-check/groups.csv").write_text("mine")
    segment("in", "-o", "in/out", "--force")
    assert len({row["input"] for row in table("in/out/results.csv")}) == 2
    assert "groups-edited.csv" in package.check("in/out", truth())["notes"][-1]
    assert Path("in/out/dpseg-check/groups-edited.csv").read_text() == "mine"


def test_names_stay_text_and_the_page_fits_a_phone(here, visit):
    marked_run("--names", "=1+1,<img src=x onerror=alert(1)>,$style")
    package.check("out", truth())
    assert table("out/dpseg-check/groups.csv")[0]["name"] == "'=1+1"
    shutil.move("out/dpseg-check/report.html", "alone.html")
    tab = visit(Path("alone.html"), width=360)
    assert tab.locator("td").all_inner_texts()[8:17:8] == ["<img src=x onerror=alert(1)>", "$style"]
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    assert tab.evaluate("[...document.images].map((one) => one.naturalWidth)") == [240]


def discs(count):
    ids = np.zeros((240, 240), np.uint16)
    for number in range(count):
        ids[disk((12 + 24 * (number // 10), 12 + 24 * (number % 10)), 7)] = number + 1
    return ids


def test_objects(dpseg):
    for name, count in (("a", 100), ("b", 10)):
        noise = np.random.default_rng(0).normal(30, 3, (240, 240))
        save(f"in/{name}.png", (noise + 150 * (discs(count) > 0)).astype(np.uint8))
    segment("in", "--objects", "brightest", "-o", "out")
    Path("truth").mkdir()
    tifffile.imwrite("truth/a.tif", discs(100).astype(np.uint32) * 70_001)
    save("truth/b.png", discs(20))
    code, (record,), _ = dpseg("check out --truth truth --objects --json")
    scores = [record["objects"][key] for key in ("f1", "precision", "recall", "count_error")]
    assert code == 0 and scores == pytest.approx([(1 + 2 / 3) / 2, 1, 110 / 120, -10 / 120])
    assert [row["true_count"] for row in table("out/dpseg-check/pictures.csv")] == ["100", "20"]
    assert read("out/dpseg-check/errors/b.png")[36, 12].tolist() == [0, 114, 178]

    colours = (
        np.random.default_rng(0).integers(1, 255, (11, 3), np.uint8) * (np.arange(11) > 0)[:, None]
    )
    save("b.png", colours.astype(np.uint8)[discs(10)])
    assert package.check("out", "b.png", objects=True)["objects"]["f1"] == 1
    save("b.png", (discs(10) > 0) * np.uint8(255))
    binary = package.check("out", "b.png", objects=True)
    assert binary["objects"]["f1"] == 1 and "one id only" in binary["warnings"][0]
    boxes("b.geojson", [({}, 6 + 24 * n, 6, 19 + 24 * n, 19) for n in range(5)])
    assert package.check("out", "b.geojson", objects=True)["objects"]["precision"] == 0.5
    save("b.png", discs(0))
    assert package.check("out", "b.png", objects=True)["objects"]["f1"] == 0
