"""`--tiled` against the whole picture, with small tiles."""

import errno
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import tifffile
from scipy import ndimage

from dpseg.objects.pyramid import Overlaps
from dpseg.pipeline.tiled import survey
from dpseg.report.pictures import SIGNS
from dpseg.report.tiled import piece
from tests.accuracy.runs import boxes, fill, table
from tests.image.test_excerpts import geotiff, ome_zarr
from tests.pictures import read, save

RUN = "segment --iters 40 --chains 1 --no-regions --jobs 1 --json"
SHAPE = 600, 700
Y, X = np.indices(SHAPE)


@pytest.fixture(autouse=True)
def _small_tiles(monkeypatch):
    monkeypatch.setattr(piece, "SIDE", 256)


def phases(shape=SHAPE, size=9):
    field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=shape), size)
    return np.digitize(field, np.quantile(field, [0.5, 0.85]))


def alloy(kinds):
    """Noisy, and lit unevenly."""
    y, x = np.indices(kinds.shape) / np.reshape(kinds.shape, (2, 1, 1))
    light = np.array([70, 130, 200])[kinds] * (1 - 0.35 * ((y - 0.3) ** 2 + (x - 0.6) ** 2))
    return (
        (light + np.random.default_rng(1).normal(0, 13, kinds.shape)).clip(1, 255).astype(np.uint8)
    )


