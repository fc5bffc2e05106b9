"""Bands, rings, spots, stains and signs, on drawn cells."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import tifffile
from scipy import ndimage, stats

from dpseg.objects.positive import threshold_of
from dpseg.objects.spots import find_spots
from dpseg.objects.summary import positives
from dpseg.report.pictures import SIGNS
from tests.objects.drawing import RUN, cells, counted, grid_of_discs, in_reading_order, photographed
from tests.pictures import read, save

NUCLEI = f"{RUN} --bands 1 --objects brightest"
SIGNAL = np.where(np.arange(24) % 3, 60, 900) + 5 * np.arange(24)
SPOTS = np.arange(24) % 4
RELEASED = (
    "id,x,y,pixels,area,unit,mean_intensity,touches_edge,equivalent_diameter,perimeter,"
    "major_axis_length,minor_axis_length,eccentricity,solidity"
)


def test_every_band_with_rings_spots_and_signs(dpseg):
    _, beyond = cells("a.tif", SIGNAL, SPOTS)
    line = "a.tif --ring 3.5um --spots cy5 --positive band2_mean --export"
    (record,) = dpseg(f"{NUCLEI} {line}").records
    assert Path("out/a/objects.csv").read_text().startswith(f"{RELEASED},confidence,")
    assert Path("out/objects.csv").read_text().startswith(f"input,{RELEASED},folder,confidence,")
    table = in_reading_order(pd.read_csv("out/objects.csv"))
    assert table["band1_mean"].tolist() == pytest.approx(table["mean_intensity"].tolist())
    assert table["band2_mean"].tolist() == pytest.approx(100 + SIGNAL, rel=0.03)
    assert table["ring_band2_mean"].tolist() == pytest.approx(100 + SIGNAL / 2, rel=0.03)
    assert table["spots"].tolist() == SPOTS.tolist() and (table["ring_spots"] == 1).all()
    assert table["positive"].tolist() == (SIGNAL > 500).tolist() and not record["warnings"]
    assert record["object_summary"]["percent_positive"] == pytest.approx(100 / 3)
    spots = pd.read_csv("out/a/spots.csv")
    assert spots.groupby("object").size()[table["id"]].tolist() == (SPOTS + 1).tolist()
    ids, rings = read("out/a/objects.png"), read("out/a/rings.png")
    assert not (ids * rings).any() and np.mean((rings > 0) == ((beyond > 0) & (beyond <= 7))) > 0.96
    drawn = read("out/a/object-outlines.png")
    for sign, colour in SIGNS.items():
        assert set(ids[(drawn == colour).all(axis=2)]) - {0} == set(
            table["id"][table["positive"] == sign]
        )

    features = json.loads(Path("out/a/cells.geojson").read_text())["features"]
    for row, cell in zip(table.sort_values("id").itertuples(), features, strict=True):
        assert shapely.geometry.shape(cell["nucleusGeometry"]).area == row.pixels
        assert shapely.geometry.shape(cell["geometry"]).area == row.pixels + row.ring_pixels
        assert (
            cell["properties"]["classification"]["name"] == ["Negative", "Positive"][row.positive]
        )
        assert cell["properties"]["measurements"]["spots"] == row.spots
    assert len(json.loads(Path("out/a/spots.geojson").read_text())["features"]) == len(spots)


def test_the_threshold_is_the_whole_folders(dpseg):
    Path("in").mkdir()
    for seed, level in enumerate((60, 900)):
        cells(
            f"in/{seed}.tif",
            np.random.default_rng(seed).lognormal(np.log(level), 0.1, 16),
            seed=seed,
        )
    line = f"{NUCLEI} --positive band2_mean"
    (alone,) = dpseg(line, "in/1.tif").records
    assert "only one population" in alone["warnings"][0]
    assert "positive" not in pd.read_csv("out/1/objects.csv")
    records = dpseg(line, "in").records
    assert [record["object_summary"]["percent_positive"] for record in records] == [0, 100]
    rows = pd.read_csv("out/object-summary.csv", index_col="input")
    assert rows["percent_positive"].tolist() == pytest.approx([0, 100, 50, 50, 70.711], abs=0.001)
    assert rows["count"].tolist() == [16, 16, 32, 16, 0]
    assert rows.loc["all objects", "density"] == pytest.approx(1e6 / 22**2, rel=1e-4)
    assert Path("out/object-positive.png").exists()
    assert {record["status"] for record in dpseg(line, "in").records} == {"skipped"}
    dpseg(f"{NUCLEI} in")
    assert not list(Path("out").rglob("object-positive.png"))


def test_the_folders_summary_has_one_unit_and_the_groups_shares(dpseg):
    for name, radius in (("a", 8), ("b", 12)):
        save(f"{name}.png", photographed(30 + 150 * (grid_of_discs(3, 3, radius)[1] <= 0)))
    line = f"{RUN} --objects brightest --groups 2 --names ground,=cell"
    dpseg(line, "a.png", "--pixel-size", "0.5um"), dpseg(line, "b.png", "--pixel-size", "500nm")
    rows, results = pd.read_csv("out/object-summary.csv"), pd.read_csv("out/results.csv")
    scale = {"µm": 1, "nm": 1000}[rows["unit"][0]]
    assert (rows["d50"][:2] / scale).tolist() == pytest.approx([8, 12], rel=0.03)
    assert rows["density"][0] == pytest.approx(rows["density"][1])
    shares = results["share"][1::2]
    assert rows["share_=cell"][3:].tolist() == pytest.approx(
        [shares.mean(), shares.std()], rel=1e-4
    )


@pytest.mark.parametrize("stains", ["hdab", "he"])
def test_stains_give_the_densities_that_were_drawn(stains):
    owner, beyond = grid_of_discs(4, 6)
    name, second = {"hdab": ("dab", (0.27, 0.57, 0.78)), "he": ("eosin", (0.2159, 0.8012, 0.5581))}[
        stains
    ]
    brown = np.arange(24) % 2 == 0
    blue, other = (
        (np.where(brown, 0.05, 0.5), 0.7 * brown)
        if stains == "hdab"
        else (0.6 + 0.2 * brown, 0.1 + 0.1 * brown)
    )
    ground = (0.03, 0.0 if stains == "hdab" else 0.2)
    densities = [
        np.where(beyond <= 0, own[owner - 1], g)
        for own, g in zip((blue, other), ground, strict=True)
    ]
    vectors = np.array([(0.65, 0.70, 0.29), second])
    light = 255 * 10 ** -(
        np.dstack(densities) @ (vectors / np.linalg.norm(vectors, axis=1)[:, None])
    )
    picture = (
        (light + np.random.default_rng(0).normal(0, 1.5, light.shape))
        .clip(0, 255)
        .round()
        .astype(np.uint8)
    )
    result = counted(picture, None, stains=stains, positive=f"{name}_mean:0.15")
    table = in_reading_order(pd.DataFrame(result.object_table))
    assert table["haematoxylin_mean"].tolist() == pytest.approx(blue, abs=0.03)
    assert table[f"{name}_mean"].tolist() == pytest.approx(other, abs=0.03)
    assert table["positive"].tolist() == brown.tolist()


def test_d50_allows_for_the_particles_that_the_frame_cuts():
    """Windows of one large field, whose particles are all known."""
    rng, (y, x), found = np.random.default_rng(0), np.mgrid[:1200, :1200], []
    mask, discs = np.zeros(y.shape, bool), np.empty((0, 3))
    for radius in np.sort(rng.lognormal(np.log(14), 0.4, 700))[::-1]:
        for centre in rng.uniform(0, 1200, (30, 2)):
            if (np.hypot(*(discs[:, :2] - centre).T) > discs[:, 2] + radius + 4).all():
                discs = np.vstack([discs, [*centre, radius]])
                box = tuple(slice(max(int(c - radius), 0), int(c + radius) + 2) for c in centre)
                mask[box] |= np.hypot(y[box] - centre[0], x[box] - centre[1]) <= radius
                break
    frames = (
        photographed(30 + 150 * mask).reshape(5, 240, 5, 240).swapaxes(1, 2).reshape(25, 240, 240)
    )
    tifffile.imwrite("t.tif", frames, imagej=True, metadata={"axes": "TYX"})
    found = counted("t.tif", stack=True)
    table, true = pd.DataFrame(found.object_table), 2 * np.median(discs[:, 2])
    assert table["touches_edge"].mean() > 0.2
    assert found.object_summary["d50"] == pytest.approx(true, rel=0.03)
    plain = table.query("not touches_edge")["equivalent_diameter"].median()
    assert abs(found.object_summary["d50"] - true) < abs(plain - true)


def test_volumes_in_time_have_it_all():
    z, y, x = np.mgrid[:12, :48, :96] * np.array([2, 1, 1])[:, None, None, None]
    beyond = [np.sqrt((z - 12) ** 2 + (y - 24) ** 2 + (x - c) ** 2) - 9 for c in (24, 72)]
    spots = sum(
        900 * np.exp(-((z - c) ** 2 / 6 + (y - 24) ** 2 / 3 + (x - at) ** 2 / 3))
        for c, at in ((12, 24), (8, 70), (16, 75), (12, 37))
    )
    bands = np.stack([1500 * (np.minimum(*beyond) <= 0), 800 * (beyond[0] <= 5), spots], axis=1)
    counts = np.random.default_rng(0).poisson(100 + np.array([bands, bands])).astype(np.uint16)
    tifffile.imwrite(
        "v.tif",
        counts,
        imagej=True,
        resolution=(1, 1),
        metadata={"axes": "TZCYX", "spacing": 2.0, "unit": "um"},
    )
    result = counted(
        "v.tif", stack=True, bands=[1], ring="4.5um", spots=3, positive="ring_band2_mean:500"
    )
    table = pd.DataFrame(result.object_table).sort_values(["frame", "x"])
    assert table["ring_band2_mean"].tolist() == pytest.approx([900, 100] * 2, rel=0.03)
    assert (
        table[["spots", "ring_spots", "positive"]].values.tolist()
        == [[1, 1, True], [2, 0, False]] * 2
    )
    assert np.bincount(result.spot_table["object"])[table["id"]].tolist() == [2] * 4
    assert result.object_summary["density_per"] == "mm³"
    assert "spots_csv" in result.save("out", export=True, html=True)["outputs"]


def test_above_sixteen_bands_only_the_means_are_given():
    inside = grid_of_discs(2, 2)[1] <= 0
    bands = np.dstack([photographed(20 + (60 + n) * inside, seed=n) for n in range(17)])
    table = counted(bands, bands=[1]).object_table
    assert [name for name in table if "band" in name] == [f"band{n}_mean" for n in range(1, 18)]


NOISES = {
    "normal": lambda rng, shape: rng.normal(0, 1, shape),
    "photons": lambda rng, shape: rng.poisson(100, shape),
    "few photons": lambda rng, shape: rng.poisson(0.7, shape),
    "correlated": lambda rng, shape: ndimage.gaussian_filter(rng.normal(100, 20, shape), 1.2),
    "clipped": lambda rng, shape: rng.normal(0, 3, shape).clip(0).round(),
    "cells": lambda rng, shape: rng.poisson(20 + 3000 * (grid_of_discs(12, 12)[1] <= 0)[None]),
    "none": lambda rng, shape: np.zeros(shape),
}


@pytest.mark.parametrize("noise", NOISES)
def test_noise_has_no_spots(noise):
    for seed in range(3):
        assert not len(
            find_spots(NOISES[noise](np.random.default_rng(seed), (1, 528, 528)), None, 1)
        )


@pytest.mark.parametrize("sigma", [0.8, 1.5, 2.5])
@pytest.mark.parametrize("height", [80, 5000])
def test_faint_and_saturated_spots_are_each_found_once(sigma, height):
    distance = grid_of_discs(8, 8, 0, 24)[1][None]
    band = np.random.default_rng(0).poisson(30 + height * np.exp(-((distance / sigma) ** 2) / 2))
    found = find_spots(band.clip(0, 255), None, 1)
    assert len(found) == 64 and distance[*found.T].max() < 2


POPULATIONS = {
    "normal": lambda rng, n: rng.normal(0.02, 0.02, n),
    "skewed": lambda rng, n: rng.lognormal(5, 0.7, n),
    "uniform": lambda rng, n: rng.uniform(100, 200, n),
    "counts": lambda rng, n: rng.poisson(2, n) * 1.0,
}


@pytest.mark.parametrize("count", [40, 3000])
@pytest.mark.parametrize("name", POPULATIONS)
def test_one_population_has_no_threshold_and_two_have_one_between_them(name, count):
    rng = np.random.default_rng(0)
    negative = POPULATIONS[name](rng, count)
    assert np.isnan(threshold_of(negative))
    positive = (6 * negative.max() * rng.lognormal(0, 0.2, count // 5)).round(
        3 * (name != "counts")
    )
    assert negative.max() < threshold_of(np.r_[negative, positive]) < positive.min()


@pytest.mark.parametrize("positive", [0, 7, 50])
def test_the_interval_is_wilsons(positive):
    expected = stats.binomtest(positive, 50).proportion_ci(method="wilson")
    assert positives(positive, 50)["percent_positive_interval"] == pytest.approx(
        100 * np.array(expected), abs=1e-4
    )


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("a.tif --spots 4", 1, "no such band; choose 1 (DAPI), 2 (GFP), 3 (Cy5)"),
        ("a.tif --positive dab_mean", 1, "no such column; choose x, y, pixels"),
        ("a.tif --positive spots:2", 1, "band3_sum"),
        ("a.tif --positive x:many", 2, "--positive must be"),
        ("a.tif --ring 0", 2, "--ring must be"),
        ("a.tif --ring 1nm", 1, "under a pixel"),
        ("grey.png --ring 5um", 1, "give --pixel-size"),
        ("grey.png --positive area", 1, "needs --pixel-size"),
        ("grey.png --stains hdab", 1, "--stains needs a picture of red, green and blue"),
    ],
)
def test_bad_options_get_one_line_before_any_work(dpseg, monkeypatch, line, code, words):
    monkeypatch.setattr("dpseg.pipeline.stages.run", None)
    cells("a.tif", SIGNAL), save("grey.png", np.eye(30, dtype=np.uint8))
    outcome = dpseg(f"{RUN} --objects brightest {line}")
    assert outcome.code == code and outcome.err.count("\n") == 1 and words in outcome.err


def test_measuring_needs_objects(dpseg):
    outcome = dpseg(f"{RUN} a.tif --ring 3")
    assert outcome.code == 2 and "--ring needs --objects" in outcome.err


@pytest.mark.parametrize("count", [75, 1500])
def test_negatives_about_zero_are_one_population(count):
    """As the DAB of unstained nuclei is."""
    rng = np.random.default_rng(0)
    negative, positive = rng.normal(0, 0.002, count), rng.normal(0.56, 0.005, count // 2)
    assert np.isnan(threshold_of(negative))
    assert negative.max() < threshold_of(np.r_[negative, positive]) < positive.min()
