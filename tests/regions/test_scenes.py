"""Pictures whose right answer is plain."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from scipy.ndimage import gaussian_filter
from skimage.measure import label

import dpseg
from dev.scores.bsds import contingency, covering, rand_index
from tests.regions.scenes import DUTCH, hierarchy_of, photo, regions_of, same_partition, stripes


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
def test_a_flat_picture_is_one_superpixel(shape):
    assert (hierarchy_of(np.full((*shape, 3), 77, np.uint8)).cut(detail=1) == 1).all()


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


def test_textures_of_one_mean_and_one_contrast_are_told_apart():
    rng, (y, x) = np.random.default_rng(0), np.indices((280, 400))
    truth = np.where(np.hypot(y - 140, x - 200) < 80, 2, x + y / 3 > 250)
    grains = [gaussian_filter(rng.normal(size=x.shape), s) for s in ((0.6, 3), (3, 0.6), (1, 1))]
    grey = 128 + 20 * np.choose(truth, [grain / grain.std() for grain in grains])
    regions = regions_of(np.dstack([grey.astype(np.uint8)] * 3))
    assert covering(contingency(regions, truth)) > 0.9


def test_regions_follow_crisp_groups_through_heavy_noise():
    rng = np.random.default_rng(0)
    phases = np.digitize(gaussian_filter(rng.normal(size=(200, 200)), 10), (-0.012, 0.012)) + 1
    grey = (20 + 50 * phases + rng.normal(0, 28, phases.shape)).clip(0, 255).astype(np.uint8)
    regions = hierarchy_of(np.dstack([grey] * 3), groups=phases).cut()
    assert covering(contingency(regions, label(phases, connectivity=1))) > 0.97


def test_groups_that_only_slice_a_photograph_are_not_followed():
    rgb = photo()
    groups = np.digitize(gaussian_filter(rgb.mean(axis=2), 2), (70, 140)) + 1
    np.testing.assert_array_equal(hierarchy_of(rgb, groups=groups).cut(), regions_of(rgb))


def test_a_marker_inside_a_crisp_group_survives():
    truth = stripes(200, 300, vertical=True).copy()
    rgb, groups = DUTCH[truth], truth + 1
    rgb[50:62, 140:152], truth[50:62, 140:152] = (255, 200, 120), 3
    assert same_partition(hierarchy_of(rgb, groups=groups).cut(), truth)


def test_a_smooth_ramp_is_one_region():
    sky = (90, 140, 215) + np.linspace(0, 1, 200)[:, None, None] * np.full((300, 3), (90, 70, 30))
    assert regions_of(sky.astype(np.uint8)).max() == 1


def test_a_photograph_of_dark_against_light_is_not_crisp():
    rgb, light = photo() // 4, stripes(100, 150, vertical=False) == 0
    rgb[light] += 190
    np.testing.assert_array_equal(hierarchy_of(rgb, groups=light + 1).cut(), regions_of(rgb))


def test_a_winding_phase_is_not_split_by_merges_that_come_after_the_cut():
    unseen = set()
    for seed in (0, 2):
        rng = np.random.default_rng(seed)
        field = ndimage.gaussian_filter(rng.normal(size=(240, 320)), 7)
        phases = np.digitize(field, np.quantile(field, [0.15, 0.75]))
        image = np.array([40, 110, 190])[phases] + rng.normal(0, 6, phases.shape)
        ids = dpseg.segment(image.astype(np.uint8), iters=40).regions
        phase = {n: np.bincount(phases[ids == n]).argmax() for n in np.unique(ids)}
        for a, b in ((ids[1:], ids[:-1]), (ids[:, 1:], ids[:, :-1])):
            pairs = zip(a[a != b], b[a != b], strict=True)
            unseen |= {(seed, *sorted(pair)) for pair in pairs if phase[pair[0]] == phase[pair[1]]}
    assert len(unseen) <= 2