def nuclei():
    """Three bands. The grid's pitch puts nuclei on the seams, and on a corner of four tiles."""
    beyond = np.hypot((Y + 16) % 32 - 16, (X + 16) % 32 - 16) - 8 - (X + 16) // 32 % 3
    marker = 900 * ((X + 16) // 32 % 2) * (beyond <= 0)
    spots = 700 * np.exp(-(((Y + 14) % 32 - 16) ** 2 + ((X + 17) % 32 - 16) ** 2) / 3)
    return (
        np.random.default_rng(0)
        .poisson(100 + np.array([2000 * (beyond <= 0), marker, spots]))
        .astype(np.uint16)
    )


def tiled_tiff(path, pixels, **more):
    tifffile.imwrite(path, pixels, tile=(128, 128), compression="zlib", **more)


def hidden():
    return list(Path().rglob(".dpseg*"))


@pytest.mark.parametrize("large", [False, True])
def test_groups_agree_with_the_wholes_also_along_the_seams(dpseg, monkeypatch, large):
    """A large picture has a strided grid, and a sample of windows."""
    if large:
        monkeypatch.setattr("dpseg.groups.pixels.preprocess._WHOLE", 400_000)
        monkeypatch.setattr(survey, "_READ_THROUGH", 0)
        monkeypatch.setattr(survey, "_SIDE", 120)
    kinds = phases((1200, 1300), 25) if large else phases()
    tiled_tiff("a.tif", alloy(kinds), resolution=(2e4, 2e4), resolutionunit="centimeter")
    (record,) = dpseg(f"{RUN} a.tif --tiled --groups 3 --names a,b,c -o tiled").records
    (whole,) = dpseg(f"{RUN} a.tif --model tiled/a/model.json -o whole").records
    ours, theirs = tifffile.imread("tiled/a/groups.tif"), read("whole/a/groups.png")
    seams = np.isin(np.indices(kinds.shape) % 256, (0, 1, 254, 255)).any(axis=0)
    assert np.mean(ours == theirs) > 0.995 and np.mean((ours == theirs)[seams]) > 0.995
    assert np.mean(ours == kinds + 1) > 0.97
    assert np.array_equal(tifffile.imread("tiled/a/labels.tif"), read("whole/a/labels.png"))
    assert [one["pixels"] for one in record["groups"]] == np.bincount(ours.ravel())[1:].tolist()
    assert whole.keys() - record.keys() == {"model_digest"} and not hidden()
    assert pd.read_csv("tiled/results.csv")["area"].sum() == pytest.approx(kinds.size / 4)
    with tifffile.TiffFile("tiled/a/groups.tif") as file:
        levels = [level.asarray() for level in file.series[0].levels]
        assert file.pages.first.is_tiled and 'PhysicalSizeX="0.5"' in file.ome_metadata
    for level, factor in zip(levels[:5], (1, 2, 4, 8, 32), strict=True):
        assert np.array_equal(level, ours[::factor, ::factor])
    assert (
        dpseg(f"{RUN} a.tif --tiled --groups 3 --names a,b,c -o tiled").records[0]["status"]
        == "skipped"
    )


def test_objects_are_the_wholes_each_once_with_their_measurements(dpseg):
    ome_zarr("a.zarr", nuclei()[None, :, None])
    line = f"{RUN} a.zarr --bands 1 --objects brightest --export"
    line += " --ring 3 --spots 3 --positive band2_mean"
    (record,) = dpseg(f"{line} --tiled -o tiled").records
    (whole,) = dpseg(f"{line} --model tiled/a/model.json -o whole").records
    ours, theirs = tifffile.imread("tiled/a/objects.tif"), read("whole/a/objects.png")
    first, second, shared = Overlaps.of(ours, theirs)
    assert record["objects"] == whole["objects"] and ours.max() == theirs.max() == len(first) > 400
    assert shared.sum() > 0.99 * max(np.count_nonzero(ours), np.count_nonzero(theirs))
    assert (
        np.mean((tifffile.imread("tiled/a/rings.tif") > 0) == (read("whole/a/rings.png") > 0))
        > 0.995
    )
    rows, others = (pd.read_csv(f"{out}/objects.csv") for out in ("tiled", "whole"))
    assert list(rows) == list(others) and rows["id"].tolist() == first.tolist()
    assert rows["pixels"].tolist() == np.bincount(ours.ravel())[1:].tolist()
    for name in (
        "x",
        "y",
        "band1_mean",
        "ring_band1_mean",
        "frame_weight",
        "positive",
        "spots",
        "touches_edge",
    ):
        assert rows[name].tolist() == pytest.approx(
            others[name][second - 1].tolist(), rel=0.03, abs=0.2
        ), name
    for name in ("d50", "density", "percent_positive"):
        assert record["object_summary"][name] == pytest.approx(
            whole["object_summary"][name], rel=0.01
        )
    spots = pd.read_csv("tiled/a/spots.csv")
    assert spots["id"].tolist() == list(range(1, len(pd.read_csv("whole/a/spots.csv")) + 1))
    assert spots["object"].tolist() == ours[spots["y"], spots["x"]].tolist()
    features = json.loads(Path("tiled/a/objects.geojson").read_text())["features"]
    for row, feature in zip(rows.itertuples(), features, strict=True):
        outline = shapely.geometry.shape(feature["geometry"])
        assert (outline.area, outline.centroid.x) == pytest.approx((row.pixels, row.x + 0.5))
    assert not record["warnings"]
    drawn = read("tiled/a/object-outlines.png")
    for colour in (*SIGNS.values(), (190, 190, 190)):  # The last is the rings'.
        assert (drawn == colour).all(axis=2).any()


def test_an_object_that_outgrows_the_overlap_gets_a_warning(dpseg, monkeypatch):
    monkeypatch.setattr(survey, "_MOST_OVERLAP", 32)
    tiled_tiff("a.tif", np.uint8(200) * (np.hypot(Y - 256, X - 256) < 90))
    (record,) = dpseg(f"{RUN} a.tif --tiled --objects brightest").records
    assert any("outgrow the tiles' overlap" in warning for warning in record["warnings"])


def test_a_scene_keeps_its_place_and_its_empty_tiles_stay_empty(dpseg):
    kinds = phases()
    bands = (alloy(kinds) * np.array([9, 5, 3, 20], np.uint16)[:, None, None]) * (X > 420)
    geotiff("a.tif", bands, nodata=0, tiled=True)
    save("mask.png", np.uint8(255) * (Y > 50))
    (record,) = dpseg(
        f"{RUN} a.tif --tiled --bands all --groups 3 --mask mask.png --objects 3"
    ).records
    with rasterio.open("dpseg-out/a/groups.tif") as ours, rasterio.open("a.tif") as theirs:
        assert (ours.crs, ours.transform, ours.nodata) == (theirs.crs, theirs.transform, 0)
        assert ours.overviews(1)[:3] == [2, 4, 8] and ours.tags(1)["CLASS_2"] == "Group 2"
        assert np.array_equal(ours.read(1) > 0, (X > 420) & (Y > 50))
        objects = tifffile.imread("dpseg-out/a/objects.tif")
        assert np.mean((objects > 0) == (ours.read(1) == 3)) > 0.995
    assert sum(one["hectares"] for one in record["groups"]) == pytest.approx(
        279 * 549 / 100, rel=0.01
    )


@pytest.mark.parametrize("kind", ["shapes", "image", "model"])
def test_marks(dpseg, monkeypatch, kind):
    """Most tiles hold one kind alone, which must not be taken for another exposure."""
    monkeypatch.setattr(survey, "_TAUGHT", 400)
    kinds = np.select([X < 200 + Y / 5, np.hypot(Y - 300, X - 560) < 110], [0, 2], 1)
    picture, marks = alloy(kinds), np.zeros(SHAPE, np.uint8)
    places = {1: (20, 100, 150, 110), 2: (330, 60, 340, 380), 3: (500, 290, 620, 300)}
    for number, (left, top, right, bottom) in places.items():
        marks[top:bottom, left:right] = number
    tiled_tiff("a.tif", picture), tiled_tiff("marks.tif", marks)
    boxes("marks.geojson", [({"class": "abc"[number - 1]}, *box) for number, box in places.items()])
    given = {
        "shapes": "--marks marks.geojson",
        "image": "--marks marks.tif",
        "model": "--model taught/a/model.json",
    }
    if kind == "model":
        dpseg(f"{RUN} a.tif --marks marks.tif -o taught")
    (record,) = dpseg(f"{RUN} a.tif --tiled {given[kind]}").records
    assert np.mean(tifffile.imread("dpseg-out/a/groups.tif") == kinds + 1) > 0.98
    assert [one["name"] for one in record["groups"]] == (
        list("abc") if kind == "shapes" else [None] * 3
    )
    assert dpseg("check dpseg-out --points 30 --sample-only").code == 0


def test_check_draws_points_from_every_tile(dpseg):
    from dpseg.accuracy.points.sample import Sample
    from dpseg.accuracy.points.surroundings import Surroundings
    from dpseg.accuracy.results import results_in

    kinds, points = phases(), "dpseg-out/dpseg-check/points.csv"
    tiled_tiff("a.tif", alloy(kinds))
    dpseg(f"{RUN} a.tif --tiled --groups 3")
    assert dpseg("check dpseg-out --points 300 --sample-only").code == 0
    assert len({(int(row["x"]) // 256, int(row["y"]) // 256) for row in table(points)}) == 9
    fill(points, lambda row: kinds[int(row["y"]), int(row["x"])] + 1)
    (record,) = dpseg(f"check dpseg-out --truth {points} --json").records
    assert record["accuracy"] > 0.95
    sample = Sample.load(Path("dpseg-out/dpseg-check/sample-0.json"))
    del sample.points[3:], sample.answers[3:]
    shown, (_, x, y, *_) = (
        Surroundings(sample, results_in(Path("dpseg-out"), "groups", [])),
        sample.points[2],
    )
    Path("near.png").write_bytes(shown.get("near", 2))
    assert shown.get("whole", 2)
    shown.close()
    assert np.array_equal(
        read("near.png")[..., 0], alloy(kinds)[max(y - 192, 0) : y + 193, max(x - 192, 0) : x + 193]
    )
    assert (
        dpseg("check dpseg-out --truth dpseg-out/a/groups.tif --json").records[0]["accuracy"] == 1
    )


def test_after_a_full_disk_only_the_missing_tiles_are_done(dpseg, monkeypatch):
    tiled_tiff("a.tif", alloy(phases()))
    dpseg(f"{RUN} a.tif --tiled -o first")
    written, savez = [], np.savez

    def until_full(file, **arrays):
        if len(written) == 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        written.append(savez(file, **arrays))

    monkeypatch.setattr(np, "savez", until_full)
    outcome = dpseg(f"{RUN} a.tif --tiled -o out")
    assert outcome.code == 1 and "cannot write out/a: No space left" in outcome.err
    assert not Path("out/a").exists()
    next(Path("out").rglob("0-0-found.npz")).write_bytes(b"cut off")
    written.clear()
    (record,) = dpseg(f"{RUN} a.tif --tiled -o out").records
    assert len(written) == 5 and "4 of 9 tiles were done by an earlier run" in record["notes"]
    assert (
        Path("out/a/groups.tif").read_bytes() == Path("first/a/groups.tif").read_bytes()
        and not hidden()
    )


@pytest.mark.parametrize("sampled", [True, False])
def test_a_damaged_tile_is_named_and_nothing_is_published(dpseg, monkeypatch, sampled):
    if not sampled:
        for name, value in (("_READ_THROUGH", 0), ("_SIDE", 40), ("_WINDOWS", 4)):
            monkeypatch.setattr(survey, name, value)
    tiled_tiff("a.tif", alloy(phases()))
    with tifffile.TiffFile("a.tif") as file:
        offset = file.pages.first.dataoffsets[2 * 6 + 2]
    with Path("a.tif").open("r+b") as file:
        file.seek(offset), file.write(b"\xff" * 99)
    outcome = dpseg(f"{RUN} a.tif --tiled -o out -q")
    assert outcome.code == 1 and outcome.err.count("\n") == 1
    assert "a.tif: its tile at x 256 to 384, y 256 to 384 is damaged" in outcome.err
    assert not list(Path().glob("out/*"))


@pytest.mark.parametrize(
    "option",
    ["--subject", "--stack", "--features texture", "--shared-palette", "--model regions.json"],
)
def test_what_needs_the_whole_picture_is_refused(dpseg, option):
    Path("regions.json").write_bytes(
        (Path(__file__).parents[1] / "stored/format-3/regions.json").read_bytes()
    )
    outcome = dpseg(f"segment a.tif --tiled {option}")
    assert outcome.code == 2 and outcome.err.count("\n") == 1 and "--tiled" in outcome.err


def test_the_limit_does_not_apply_and_a_refusal_names_the_option(dpseg):
    tiled_tiff("a.tif", alloy(phases()))
    assert "--tiled" in dpseg(f"{RUN} a.tif --max-megapixels 0.1").err
    assert dpseg(f"{RUN} a.tif --max-megapixels 0.1 --tiled").code == 0
