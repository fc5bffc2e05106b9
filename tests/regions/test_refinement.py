import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.measure import label

from dpseg.regions import refinement, tuned
from dpseg.regions.refinement import full_size
from tests.regions.scenes import DUTCH, pieces, same_partition


def random_case(seed, h, w, zoom):
    """Ragged, thin regions over a picture of noise, which pulls their borders every way."""
    rng = np.random.default_rng(seed)
    coarse = label(rng.integers(1, 4, (h, w)), connectivity=1).astype(np.int32)
    return rng, coarse, DUTCH[rng.integers(0, 3, (int(h * zoom), int(w * zoom)))]


cases = given(
    st.integers(0, 1000), st.integers(1, 12), st.integers(1, 12), st.sampled_from([1, 1.3, 2, 5.7])
)


@cases
def test_every_region_survives_in_one_piece_numbered_by_area(seed, h, w, zoom):
    _, coarse, rgb = random_case(seed, h, w, zoom)
    regions = full_size(coarse, rgb)[:]
    assert regions.shape == rgb.shape[:2] and regions.dtype == np.uint16
    assert regions.min() == 1 and regions.max() == pieces(regions) == coarse.max()
    assert (np.diff(np.bincount(regions.ravel())[1:]) <= 0).all()


@cases
def test_a_full_size_mask_leaves_connected_regions_on_exactly_its_pixels(seed, h, w, zoom):
    rng, coarse, rgb = random_case(seed, h, w, zoom)
    coarse[rng.random(coarse.shape) < 0.2] = 0
    valid = rng.random(rgb.shape[:2]) < 0.7
    regions = full_size(coarse, rgb, valid)[:]
    np.testing.assert_array_equal(regions > 0, valid)
    assert regions.max() == pieces(regions)


def test_a_part_that_the_mask_cuts_off_joins_its_neighbour():
    coarse = np.array([[1, 1, 1, 1], [2, 2, 2, 2]], np.int32)
    valid = np.ones((20, 40), bool)
    valid[:11, 31] = False
    regions = full_size(coarse, np.zeros((20, 40, 3), np.uint8), valid)[:]
    assert regions.max() == 2
    assert regions[0, 39] == regions[19, 0] != regions[0, 0]


def test_more_islands_than_sixteen_bits_hold():
    valid = np.indices((400, 400)).sum(axis=0) % 2 == 0
    regions = full_size(np.ones((40, 40), np.int32), np.zeros((400, 400, 3), np.uint8), valid)[:]
    assert regions.dtype == np.uint32
    assert len(np.unique(regions[valid])) == regions.max() == 80_000


@pytest.mark.parametrize("slope", [0.1, 0.6, 1.0, -3.0])
def test_a_slanting_edge_has_no_staircase(slope):
    y, x = np.ogrid[-160:160, -160:160]
    truth = (y > slope * x + 0.3).astype(np.int32)
    assert same_partition(full_size(truth[4::8, 4::8] + 1, DUTCH[truth])[:], truth)


def test_a_border_with_no_edge_under_it_is_smoothed():
    y, x = np.ogrid[:20, :20]
    regions = full_size((y > x).astype(np.int32) + 1, np.zeros((200, 200, 3), np.uint8))[:]
    border = (regions[30:170] == regions[-1, 0]).sum(axis=1)
    assert np.diff(border).max() <= 2  # Plain enlargement would step by 10.


def plain_scores(coarse, rgb, zoom, y, x):
    """Each nearby region's score for one pixel, straight from the definition."""
    padded = np.pad(coarse, 1, mode="edge")
    row, column = y // zoom, x // zoom
    inner = np.array(
        [
            [np.ptp(padded[i : i + 3, j : j + 3]) == 0 for j in range(coarse.shape[1])]
            for i in range(len(coarse))
        ]
    )
    near = np.abs(np.indices(coarse.shape).T - (row, column)).max(axis=-1).T <= tuned.COLOUR_REACH
    samples = rgb[zoom // 2 :: zoom, zoom // 2 :: zoom].astype(float)
    nearby = padded[row : row + 3, column : column + 3]
    means, variances = {}, []
    for region in np.unique(nearby):
        mine = near & (coarse == region)
        weights = np.where(inner[mine], 1, tuned.BORDER_WEIGHT)
        means[region] = np.average(samples[mine], axis=0, weights=weights)
        variances.append(np.average(((samples[mine] - means[region]) ** 2).sum(1), weights=weights))
    gaps = np.abs((np.array([[y], [x]]) % zoom + 0.5) / zoom - [-0.5, 0.5, 1.5])
    down, across = np.where(gaps < 0.5, 0.75 - gaps**2, 0.5 * (1.5 - gaps) ** 2)
    return {
        region: tuned.SMOOTHNESS * down @ (nearby == region) @ across
        - ((rgb[y, x] - mean) ** 2).sum() / (tuned.LEAST_VARIANCE + np.mean(variances))
        for region, mean in means.items()
    }


def test_preferences_match_a_plain_reference():
    rng = np.random.default_rng(0)
    coarse = np.ones((7, 8), np.uint16)
    coarse[3:, 2:], coarse[:5, 6:] = 2, 3
    labels = coarse.repeat(3, axis=0).repeat(3, axis=1)
    rgb = (np.roll(labels, 1, axis=0)[..., None] * 40 + rng.integers(0, 60, (21, 24, 3))).astype(
        np.uint8
    )
    pixels, wanted = refinement._preferences(
        coarse, labels, rgb, 3 * np.arange(8), 3 * np.arange(9)
    )
    assert len(pixels) > 10
    labels.flat[pixels] = wanted
    for y, x in np.ndindex(labels.shape):
        scores = plain_scores(coarse, rgb, 3, y, x)
        assert labels[y, x] == max(scores, key=scores.get)


def test_a_pixel_moves_exactly_when_its_neighbourhood_stays_connected():
    for pattern in range(256):
        ring = [1 + (pattern >> bit & 1) for bit in range(8)]
        labels = np.array([*ring[:4], 1, *ring[4:]], np.uint16).reshape(3, 3)
        rest = labels == 1
        rest[1, 1] = False
        sides = label(rest, connectivity=1).ravel()[1::2]
        allowed = len(set(sides) - {0}) == 1 and 0 in sides
        refinement._move_pixels(labels, np.array([4]), np.array([2], np.uint16), 1)
        assert (labels[1, 1] == 2) == allowed
