"""The signs of doubt, against plain references."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from dpseg.groups.base import Grouping
from dpseg.groups.confidence.draws import agreement
from dpseg.groups.confidence.features import NAMES, Signs
from dpseg.groups.doubt import Doubt
from dpseg.groups.names import joined


def blobs(seed=0):
    """Three groups, each of which scores by a smooth field of its own."""
    noise = np.random.default_rng(seed).normal(size=(3, 90, 130))
    scores = 60 * ndimage.gaussian_filter(noise, (0, 9, 9)).astype(np.float32)
    ids = (1 + scores.argmax(axis=0))[None].astype(np.uint16)
    doubt = Doubt("marks", 1, ids.copy(), lambda z, rows: scores[:, rows])
    counts, colours = np.bincount(ids.ravel())[1:], np.zeros((3, 3), np.uint8)
    return scores, Grouping(ids, counts, colours, doubt=doubt)


def sign(grouping, name):
    return Signs.of(grouping, np.ones_like(grouping.ids)).features(0)[NAMES.index(name)]


def lead(grouping):
    return np.expm1(sign(grouping, "lead of its group's score"))


def test_the_lead_is_over_the_next_group_however_they_are_numbered():
    scores, grouping = blobs()
    second, best = np.sort(scores, axis=0)[-2:]
    assert_allclose(lead(grouping.renumbered(np.array([3, 1, 2]))), best - second, atol=1e-4)


def test_groups_that_share_a_name_are_no_rivals():
    scores, grouping = blobs()
    expected = abs(scores[[0, 2]].max(axis=0) - scores[1])
    assert_allclose(lead(joined(grouping, ("a", "b", "a"))[0]), expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_distance_to_a_border_is_scipys_within_a_step(seed):
    _, grouping = blobs(seed)
    ids, cross = grouping.ids[0], ndimage.generate_binary_structure(2, 1)
    inner = ndimage.grey_dilation(ids, footprint=cross) == ndimage.grey_erosion(
        ids, footprint=cross
    )
    exact = np.minimum(ndimage.distance_transform_cdt(inner) + 1, ids.size**0.5 / 4)
    ratio = np.exp(sign(grouping, "distance to a border")) / exact
    assert exact.max() > 15 and ratio.min() > 0.999 and ratio.max() < 1.25


def test_draws_support_the_points_on_which_they_agree_with_the_groups():
    groups = np.array([1, 1, 1, 2, 2])
    draws = np.array([[4, 4, 4, 0, 0], [0, 0, 1, 1, 1], [0, 0, 0, 0, 0], [2, 2, 3, 1, 1]])
    support, completeness = agreement(draws, groups)
    assert_allclose(support, [1, 1, 0.5, 0.75, 0.75])
    assert_allclose(completeness, [10 / 12, 10 / 12, 8 / 12, 1, 1])
