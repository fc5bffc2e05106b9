from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dpseg.errors import SettingError
from dpseg.regions import build_tree, working_shape
from dpseg.regions.scale import WORKING_PIXELS
from tests.regions.scenes import inputs, photo, pieces, refines, tree_of


@pytest.fixture(scope="module")
def tree():
    return tree_of(photo())


@given(st.integers(1, 10**6), st.integers(1, 10**6))
def test_the_working_shape_is_bounded_and_never_larger(height, width):
    h, w = working_shape(height, width)
    assert 1 <= h <= height and 1 <= w <= width
    assert h * w <= 1.5 * WORKING_PIXELS
    assert (h, w) == (height, width) or height * width > WORKING_PIXELS


def test_more_detail_only_splits_regions(tree):
    cuts = [tree.cut(detail=detail) for detail in (0, 0.3, 0.5, 0.7, 0.9, 1)]
    assert cuts[0].max() == 1
    np.testing.assert_array_equal(cuts[-1], tree.cells + 1)
    for coarse, fine in pairwise(cuts):
        assert fine.max() > coarse.max()
        assert refines(fine, coarse)


@pytest.mark.parametrize("count", [1, 2, 7, 100, 300])
def test_a_count_gives_that_many_connected_regions(tree, count):
    regions = tree.cut(count=count)
    assert regions.dtype == np.int32
    assert np.unique(regions).tolist() == list(range(1, count + 1))
    assert pieces(regions) == count


def test_an_impossible_count_gives_the_nearest():
    valid = np.ones((100, 150), bool)
    valid[:, 70:75] = False
    tree = tree_of(photo(), valid)
    assert tree.cut(count=1).max() == 2
    assert tree.cut(count=10**6).max() == tree.cells.max() + 1


@pytest.mark.parametrize("setting", [{"detail": -0.1}, {"detail": np.nan}, {"count": 0}])
def test_bad_settings_are_refused(tree, setting):
    with pytest.raises(SettingError):
        tree.cut(**setting)


def test_the_tree_is_the_same_every_time(tree):
    again = tree_of(photo())
    np.testing.assert_array_equal(again.merges, tree.merges)
    np.testing.assert_array_equal(again.heights, tree.heights)


def test_masked_values_have_no_effect():
    lab, probabilities = inputs(photo())
    valid = np.hypot(*np.ogrid[-50:50, -75:75]) < 45
    expected = build_tree(lab, probabilities, valid).cut()
    lab[~valid] = probabilities[~valid] = np.nan
    np.testing.assert_array_equal(build_tree(lab, probabilities, valid).cut(), expected)


@pytest.mark.filterwarnings("error")
@given(
    st.sampled_from([1, 2, 5, 40]),
    st.sampled_from([1, 3, 31, 50]),
    st.sampled_from([0, 0.3, 0.6, 0.95, 1]),
    st.integers(0, 1000),
)
def test_any_mask_on_any_shape_is_divided_into_connected_regions(height, width, kept, seed):
    rng = np.random.default_rng(seed)
    valid = rng.random((height, width)) < kept
    tree = tree_of(rng.integers(0, 256, (height, width, 3), np.uint8), valid)
    assert np.isfinite(tree.heights).all()
    assert tree.cut(detail=0).max() == pieces(valid)
    for detail in (0.5, 1):
        regions = tree.cut(detail=detail)
        np.testing.assert_array_equal(regions > 0, valid)
        assert pieces(regions) == regions.max()
