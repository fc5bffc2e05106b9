"""Which pixels make an object, on drawn shapes whose groups are given."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from dpseg.groups.base import Grouping
from dpseg.groups.sieve import sieve
from dpseg.measure.finding import find_objects
from dpseg.measure.properties import properties

Y, X = np.mgrid[:150, :200]


def ellipse(x, y, a, b=None, angle=0.0):
    u = (X - x) * np.cos(angle) + (Y - y) * np.sin(angle)
    v = (Y - y) * np.cos(angle) - (X - x) * np.sin(angle)
    return (u / a) ** 2 + (v / (b or a)) ** 2 <= 1


def found(*shapes, picture=None, groups=None, **options):
    mask = np.any(shapes, axis=0)
    picture = 30 + 150.0 * mask if picture is None else picture
    noisy = picture + np.random.default_rng(0).normal(0, 4, mask.shape)
    groups = 1 + mask if groups is None else groups
    return find_objects(groups[None], 2, noisy[None, ..., None], **options)


def sizes(result):
    return sorted(np.bincount(result.ids.ravel())[1:].tolist())


@pytest.mark.parametrize("radius", [6, 9, 24])
@pytest.mark.parametrize("apart", [1.6, 1.8, 1.95])
@pytest.mark.parametrize("angle", [0, 0.4, np.pi / 4])
def test_touching_discs_are_parted_evenly(radius, apart, angle):
    step = apart * radius * np.array([np.cos(angle), np.sin(angle)])
    pair = ellipse(60.3, 50.2, radius), ellipse(60.3 + step[0], 50.2 + step[1], radius)
    small, large = sizes(found(*pair))
    assert small > 0.8 * large and abs(small + large - np.any(pair, axis=0).sum()) < 3


@pytest.mark.parametrize("width", [3, 6, 20])
@pytest.mark.parametrize("ratio", [2, 3.5])
@pytest.mark.parametrize("angle", [0, 0.3, np.pi / 4, 1.3])
def test_an_ellipse_stays_whole(width, ratio, angle):
    assert found(ellipse(100.4, 75, ratio * width, width, angle)).count == 1


def test_a_bent_rod_stays_whole():
    assert found(ellipse(100, 75, 50) & ~ellipse(100, 75, 40) & (X > 80)).count == 1


def test_a_raft_of_discs_keeps_its_gaps():
    discs = [
        ellipse(30 + 23 * i + 11.5 * (j % 2), 30 + 20 * j, 12) for i in range(5) for j in range(4)
    ]
    assert found(*discs).count == 20
    assert found(*discs, split=False).count == 1


def test_a_seam_parts_what_shape_alone_would_not():
    pair = ellipse(80, 75, 20), ellipse(98, 75, 20)
    seamed = 30 + np.any(pair, axis=0) * np.where(abs(X - 89) < 2, 60.0, 150)
    assert (found(*pair).count, found(*pair, picture=seamed).count) == (1, 2)


def test_holes_are_filled_and_specks_dropped_but_small_discs_kept():
    discs = [ellipse(30, 30, 20), ellipse(90, 30, 18), ellipse(150, 30, 20), ellipse(30, 100, 6)]
    holes = (
        ellipse(33, 30, 12) | (abs(X - 90) + 4 * abs(Y - 30) < 9) | (X == 90) & (abs(Y - 30) < 9)
    )
    specks = (X > 60) & (Y > 70) & (X % 9 < 2) & (Y % 9 < 2)
    mask = np.any(discs, axis=0) & ~holes | specks
    assert sizes(found(mask)) == sorted(disc.sum() for disc in discs)
    assert found(mask, min_size=200).count == 3
    assert found(mask, min_size=4).count > 100


def test_one_giant_does_not_make_specks_of_the_rest():
    small = [ellipse(140 + 15 * i, 10 + 15 * j, 4) for i in range(4) for j in range(9)]
    assert found(ellipse(62, 75, 58), *small).count == 37


def test_a_faint_disc_is_counted_unless_it_has_a_group_of_its_own():
    bright, faint = [ellipse(30 + 45 * i, 35, 12) for i in range(4)], ellipse(100, 100, 12)
    mask = np.any(bright, axis=0)
    picture = 30 + 150.0 * mask + 30 * faint + 30 * (X > 170) * (Y > 70)
    result = found(mask, picture=picture)
    assert (result.count, result.faint) == (5, 1)
    assert ((result.ids[0] == 5) ^ faint).sum() < 0.15 * faint.sum()
    assert found(mask, picture=picture, faint=False).count == 4
    assert found(mask, picture=picture, groups=1 + mask + 2 * faint).count == 4


def test_balls_are_parted_in_a_volume_of_thick_slices():
    z, y, x = np.mgrid[:20, :30, :30] * np.array([3, 1, 1])[:, None, None, None]
    mask = np.any([(z - c) ** 2 + (y - 15) ** 2 + (x - 15) ** 2 <= 144 for c in (18, 39)], axis=0)
    result = find_objects(1 + mask, 2, mask[..., None] * 1.0, (3, 1, 1))
    assert result.count == 2 and (result.ids[6, 15, 15], result.ids[13, 15, 15]) == (1, 2)


def test_the_sieve_leaves_no_small_patch_and_no_data_as_it_is():
    from skimage.measure import label

    ids = np.random.default_rng(0).integers(1, 5, (1, 60, 80)).astype(np.uint16)
    ids[:, :10] = 0
    counts, colours = np.bincount(ids.ravel())[1:], np.zeros((4, 3), np.uint8)
    sieved = sieve(Grouping(ids, counts, colours, ()), 30)
    assert np.bincount(label(sieved.ids, connectivity=1).ravel())[1:].min() >= 30
    assert np.array_equal(sieved.ids == 0, ids == 0)
    assert sieved.counts.tolist() == np.bincount(sieved.ids.ravel(), minlength=5)[1:].tolist()


@given(st.tuples(st.integers(1, 3), st.integers(1, 40), st.integers(1, 40)), st.integers(0, 999))
def test_any_map_gives_ids_without_gaps_on_usable_pixels(shape, seed):
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.normal(size=shape), rng.uniform(0, 4))
    groups = np.digitize(field, np.quantile(field, np.sort(rng.random(2)))) * (field < field.max())
    result = find_objects(groups, rng.integers(1, 3), field[..., None], (rng.uniform(0.5, 9), 1, 1))
    assert np.unique(result.ids[result.ids > 0]).tolist() == list(range(1, result.count + 1))
    assert not result.ids[groups == 0].any()
    table = properties(result.ids, result.count, {}, groups > 0, None)
    assert ((table["solidity"] > 0) & (table["solidity"] <= 1)).all()
