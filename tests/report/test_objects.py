"""What `--objects` writes, for drawn discs and balls."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import roifile
import shapely
import tifffile

from dpseg.report.pictures import outlined
from tests.pictures import read, save

RUN = "segment --iters 20 --no-regions --json -o out --objects"
DISCS = [(20, 20, 10), (38, 20, 10), (75, 25, 14), (30, 60, 8), (97, 60, 11)]  # x, y, radius


def drawn(discs=DISCS):
    y, x = np.mgrid[:80, :100]
    mask = np.any([(x - a) ** 2 + (y - b) ** 2 <= r * r for a, b, r in discs], axis=0)
    noise = np.random.default_rng(0).normal(0, 40, mask.shape)
    return (300 + 2000 * mask + noise).astype(np.uint16), mask


def test_discs_are_counted_measured_and_exported(dpseg):
    picture, mask = drawn()
    save("a.png", picture)
    line = "cell --names ground,cell --pixel-size 0.00005cm --export a.png"
    (record,) = dpseg(RUN, *line.split()).records
    table, ids = pd.read_csv("out/a/objects.csv"), read(record["outputs"]["objects"])
    assert record["objects"] == {"group": 2, "count": 5}
    assert table["pixels"].tolist() == np.bincount(ids.ravel())[1:].tolist()
    assert table["area"].sum() == pytest.approx(mask.sum() / 4, rel=0.02)
    assert table["mean_intensity"].tolist() == pytest.approx([2300] * 5, rel=0.01)
    assert (
        set(table["unit"]) == {"µm²"} and table["touches_edge"].tolist() == (table.x > 90).tolist()
    )
    ground, cell = pd.read_csv("out/results.csv").itertuples()
    assert (cell.name, cell.objects, cell.unit, cell.area) == ("cell", 5, "µm²", cell.pixels / 4)
    assert np.isnan(ground.objects) and cell.share_low <= mask.mean() <= cell.share_high

    features = json.loads(Path("out/a/objects.geojson").read_text())["features"]
    rois = roifile.roiread("out/a/objects-rois.zip")
    for row, feature, roi in zip(table.itertuples(), features, rois, strict=True):
        outline = shapely.Polygon(roi.coordinates())
        assert outline.area == row.pixels and outline.centroid.x == pytest.approx(row.x + 0.5)
        assert outline.equals(shapely.geometry.shape(feature["geometry"]))
        assert feature["properties"]["classification"]["name"] == "cell"
        assert feature["properties"]["measurements"]["area"] == row.area
    head, *_, last = Path("out/a/groups.gpl").read_text().splitlines()
    colour = list(bytes.fromhex(cell.hex[1:]))
    assert (head, last.split()) == ("GIMP Palette", [*map(str, colour), "cell"])
    with tifffile.TiffFile("out/a/groups.tif") as file:
        assert (file.pages[0].colormap[:, 2] >> 8).tolist() == colour


def test_the_folders_table_has_one_unit_and_follows_reruns(dpseg):
    save("a.png", drawn()[0]), save("b.png", drawn()[0]), save("blank.png", drawn()[0] * 0 + 9)
    dpseg(RUN, "brightest", "a.png", "--pixel-size", "0.5um")
    dpseg(RUN, "brightest", "b.png", "--pixel-size", "500nm")
    assert dpseg(RUN, "brightest", "blank.png").code == 0
    assert pd.read_csv("out/blank/objects.csv").empty
    (_, a), (_, b) = pd.read_csv("out/objects.csv").groupby("input")
    for name in ("area", "perimeter", "minor_axis_length"):
        assert a[name].tolist() == pytest.approx(b[name].tolist())
    assert Path("out/object-sizes.png").exists()
    for name in ("a.png", "b.png", "blank.png"):
        dpseg(RUN.removesuffix("--objects"), name)
    assert not list(Path("out").rglob("object*"))


def test_an_unknown_group_lists_those_there_are(dpseg):
    save("a.png", drawn()[0])
    outcome = dpseg(RUN, "nuclei", "--names", "ground,cell", "a.png")
    assert outcome.code == 2 and "choose ground, cell, an id, brightest or" in outcome.err
    outcome = dpseg(RUN, "7", "--names", "ground,cell", "a.png")
    assert outcome.code == 1 and "choose 1 (ground), 2 (cell), brightest or" in outcome.err


def test_volumes_in_each_frame(dpseg):
    z, y, x = np.mgrid[:12, :30, :60]
    balls = [(2 * z - 12) ** 2 + (y - 15) ** 2 + (x - c) ** 2 <= 64 for c in (12, 40)]
    frames = np.array([balls[0], balls[0] | balls[1]]) * np.uint8(200)
    about = {"axes": "TZYX", "spacing": 1.0, "unit": "um"}
    tifffile.imwrite("v.tif", frames, imagej=True, resolution=(2, 2), metadata=about)
    (record,) = dpseg(RUN, "brightest", "v.tif", "--stack", "--export").records
    table = pd.read_csv("out/objects.csv")
    assert table[["id", "frame", "x", "z"]].values.tolist() == [
        [1, 1, 12, 6],
        [2, 2, 12, 6],
        [3, 2, 40, 6],
    ]
    assert table["volume"].tolist() == pytest.approx([balls[0].sum() / 4] * 3, rel=0.01)
    assert np.mean((tifffile.imread(record["outputs"]["objects"]) > 0) != (frames > 0)) < 0.001
    last = roifile.roiread("out/v/objects-rois.zip")[-1]
    deepest = np.flatnonzero((tifffile.imread(record["outputs"]["objects"])[1] == 3).any((1, 2)))[
        -1
    ]
    assert (last.t_position, last.z_position) == (2, deepest + 1)


def test_a_roi_keeps_its_hole(tmp_path):
    from dpseg.image.spatial import SpatialMetadata
    from dpseg.report.rois import write_rois

    ids = np.pad(np.pad(np.full((2, 3), 2, np.uint16), 2, constant_values=1), 1)
    write_rois(tmp_path / "rois.zip", ids, "region", SpatialMetadata())
    ring, core = roifile.roiread(tmp_path / "rois.zip")
    assert [shapely.Polygon(part).area for part in ring.coordinates(multi=True)] == [42, 6]
    assert (core.name, shapely.Polygon(core.coordinates()).area) == ("region-0002", 6)


def test_a_masked_region_is_outlined_on_every_side():
    regions = np.pad(np.ones((6, 6), np.uint16), 3)
    bright = outlined(np.zeros((12, 12, 3), np.uint8), regions)[..., 0] == 255
    assert np.array_equal(bright, (regions > 0) & ~np.pad(np.ones((4, 4), bool), 4))
