"""The sums, the merges and the light, each by itself."""

import numpy as np
import pytest

from dpseg.groups import cues
from dpseg.groups.grid import Grid
from dpseg.groups.judge import fitted_judge
from dpseg.groups.light import evenly_lit
from dpseg.groups.looks import Looks
from dpseg.groups.sites import Sites
from dpseg.groups.tallies import tally

BLACK = np.array([-16.0, 0, 0])


def random_sites(count=500):
    rng = np.random.default_rng(0)
    values = rng.normal(50, 10, (3, 5, count)).astype("f4")
    return Sites(values, rng.dirichlet(np.ones(count)), 4.0), rng.integers(0, 4, (1, 4, count))


def test_merging_tallies_is_tallying_the_union():
    sites, pieces = random_sites()
    merged = tally(sites, pieces, BLACK)
    merged.merge(np.array([2]), np.array([0]))
    direct = tally(sites, np.where(pieces == 0, 2, pieces), BLACK)
    assert merged.own == pytest.approx(direct.own, abs=1e-4)
    assert merged.shared == pytest.approx(direct.shared)


def test_cues_have_no_units_and_no_order():
    sites, pieces = random_sites()
    scaled = Sites(sites.values * 8 + 5, sites.weights, sites.noise * 8)
    draw, one, other = np.zeros(3, int), np.array([0, 1, 2]), np.array([1, 3, 0])
    found = cues.cues(tally(sites, pieces, BLACK), draw, one, other)
    again = cues.cues(tally(scaled, pieces, BLACK * 8 + 5), draw, other, one)
    assert again == pytest.approx(found, abs=1e-3)
    assert len(found) == len(cues.NAMES) == fitted_judge().inner.shape[1] - 1


def test_joined_looks_are_those_of_the_joined_points():
    sites, pieces = random_sites()

    def looks(labels):
        members = np.eye(labels.max() + 1)[labels].T * sites.weights
        return Looks.of(sites.centres, members, members.sum(axis=1))

    groups = np.array([1, 0, 1, 1])
    joined, direct = looks(pieces[0, 0]).joined(groups), looks(groups[pieces[0, 0]])
    assert joined.means == pytest.approx(direct.means)
    assert joined.covariances == pytest.approx(direct.covariances)


def tiles(light):
    y, x = np.indices((200, 260))
    things = 50 + 30.0 * ((y // 25 + x // 25) % 2)
    planes = things * light(y / 200, x / 260) + np.random.default_rng(0).normal(0, 0.5, y.shape)
    return things, Grid(planes[None, None].astype("f4"), np.ones((1, *y.shape), bool))


def test_a_vignette_is_divided_out():
    things, grid = tiles(lambda y, x: 1 - (y - 0.4) ** 2 - 0.5 * (x - 0.5) ** 2)
    left = np.log(evenly_lit(grid, np.zeros(1)).planes / things)
    assert left.std() < 0.25 * np.log(grid.planes / things).std()


@pytest.mark.parametrize("light", [lambda y, x: 1, lambda y, x: 1 + 0.3 * (x > 0.5)])
def test_even_light_and_sharp_steps_are_left_alone(light):
    grid = tiles(light)[1]
    assert evenly_lit(grid, np.zeros(1)) is grid
