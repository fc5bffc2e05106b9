"""Pictures whose right answer is plain."""

import numpy as np
import pytest
from PIL import Image

from benchmarks.bsds import contingency, rand_index
from tests.regions.scenes import DUTCH, photo, regions_of, same_partition, stripes


@pytest.mark.parametrize("vertical", [False, True])
@pytest.mark.parametrize("shape", [(3, 3), (6, 9), (20, 31), (41, 62), (321, 481), (1003, 1499)])
def test_a_flag_is_pixel_exact(shape, vertical):
    truth = stripes(*shape, vertical)
    assert same_partition(regions_of(DUTCH[truth]), truth)


@pytest.mark.parametrize("shape", [(1, 3), (1, 90), (1, 3000), (2, 100_000)])
def test_a_strip_of_three_colours_is_pixel_exact(shape):
    truth = stripes(*shape, vertical=True)
    assert same_partition(regions_of(DUTCH[truth]), truth)


def test_grey_stripes_are_pixel_exact():
    truth = stripes(200, 300, vertical=True)
    greys = np.array([[90] * 3, [130] * 3, [170] * 3], np.uint8)
    assert same_partition(regions_of(greys[truth]), truth)


def test_a_disc_and_a_box_keep_their_outlines_when_enlarged():
    y, x = np.ogrid[:1100, :1500]
    truth = (np.hypot(y - 500, x - 450) < 333).astype(np.uint8)
    truth[205:811, 903:1307] = 2
    assert same_partition(regions_of(DUTCH[truth]), truth)


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 1), (64, 64), (500, 700)])
def test_a_flat_picture_is_one_region(shape):
    assert (regions_of(np.full((*shape, 3), 77, np.uint8)) == 1).all()


@pytest.mark.parametrize("side", [40, 75])
def test_the_squares_of_a_chessboard_stay_apart(side):
    y, x = np.ogrid[: 8 * side, : 8 * side]
    assert regions_of(DUTCH[(y // side + x // side) % 2]).max() == 64


def test_a_thumbnail_does_not_fall_apart_into_pixels():
    assert 2 <= regions_of(photo(size=(36, 24))).max() <= 30


def test_noise_is_no_reason_to_split():
    truth = stripes(200, 300, vertical=False)
    noise = np.random.default_rng(0).normal(0, 12, (200, 300, 3))
    regions = regions_of((DUTCH[truth] + noise).clip(0, 255).astype(np.uint8))
    assert same_partition(regions, truth)


@pytest.mark.parametrize("name", ["astronaut.png", "chelsea.png", "coffee.png", "rocket.jpg"])
def test_a_small_marker_on_a_photograph_survives(name):
    rgb = photo(name, size=None)
    marker = np.zeros(rgb.shape[:2], bool)
    marker[61:77, 101:117] = True
    rgb[marker] = (0, 255, 0)
    regions = regions_of(rgb)
    np.testing.assert_array_equal(regions == regions[68, 108], marker)


def test_regions_hardly_depend_on_resolution():
    rgb = photo(size=None)
    enlarged = np.asarray(Image.fromarray(rgb).resize((1800, 1200), Image.Resampling.BICUBIC))
    assert rand_index(contingency(regions_of(rgb), regions_of(enlarged)[1::3, 1::3])) > 0.9
