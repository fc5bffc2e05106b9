"""The sampler of the regions' partition, against its posterior written out for every partition."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import softmax

from dpseg.arrays import squared_distances
from dpseg.groups.regions.partition import Partitions
from tests.mixture.exact import events, partitions

SIZE, SWEEPS, BATCHES = 6, 60_000, 60


def log_posterior(groups, points, model):
    total = 0 if len(set(groups)) >= model.fewest else -np.inf
    for group in set(groups):
        members = np.flatnonzero(groups == group)
        weights = model.weights[members]
        offsets = points[members] - np.average(points[members], 0, weights)
        total += math.lgamma(len(members)) - model.cost - weights @ np.square(offsets).sum(axis=1)
        total += sum(model.affinity[pair] for pair in itertools.combinations(members, 2))
    return total


def problem(seed, fewest=1):
    rng = np.random.default_rng(seed)
    points = rng.normal(0, 1.2, (3, 4))[rng.integers(3, size=SIZE)] + rng.normal(0, 0.4, (SIZE, 4))
    affinity, weights = np.triu(rng.normal(0, 1, (SIZE, SIZE)), 1), rng.dirichlet([3] * SIZE)
    return points, Partitions(squared_distances(points), weights, affinity + affinity.T, 1, fewest)


def worst_error(points, exact, sampled):
    """Over all pairs, triples and counts, in standard errors from the means of batches."""
    every = partitions(SIZE)
    expected = softmax([log_posterior(groups, points, exact) for groups in every]) @ events(every)
    draws = sampled.sample(SWEEPS + 100, np.random.default_rng(1))[100:]
    means = events(draws).reshape(BATCHES, -1, len(expected)).mean(axis=1)
    errors = means.std(axis=0, ddof=1) / BATCHES**0.5 + 2 / SWEEPS
    return np.max(abs(means.mean(axis=0) - expected) / errors)


@pytest.mark.parametrize(("seed", "fewest"), [(0, 1), (1, 1), (2, 2), (3, 2)])
def test_the_draws_follow_the_exact_posterior(seed, fewest):
    points, model = problem(seed, fewest)
    assert worst_error(points, model, model) < 4.5


@pytest.mark.parametrize("part", ["distances", "weights", "affinity", "cost"])
def test_a_sampler_with_one_part_a_fifth_too_large_is_found_out(part):
    points, model = problem(0)
    assert worst_error(points, model, model._replace(**{part: 1.2 * getattr(model, part)})) > 8


def test_the_chain_crosses_between_modes_that_single_moves_would_hardly_leave():
    """Two triples that each hold tightly together, and are as likely joined as apart."""
    affinity = np.kron(np.eye(2), np.full((3, 3), 7.0))
    cost = 2 * math.lgamma(3) - math.lgamma(6)
    model = Partitions(np.zeros((6, 6)), np.ones(6), affinity, cost)
    draws = model.sample(20_000, np.random.default_rng(0))
    assert np.mean(draws[:, 0] == draws[:, 5]) == pytest.approx(0.5, abs=0.08)
