"""Tables drawn here, through the mixture and into groups."""

import numpy as np
import pytest
from sklearn.datasets import make_blobs, make_circles, make_moons
from sklearn.metrics import adjusted_rand_score

from dpseg.mixture.posterior import fit
from dpseg.pipeline.rows import group_rows
from dpseg.settings import MixtureSettings


def grouped(values, count=True, prior_scale="learn"):
    values = np.asarray(values, float)
    settings = MixtureSettings.of(iters=60, burn_in=40, chains=2, prior_scale=prior_scale)
    posterior = fit(values, settings)
    return group_rows(values, posterior, posterior.best.by_size(values)[1], count)


def pair(rows, columns=2, apart=9):
    truth = np.arange(rows) % 2
    return np.random.default_rng(0).normal(apart * truth[:, None], 1, (rows, columns)), truth


def bars():
    truth = np.arange(900) % 3
    return np.random.default_rng(0).random((900, 2)) * [12, 1] + truth[:, None] * [0, 2], truth


def spirals():
    truth, turned = np.arange(400) % 2, np.linspace(1, 4, 400) * np.pi
    places = turned * np.exp(1j * (turned + np.pi * truth))
    return np.random.default_rng(0).normal(np.c_[places.real, places.imag], 0.03), truth


SHAPES = {
    "rings": make_circles(600, noise=0.04, factor=0.5, random_state=0),
    "moons": make_moons(400, noise=0.06, random_state=0),
    "bars": bars(),
    "spirals": spirals(),
    "blobs that touch": make_blobs(900, centers=[[0, 0], [5, 0], [10, 0]], random_state=0),
}


@pytest.mark.parametrize("prior_scale", [1, "learn"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_thing_of_any_shape_is_one_group(shape, prior_scale):
    values, truth = SHAPES[shape]
    groups = grouped(values, prior_scale=prior_scale)
    assert groups.mode == groups.labels.max() + 1 == truth.max() + 1
    assert adjusted_rand_score(truth, groups.labels) > 0.95
    assert sum(groups.counts.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("kind", "columns"),
    [("normal", 1), ("normal", 2), ("normal", 5), ("uniform", 1), ("uniform", 2)],
)
def test_one_cloud_is_one_group(kind, columns):
    assert grouped(getattr(np.random.default_rng(0), kind)(size=(500, columns))).mode == 1


@pytest.mark.xfail(reason="a sparse box is cut in two half of the time", strict=True)
def test_a_sparse_box_is_one_group_whatever_the_seed():
    boxes = (np.random.default_rng(seed).random((500, 5)) for seed in range(1, 13))
    assert all(grouped(box).mode == 1 for box in boxes)


@pytest.mark.parametrize("kind", ["exponential", "lognormal"])
def test_a_skewed_cloud_loses_at_most_its_tail(kind):
    assert (
        np.mean(grouped(getattr(np.random.default_rng(0), kind)(size=(500, 2))).labels == 0) > 0.9
    )


AWKWARD = {
    "one column": lambda values: values[:, :1],
    "a constant column": lambda values: np.c_[values, np.ones(len(values))],
    "a repeated column": lambda values: values[:, [0, 0, 1]],
    "other units": lambda values: values * [1e-4, 1e6] + [1e4, 0],
    "rounded": np.round,
    "copied rows": lambda values: np.tile(values[:100], (6, 1)),
    "two values": lambda values: values > 4.5,
}


@pytest.mark.parametrize("change", AWKWARD)
def test_awkward_tables(change):
    values, truth = pair(600)
    assert adjusted_rand_score(truth, grouped(AWKWARD[change](values)).labels) == 1


@pytest.mark.parametrize(("rows", "columns"), [(8, 2), (20, 12)])
def test_few_rows(rows, columns):
    values, truth = pair(rows, columns, apart=40)
    assert adjusted_rand_score(truth, grouped(values).labels) == 1


@pytest.mark.parametrize("values", [[[1, 2]], [[1, 2]] * 30])
def test_rows_that_are_all_alike(values):
    groups = grouped(values, 2)
    assert groups.counts == {1: 1} and not groups.labels.any()
    assert "the nearest is 1" in groups.notes[0]


def test_a_row_far_from_all_others_is_alone_unless_told_otherwise():
    values = np.r_[pair(200)[0], [[0, 200]]]
    assert np.bincount(grouped(values).labels).tolist() == [100, 100, 1]
    assert np.bincount(grouped(values, 2).labels).tolist() == [101, 100]


def test_a_column_that_is_constant_within_some_groups():
    values, truth = make_blobs(600, 3, centers=[[0, 0, -6], [0, 0, 0], [0, 0, 6]], random_state=0)
    values[truth != 1, 2] = 6 * (truth[truth != 1] - 1)
    assert adjusted_rand_score(truth, grouped(values).labels) == 1


def test_a_large_table_is_labelled_from_a_sample_that_keeps_a_small_thing():
    values, truth = make_moons(30_000, noise=0.05, random_state=0)
    speck = np.random.default_rng(0).normal([4, 3], 0.05, (15, 2))
    labels = grouped(np.r_[values, speck]).labels
    assert adjusted_rand_score(truth, labels[:-15]) > 0.999
    assert np.array_equal(np.flatnonzero(labels == 2), 30_000 + np.arange(15))


@pytest.mark.parametrize("count", [1, 2, 3, 7, 40])
def test_exactly_as_many_as_told_by_falling_size(count):
    values, truth = make_blobs([60, 40, 20], centers=[[0, 0], [10, 0], [10, 30]], random_state=0)
    groups = grouped(values, count)
    sizes = np.bincount(groups.labels).tolist()
    assert len(sizes) == count and sizes == sorted(sizes, reverse=True) and min(sizes) > 0
    assert (groups.mode, bool(groups.notes)) == (3, count > 3)
    coarse, fine = (groups.labels, truth) if count <= 3 else (truth, groups.labels)
    assert len(set(zip(coarse, fine, strict=True))) == max(count, 3)  # One refines the other.


def test_equal_rows_are_never_parted():
    groups = grouped([[0, 0], [0, 1], [5, 5]] * 10, 5)
    assert np.array_equal(groups.labels, np.tile(groups.labels[:3], 10))
    assert "--groups 5 is not possible" in groups.notes[0] and groups.labels.max() == 2


@pytest.mark.parametrize("seed", range(4))
def test_one_column_is_parted_only_at_its_dips(seed):
    rng = np.random.default_rng(seed)
    assert grouped(rng.normal(size=(500, 1))).mode == 1
    assert grouped(rng.normal(6 * (np.arange(600) % 3)[:, None], 1)).mode == 3
