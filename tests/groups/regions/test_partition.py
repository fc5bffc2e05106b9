"""The greedy agglomeration against the posterior of each partition, written out."""

import itertools
import math

import numpy as np
import pytest

from dpseg.groups.dendrogram import cut
from dpseg.groups.regions.partition import GROUP_COST, PRECISION, agglomerate, squared_distances


def log_posterior(groups, points, weights, affinity):
    total = 0
    for group in set(groups):
        members = np.flatnonzero(np.equal(groups, group))
        offsets = points[members] - np.average(points[members], 0, weights[members])
        total += math.lgamma(len(members)) - GROUP_COST
        total -= PRECISION * weights[members] @ np.square(offsets).sum(axis=1)
        total += sum(affinity[pair] for pair in itertools.combinations(members, 2))
    return total


def partitions(size):
    found = [[0]]
    for _ in range(size - 1):
        found = [[*one, group] for one in found for group in range(max(one) + 2)]
    return found


def problem(seed, size=6):
    rng = np.random.default_rng(seed)
    points = rng.normal(0, 0.7, (3, 4))[rng.integers(3, size=size)] + rng.normal(0, 0.1, (size, 4))
    affinity = np.triu(rng.normal(0, 5, (size, size)), 1)
    return points, rng.dirichlet(np.full(size, 3)), affinity + affinity.T


def test_each_merge_is_the_best_one_and_each_score_is_the_log_posterior():
    problems = [problem(seed) for seed in range(4)]
    points, weights, affinity = map(np.array, zip(*problems, strict=True))
    found = agglomerate(np.array([squared_distances(p) for p in points]), weights, affinity)
    for given, merges, scores in zip(problems, *found, strict=True):
        apart = log_posterior(range(6), *given)
        for count in range(1, 6):
            finer = cut(merges, count + 1)
            pairs = itertools.combinations(range(count + 1), 2)
            best = max(log_posterior(np.where(finer == b, a, finer), *given) for a, b in pairs)
            assert log_posterior(cut(merges, count), *given) == pytest.approx(best)
            assert scores[count - 1] == pytest.approx(best - apart)


def test_the_best_cut_is_nearly_always_the_exact_mode():
    hits = 0
    for seed in range(10):
        points, weights, affinity = given = problem(seed)
        merges, scores = agglomerate(squared_distances(points)[None], weights[None], affinity[None])
        mode = max(partitions(6), key=lambda groups: log_posterior(groups, *given))
        hits += cut(merges[0], scores[0].argmax() + 1).tolist() == mode
    assert hits >= 9
