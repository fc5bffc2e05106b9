"""Bands, maps and stacks, through the command."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from rasterio.features import rasterize

from tests.pictures import flag, read, save

RUN = "segment --iters 60 --chains 1 --json -q"
Y, X = np.mgrid[:48, :64]
COVER = np.where(np.hypot(Y - 20, X - 18) < 12, 2, X >= 40)
# In unlike units; one band is constant, and only the last tells the first two covers apart.
SPECTRA = np.array([[0.1, 3000, 7, 280, 10], [0.1, 3000, 7, 280, 50], [0.5, 500, 7, 290, 30]])
TRANSFORM = rasterio.Affine(30, 2, 500_000, 1, -30, 4_000_000)
SINUSOIDAL = "+proj=sinu +R=6371007.181 +units=m"


def scene(name, cover=COVER, spectra=SPECTRA, crs="EPSG:32618", seed=0):
    noise = np.random.default_rng(seed).normal(size=(*cover.shape, spectra.shape[1]))
    values = (spectra[cover] + noise * np.ptp(spectra, axis=0) / 30).astype(np.float32)
    values[:4, :4] = -9999
    Path(name).parent.mkdir(exist_ok=True)
    options = {"dtype": "float32", "crs": crs, "transform": TRANSFORM, "nodata": -9999}
    with rasterio.open(name, "w", "GTiff", 64, 48, spectra.shape[1], **options) as file:
        file.write(values.transpose(2, 0, 1))
    return values


def same_partition(ids, truth):
    return (
        len(set(zip(ids.flat, truth.flat, strict=True)))
        == len(np.unique(ids))
        == len(np.unique(truth))
    )


@pytest.mark.parametrize("crs", ["EPSG:32618", "EPSG:4326", SINUSOIDAL])
def test_a_scene_keeps_its_place_and_its_units(dpseg, crs):
    values = scene("scene.tif", crs=crs)
    code, (record,), _ = dpseg(RUN, "scene.tif", "--export")
    outputs, valid = record["outputs"], values[..., 0] != -9999
    assert code == 0 and record["bands"] == [f"band {n}" for n in range(1, 6)]
    groups = read(outputs["groups"])
    assert same_partition(groups, (COVER + 1) * valid)
    for key, ids in (("groups", groups), ("classes", read(outputs["labels"]))):
        for one in filter(lambda one: one["pixels"], record[key]):
            assert one["mean"] == pytest.approx(values[ids == one["id"]].mean(axis=0, dtype=float))
            assert one["area"] == pytest.approx(one["pixels"] * 902)
    assert read(outputs["bands"]).std() > 5 and read(outputs["grouped"])[valid].std() > 5

    with rasterio.open("scene.tif") as source:
        for name in ("labels", "groups", "regions"):
            with rasterio.open(f"dpseg-out/scene/{name}.tif") as file:
                assert (file.crs, file.transform, file.nodata) == (source.crs, TRANSFORM, 0)
                assert np.array_equal(file.read(1), read(outputs[name]))
        for name in ("group", "region"):
            polygons = json.loads(Path(outputs[f"{name}s_map"]).read_text())
            assert rasterio.CRS.from_user_input(polygons["crs"]["properties"]["name"]) == source.crs
            shapes = [(f["geometry"], f["properties"][name]) for f in polygons["features"]]
            assert np.array_equal(
                rasterize(shapes, (48, 64), transform=TRANSFORM), read(outputs[f"{name}s"])
            )
    assert np.array_equal(read(f"{outputs['group_masks']}/group-002.png"), 255 * (groups == 2))
    in_pixels = json.loads(Path(outputs["geojson"]).read_text())["features"][0]["geometry"]
    assert np.max(in_pixels["coordinates"][0]) <= 64


def test_a_world_file_places_a_picture(dpseg):
    save("flag.png", flag())
    Path("flag.pgw").write_text("2\n0\n0\n-2\n101\n199\n")
    (record,) = dpseg(RUN, "flag.png").records
    with rasterio.open(record["outputs"]["labels_tif"]) as file:
        assert file.transform == rasterio.Affine(2, 0, 100, 0, -2, 200)


def test_hundreds_of_bands_share_a_model(dpseg):
    spectra = 1000 + 300 * np.sin(np.outer([1, 2, 3], np.linspace(0, 3, 220)))
    scene("in/a.tif", spectra=spectra)
    scene("in/b.tif", COVER[::-1] * (X < 40), spectra, seed=1)
    scene("in/other.tif")
    code, _, err = dpseg(RUN, "in", "--shared-palette", "--jobs", 1)
    assert code == 1 and "other.tif: it has 5 bands, but the shared palette is for 220 bands" in err
    a, b = (read(f"dpseg-out/{name}/groups.png") for name in "ab")
    assert (a[20, 18], a[40, 30]) == (b[27, 18], b[40, 60]) and a.max() == 3
    assert (
        Path("dpseg-out/group-shares.csv").read_text().startswith("input,group_1,group_2,group_3\n")
    )
    assert dpseg(RUN, "in/b.tif", "--model", "dpseg-out/palette.json", "-o", "again").code == 0
    assert np.array_equal(read("again/b/groups.png"), b)


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("scene.tif --bands 2,9", 1, "no band 9, since it has 5; give --bands from 1 to 5"),
        ("scene.tif --bands 0", 2, "--bands"),
        ("scene.tif --bands red", 2, "--bands"),
        ("scene.tif --bands 1,1", 2, "--bands"),
        ("scene.tif --bands all --space rgb", 2, "--space"),
        ("scene.tif --mask flag.png", 1, "mask flag.png: it is 60 x 45, but the image is 64 x 48"),
        ("scene.tif --model fit/flag/model.json", 1, "5 bands, but the model is for colours"),
        ("flag.png --model fit/scene/model.json", 1, "3 bands, but the model is for images of 5"),
        ("scene.tif --model fit/scene/model.json --bands 1,2", 2, "leave out --bands"),
    ],
)
def test_what_does_not_fit_is_one_line(dpseg, line, code, words):
    scene("scene.tif"), save("flag.png", flag())
    for name in ("scene.tif", "flag.png"):
        if f"fit/{name[:-4]}" in line:
            dpseg(RUN, name, "-o", "fit", "--no-regions")
    outcome = dpseg(f"{RUN} {line}")
    assert (outcome.code, outcome.err.count("\n")) == (code, 1) and words in outcome.err


def test_a_stack_under_one_model(dpseg):
    ball = np.hypot(np.hypot(Y - 24, X - 32), 4 * np.arange(-4, 5)[:, None, None]) < 14
    volume = (60 + 100 * ball + np.random.default_rng(0).normal(0, 8, ball.shape)).astype(np.uint8)
    about = {"axes": "ZYX", "unit": "um", "spacing": 2}
    tifffile.imwrite("ball.tif", volume, imagej=True, resolution=(2, 2), metadata=about)
    save("mask.png", (X >= 4) * np.uint8(255))
    (record,) = dpseg(RUN, "ball.tif", "--stack", "--mask", "mask.png", "--export").records
    assert record["regions"] == [] and any("regions" in note for note in record["notes"])
    for name in ("labels", "groups"):
        with tifffile.TiffFile(f"dpseg-out/ball/{name}.tif") as file:
            assert file.is_imagej and (file.series[0].axes, file.series[0].shape) == (
                "ZYX",
                ball.shape,
            )
            assert file.imagej_metadata["spacing"] == 2
            ids = file.asarray()
    assert np.array_equal(ids, (1 + ball) * (X >= 4))
    assert record["groups"][1]["volume"] == pytest.approx(ball.sum() * 0.5)
    assert [one["groups"][1] for one in record["slices"]] == pytest.approx(
        ball[:, :, 4:].mean(axis=(1, 2))
    )
    assert np.array_equal(tifffile.imread("dpseg-out/ball/group-masks/group-002.tif"), 255 * ball)
    assert "--stack" in dpseg(RUN, "ball.tif").records[0]["notes"][0]


def test_equal_counts_get_one_class_under_one_model(dpseg):
    ground, cells = np.random.default_rng(0).poisson(200, Y.shape), COVER == 2
    Path("wells").mkdir()
    for name, level in (("bright", 2800), ("dim", 400), ("empty", 0)):
        tifffile.imwrite(f"wells/{name}.tif", (ground + level * cells).astype(np.uint16))
    assert dpseg(RUN, "wells", "--shared-palette", "--jobs", 1).code == 0
    dpseg(RUN, "wells/bright.tif", "-o", "own")
    for out, model in (("shared", "dpseg-out/palette.json"), ("lent", "own/bright/model.json")):
        assert dpseg(RUN, "wells/empty.tif", "--model", model, "-o", out).code == 0
    expected = read("dpseg-out/bright/labels.png")[~cells]
    for name in ("dpseg-out/dim", "dpseg-out/empty", "shared/empty"):
        assert np.array_equal(read(f"{name}/labels.png")[~cells], expected)
    assert np.array_equal(
        *(read(f"{name}/labels.png")[~cells] for name in ("own/bright", "lent/empty"))
    )
    assert not set(read("dpseg-out/dim/labels.png")[cells]) & set(expected)


def test_more_regions_than_sixteen_bits_hold(dpseg):
    picture = np.zeros((514, 514, 4), np.uint8)
    picture[::2, ::2] = 200, 30, 30, 255
    save("dots.png", picture)
    code, (record,), _ = dpseg(RUN, "dots.png")
    ids = tifffile.imread(record["outputs"]["regions"])
    assert code == 0 and "16 bits" in record["notes"][-1]
    assert np.array_equal(np.sort(ids[::2, ::2], axis=None), np.arange(257**2) + 1)
    assert np.array_equal(read("dpseg-out/dots/regions.png") @ [65536, 256, 1], ids)
