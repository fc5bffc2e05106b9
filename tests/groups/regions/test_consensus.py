"""The summaries of a partition's draws, against scikit-learn and scipy."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import cut_tree, linkage
from sklearn.metrics import adjusted_rand_score

from dpseg.arrays import squared_distances
from dpseg.groups.dendrogram import cut
from dpseg.groups.regions import consensus


def noisy_draws(seed, size=12):
    rng = np.random.default_rng(seed)
    truth, shares = np.arange(size) % 3, rng.dirichlet([8] * size)
    draws = np.where(rng.random((60, size)) < 0.25, rng.integers(5, size=(60, size)), truth)
    return truth, shares, np.array([rng.permutation(size)[draw] for draw in draws])


@pytest.mark.parametrize("seed", range(4))
def test_the_estimate_is_as_near_to_the_draws_as_any_of_them(seed):
    _, shares, draws = noisy_draws(seed)
    found = consensus.least_expected_loss(draws, consensus.co_clustering(draws), shares)
    pixels = np.repeat(np.arange(len(shares)), (600 * shares).astype(int))

    def index(groups):
        return np.mean([adjusted_rand_score(draw[pixels], groups[pixels]) for draw in draws[::2]])

    assert index(found) >= max(map(index, draws[::6])) - 0.01


def test_counts_and_co_clustering_ignore_the_labels():
    draws = np.array([[0, 0, 1], [2, 2, 0], [1, 2, 0], [1, 1, 1]])
    assert consensus.counts(draws).tolist() == [2, 2, 3, 1]
    assert consensus.co_clustering(draws)[0].tolist() == [1, 0.75, 0.25]


@pytest.mark.parametrize("seed", range(4))
def test_the_dendrogram_is_wards(seed):
    rng = np.random.default_rng(seed)
    points, sizes = rng.normal(size=(9, 3)), rng.integers(1, 5, 9)
    merges = consensus.dendrogram(squared_distances(points), sizes, np.zeros(9, int))
    copies = np.repeat(np.arange(9), sizes)
    reference = linkage(points[copies], "ward")
    for count in range(2, 9):
        theirs = cut_tree(reference, count).ravel()
        assert adjusted_rand_score(theirs, cut(merges, count)[copies]) == 1


def test_the_dendrogram_passes_through_the_estimate_whatever_the_distances():
    groups, shares, _ = noisy_draws(0)
    points = np.random.default_rng(0).normal(size=(len(groups), 2))
    merges = consensus.dendrogram(squared_distances(points), shares, groups)
    assert adjusted_rand_score(cut(merges, 3), groups) == 1
