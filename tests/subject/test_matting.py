"""The matte against drawn composites, whose α and foreground are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dpseg.subject import matting, tuned

RED, GREEN = np.array([200, 30, 40]), np.array([20, 190, 60])


def disc(side, softness):
    y, x = np.mgrid[:side, :side] - side / 2
    alpha = np.clip((0.3 * side - np.hypot(y, x)) / softness + 0.5, 0, 1)
    ground = GREEN + (x[..., None] * 40 / side)
    image = alpha[..., None] * RED + (1 - alpha[..., None]) * ground
    return np.rint(image).astype(np.uint8), alpha


@pytest.mark.parametrize("solved", [10**6, 100**2])
def test_a_soft_edge_is_recovered_from_a_shifted_mask_without_the_background(solved, monkeypatch):
    monkeypatch.setattr(matting, "SOLVED_PIXELS", solved)
    image, alpha = disc(400, 2.5)
    mask = np.roll(alpha > 0.5, 1, axis=1)
    rgba = matting.cut_out(image, mask)
    edge, found = (alpha > 0) & (alpha < 1), rgba[..., 3] / 255
    assert np.abs(found - alpha)[edge].mean() < 0.1 < 0.3 < np.abs(mask - alpha)[edge].mean()

    def halo(colours, opacity):
        return (opacity * np.abs(colours - RED).max(axis=2))[edge].mean()

    assert halo(rgba[..., :3], found) < halo(image, alpha) / 3.5
    assert_array_equal(rgba[200, 200], [*RED, 255])
    assert not rgba[rgba[..., 3] == 0].any()


def test_a_part_thinner_than_the_band_stays_opaque():
    image = np.tile(GREEN.astype(np.uint8), (40, 40, 1))
    image[5:35, 20:22] = RED
    mask = image[..., 0] > 100
    assert_array_equal(matting.cut_out(image, mask)[..., 3], mask * 255)


def test_masked_pixels_are_clear_and_their_colours_have_no_effect():
    image, alpha = disc(60, 2)
    valid = np.indices(alpha.shape)[1] < 35
    results = [
        matting.cut_out(np.where(valid[..., None], image, fill), (alpha > 0.5) & valid, valid)
        for fill in np.uint8([0, 255])
    ]
    assert_array_equal(*results)
    assert not results[0][~valid].any()
    assert results[0][30, 34, 3] == 255


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (9, 1), (3, 3)])
@pytest.mark.parametrize("level", [-1, 100, 255])
def test_tiny_pictures_and_masks_of_all_or_nothing(shape, level):
    image = np.random.default_rng(0).choice(np.uint8([0, 250]), shape)[..., None].repeat(3, axis=2)
    mask = image[..., 0] > level
    assert_array_equal(matting.cut_out(image, mask)[..., 3] > 127, mask)


def test_the_laplacian_gives_the_cost_of_the_best_linear_fit_in_a_window():
    rng = np.random.default_rng(0)
    colours, alpha = rng.random((3, 3, 3)), rng.random(9)
    penalty = np.sqrt(9 * tuned.EPSILON) * np.eye(3, 4)
    design = np.vstack([np.column_stack([colours.reshape(9, 3), np.ones(9)]), penalty])
    cost = np.linalg.lstsq(design, np.append(alpha, [0, 0, 0]))[1][0]
    assert_allclose(alpha @ matting.laplacian(colours, np.array([4])) @ alpha, cost)
