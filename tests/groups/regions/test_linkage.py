"""The linkage of mean tokens, against a plain reference and on planted kinds."""

from itertools import combinations

import numpy as np
import pytest

from dpseg.groups.regions import linkage
from dpseg.groups.regions.linkage import link


@pytest.mark.parametrize("embedded", [False, True])
def test_each_merge_is_the_cheapest_of_all_pairs(embedded):
    rng = np.random.default_rng(0)
    means, shares = rng.normal(size=(14, 5)), rng.dirichlet(np.ones(14))
    embedding = rng.normal(0, 3, (14, 2)) if embedded else None
    clusters = {i: [i] for i in range(14)}

    def cost(pair):
        sides = [clusters[i] for i in pair]
        (a, b), (u, v) = [shares[s].sum() for s in sides], [shares[s] @ means[s] for s in sides]
        found = 1 - u @ v / np.linalg.norm(u) / np.linalg.norm(v)
        if embedded:
            p, q = (np.average(embedding[s], 0, shares[s]) for s in sides)
            gap = np.sum((p - q) ** 2) / linkage.EMBEDDING_GAP**2
            found *= np.interp(gap / (1 + gap), [0, 1], linkage.EMBEDDING_FACTORS)
        return found * (a * b / (a + b)) ** linkage.SIZE_POWER

    for kept, joined in link(means, shares, embedding)[0]:
        assert (kept, joined) == min(combinations(clusters, 2), key=cost)
        clusters[kept] += clusters.pop(joined)


@pytest.mark.parametrize(("kinds", "in_common", "noise"), [(1, 0, 0.2), (3, 0, 0.5), (4, 1.5, 0.2)])
def test_the_count_of_unrelated_kinds_and_of_kinds_that_are_much_alike(kinds, in_common, noise):
    rng = np.random.default_rng(0)
    centres = rng.normal(size=(kinds, 384)) + in_common * rng.normal(size=384)
    means = centres.repeat(10, axis=0) + noise * rng.normal(size=(10 * kinds, 384))
    assert link(means, np.full(len(means), 1 / len(means)))[1] == kinds


def test_one_region_is_one_group():
    merges, count = link(np.ones((1, 4)), np.ones(1))
    assert (merges.shape, count) == ((0, 2), 1)
