import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, maximum_filter
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dpseg.regions.operations import blur, components, dilated, distances, fill_from_nearest, sum_by


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 9, 2), (9, 1, 3), (23, 37, 5)])
@pytest.mark.parametrize("sigma", [0.3, 1.0, 4.0])
def test_blur_matches_scipy(shape, sigma):
    image = np.random.default_rng(0).random(shape, np.float32)
    radius = int(np.ceil(2.5 * sigma))
    expected = gaussian_filter(image, sigma, mode="nearest", radius=radius, axes=(0, 1))
    np.testing.assert_allclose(blur(image, sigma), expected, atol=1e-5)


def test_sum_by_matches_numpy():
    rng = np.random.default_rng(0)
    group, rows = rng.integers(0, 7, 200), rng.random((200, 3))
    expected = np.zeros((9, 3))
    np.add.at(expected, group, rows)
    np.testing.assert_allclose(sum_by(group, rows, 9), expected, rtol=1e-6)


@pytest.mark.parametrize("columns", [1, 3, 70])
def test_distances_match_numpy(columns):
    rng = np.random.default_rng(0)
    points, pairs = rng.random((20, 80))[:, :columns], rng.integers(0, 20, (50, 2))
    expected = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    np.testing.assert_allclose(distances(points, pairs), expected, atol=1e-5)


@pytest.mark.parametrize("edges", [0, 30, 80, 400])
def test_components_match_scipy(edges):
    first, second = np.random.default_rng(edges).integers(0, 100, (2, edges))
    graph = coo_array((np.ones(edges), (first, second)), shape=(100, 100))
    expected = connected_components(graph, directed=False)[1]
    np.testing.assert_array_equal(components(100, first, second), expected)


def test_fill_takes_the_nearest_known_value():
    image = np.array([[1, 0, 0, 0, 0, 2]])
    assert fill_from_nearest(image, image > 0).tolist() == [[1, 1, 1, 2, 2, 2]]


def test_fill_reaches_pixels_with_nothing_known_in_their_row_or_column():
    image = np.zeros((4, 9), int)
    image[0, 0], image[0, 8] = 1, 2
    assert fill_from_nearest(image, image > 0)[3, [0, 1, 7, 8]].tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize("reach", [0, 1, 4])
def test_dilation_matches_scipy(reach):
    mask = np.random.default_rng(0).random((3, 40)) < 0.05
    np.testing.assert_array_equal(dilated(mask, reach), maximum_filter(mask, 2 * reach + 1))
