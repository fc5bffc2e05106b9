"""The sums, the merges and the light, each by itself."""

import numpy as np
import pytest

from dpseg.groups.pixels.flat_field import flat_field_corrected
from dpseg.groups.pixels.grid import Grid
from dpseg.groups.pixels.merge_features import NAMES, merge_features
from dpseg.groups.pixels.merging import fitted_classifier
from dpseg.groups.pixels.sample import StratifiedSample
from dpseg.groups.pixels.statistics import accumulate
from dpseg.groups.pixels.student import StudentMixture

BLACK = np.array([-16.0, 0, 0])


def random_sample(count=500):
    rng = np.random.default_rng(0)
    values = rng.normal(50, 10, (3, 5, count)).astype("f4")
    return StratifiedSample(values, rng.dirichlet(np.ones(count)), 4.0), rng.integers(
        0, 4, (1, 4, count)
    )


def test_merged_statistics_are_those_of_the_union():
    sample, subclasses = random_sample()
    merged = accumulate(sample, subclasses, BLACK)
    merged.merge(np.array([2]), np.array([0]))
    direct = accumulate(sample, np.where(subclasses == 0, 2, subclasses), BLACK)
    assert merged.own == pytest.approx(direct.own, abs=1e-4)
    assert merged.shared == pytest.approx(direct.shared)


def test_merge_features_have_no_units_and_no_order():
    sample, subclasses = random_sample()
    scaled = StratifiedSample(sample.values * 8 + 5, sample.weights, sample.noise * 8)
    draw, one, other = np.zeros(3, int), np.array([0, 1, 2]), np.array([1, 3, 0])
    found = merge_features(accumulate(sample, subclasses, BLACK), draw, one, other)
    again = merge_features(accumulate(scaled, subclasses, BLACK * 8 + 5), draw, other, one)
    assert again == pytest.approx(found, abs=1e-3)
    assert found.shape == (3, len(NAMES))
    assert np.isfinite(fitted_classifier()(found)).all()


def test_joined_components_are_those_of_the_joined_points():
    sample, subclasses = random_sample()

    def mixture(labels):
        members = np.eye(labels.max() + 1)[labels].T * sample.weights
        return StudentMixture.of(sample.centres, members, members.sum(axis=1))

    groups = np.array([1, 0, 1, 1])
    joined, direct = mixture(subclasses[0, 0]).joined(groups), mixture(groups[subclasses[0, 0]])
    assert joined.means == pytest.approx(direct.means)
    assert joined.covariances == pytest.approx(direct.covariances)


def tiles(light):
    y, x = np.indices((200, 260))
    things = 50 + 30.0 * ((y // 25 + x // 25) % 2)
    planes = things * light(y / 200, x / 260) + np.random.default_rng(0).normal(0, 0.5, y.shape)
    return things, Grid(planes[None, None].astype("f4"), np.ones((1, *y.shape), bool))


def test_a_vignette_is_divided_out():
    things, grid = tiles(lambda y, x: 1 - (y - 0.4) ** 2 - 0.5 * (x - 0.5) ** 2)
    left = np.log(flat_field_corrected(grid, np.zeros(1)).planes / things)
    assert left.std() < 0.25 * np.log(grid.planes / things).std()


@pytest.mark.parametrize("light", [lambda y, x: 1, lambda y, x: 1 + 0.3 * (x > 0.5)])
def test_even_light_and_sharp_steps_are_left_alone(light):
    grid = tiles(light)[1]
    assert flat_field_corrected(grid, np.zeros(1)) is grid
