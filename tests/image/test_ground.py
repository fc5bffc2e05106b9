"""Sizes and shapes on a map are those on the ground."""

import numpy as np
import pytest
from rasterio import Affine
from rasterio.control import GroundControlPoint

import dpseg
from dpseg.image import read_picture
from tests.image.files import geotiff, warnings_of

NOISE = np.random.default_rng(0).integers(0, 200, (1, 60, 100), np.uint8)
DEGREE = 111_412  # Metres of a meridian at 60° north; of the parallel, 55,800


def placed(tmp_path, crs, transform, pixels=NOISE):
    return geotiff(tmp_path / "map.tif", pixels, crs=crs, transform=transform)


def test_a_round_pond_in_degrees_is_round(tmp_path):
    y, x = np.mgrid[:60, :100]
    pond = np.hypot((x - 50) * 5, (y - 30) * 10) < 200
    step, pixels = 10 / DEGREE, (40 + 160 * pond + NOISE // 50).astype(np.uint8)
    path = placed(tmp_path, 4326, Affine(step, 0, 10, 0, -step, 60), pixels)
    result = dpseg.segment(path, objects="brightest", iters=60)
    table = {name: column[0] for name, column in result.object_table.items()}
    assert table["eccentricity"] < 0.2 and table["unit"] == "m²" and not result.warnings
    assert table["area"] == pytest.approx(np.pi * 200**2, rel=0.02)
    assert table["perimeter"] == pytest.approx(np.pi * 400, rel=0.05)


@pytest.mark.parametrize(
    ("crs", "transform", "size"),
    [
        (32633, Affine(10, 0, 500_000, 0, -10, 6e6), (10, 10)),
        (3857, Affine(10, 0, 1e6, 0, -10, 8_399_738), pytest.approx((5.01, 5.0), abs=0.01)),
    ],
)
def test_only_a_projection_that_is_true_to_scale_keeps_its_numbers(tmp_path, crs, transform, size):
    picture = read_picture(placed(tmp_path, crs, transform))
    assert picture.spatial.pixel_size[:2] == size and not warnings_of(picture)


@pytest.mark.parametrize(
    ("crs", "transform", "words"),
    [
        (4326, Affine(3.6, 0, -180, 0, -3, 90), "vary by"),
        ("+proj=sinu +R=6371007.181", Affine(463, 0, 8e6, 0, -463, 5e6), "shears shapes"),
        ("+proj=longlat +R=3396190", Affine(0.01, 0, 10, 0, -0.01, 60), "not those on the ground"),
    ],
)
def test_a_projection_that_distorts_gets_a_warning(tmp_path, crs, transform, words):
    assert words in " ".join(warnings_of(read_picture(placed(tmp_path, crs, transform))))


def test_control_points_may_cross_the_date_line(tmp_path):
    points = [
        GroundControlPoint(row, column, (359.95 + column / 1000) % 360 - 180, -17 - row / 1000)
        for row in (0, 60)
        for column in (0, 30, 100)
    ]
    path = geotiff(tmp_path / "fiji.tif", NOISE, crs=4326, transform=None, gcps=points)
    spatial = read_picture(path).spatial
    assert spatial.transform[:3] == pytest.approx((0.001, 0, 179.95))
    assert spatial.pixel_size[:2] == pytest.approx((106.5, 110.7), abs=0.1)
