"""Each kernel of the groups against a slow, plain reference."""

import itertools

import numpy as np
import pytest

from dpseg.groups.pixels import denoise, potts
from dpseg.groups.pixels.enlarge import class_table, enlarged
from dpseg.groups.pixels.grid import Grid
from dpseg.groups.pixels.student import StudentMixture


def random_grid(shape, dimensions=2):
    rng = np.random.default_rng(0)
    return Grid(rng.normal(size=(dimensions, *shape)).astype("f4"), rng.random(shape) > 0.15)


def neighbours(place, taps, valid):
    for tap in taps:
        other = tuple(np.add(place, tap))
        if all(0 <= i < n for i, n in zip(other, valid.shape, strict=True)) and valid[other]:
            yield tap, other


@pytest.mark.parametrize("shape", [(1, 9, 21), (3, 5, 6), (1, 7, 1)])
def test_the_average_is_a_bilateral_filter(shape):
    grid, reach = random_grid(shape), 9.0
    taps = np.array([(0, 0, 2), (0, 0, -2), (0, 2, -2), (0, -1, 0), (1, 0, 0), (-1, 0, 0)])
    result = np.zeros_like(grid.planes)
    denoise._average(grid.planes, grid.valid, taps, reach, result, (0, shape[1]))
    for place in np.ndindex(shape):
        places = [place, *(other for _, other in neighbours(place, taps, grid.valid))]
        values = np.array([grid.planes[:, *one] for one in places], float)
        weights = (1 - np.square(values - values[0]).sum(axis=1) / reach).clip(0) ** 2
        assert result[:, *place] == pytest.approx(weights @ values / weights.sum(), abs=1e-5)


@pytest.mark.parametrize(("shape", "depth"), [((1, 20, 24), 0), ((4, 10, 12), 0.7)])
def test_labels_are_those_of_plain_mean_field(shape, depth):
    grid, pull = random_grid(shape), 0.3
    means = np.array([(-1.0, 0), (1, 0), (0, 1)])
    mixture = StudentMixture(np.array([0.5, 0.4, 0.1]), means, np.tile(0.3 * np.eye(2), (3, 1, 1)))
    scores = mixture.scores(mixture.distances(grid.planes.reshape(2, -1))).T.reshape(*shape, 3)
    pulls = {(0, y, x): 1 / np.hypot(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x}
    pulls |= {(-1, 0, 0): depth, (1, 0, 0): depth}
    chances, places = np.eye(3)[scores.argmax(axis=3)], list(np.ndindex(shape))
    for place in (places + places[::-1]) * 3:
        around = sum(pulls[tap] * chances[at] for tap, at in neighbours(place, pulls, grid.valid))
        odds = np.exp(scores[place] + pull * around)
        chances[place] = odds / odds.sum()

    labels = potts._label(grid, mixture, pull, depth)
    expected = (chances.argmax(axis=3) + 1) * grid.valid
    assert np.mean(labels == expected) > 0.99  # The kernel skips updates that would change little.
    assert np.mean(labels == (scores.argmax(axis=3) + 1) * grid.valid) < 0.97


def test_strips_and_threads_change_no_label(monkeypatch):
    grid = random_grid((1, 300, 40))
    mixture = StudentMixture(np.full(2, 0.5), np.eye(2), np.tile(0.3 * np.eye(2), (2, 1, 1)))
    whole = potts.label(grid, mixture, False, 1)
    monkeypatch.setattr(potts, "_SCORES", 1)
    assert np.array_equal(potts.label(grid, mixture, False, 3), whole)


@pytest.mark.parametrize("stride", [2, 3])
def test_enlarging_weighs_the_four_nearest_grid_points_by_class(stride):
    rng = np.random.default_rng(0)
    classes = rng.integers(1, 4, (2, 31, 29)).astype(np.uint16)
    seen = classes[:, ::stride, ::stride]
    coarse = np.where(rng.random(seen.shape) < 0.5, seen, rng.integers(1, 4, seen.shape))
    table = class_table(coarse, classes[:, ::stride, ::stride], np.arange(3), 3)
    ids, counts = enlarged(coarse.astype(np.uint16), classes, stride, table, 2)

    table = np.diag([0.0, 1, 1, 1])
    np.add.at(table, (seen, coarse), 1)
    likelihood, padded = table / (table.sum(axis=0) + 1), np.pad(coarse, (0, 1), "edge")
    for z, y, x in np.ndindex(classes.shape):
        near = np.zeros(4)
        for i, j in itertools.product(
            (y // stride, y // stride + 1), (x // stride, x // stride + 1)
        ):
            near[padded[z, i, j]] += (1 - abs(i - y / stride)) * (1 - abs(j - x / stride))
        scores = near * likelihood[classes[z, y, x]]
        assert scores[ids[z, y, x]] == pytest.approx(scores.max())
    assert np.array_equal(counts, np.bincount(ids.ravel())[1:])
