"""The odds that the split-merge ratio uses are those with which clusters are chosen."""

import numba
import numpy as np
import pytest

from dpseg.mixture.gaussian import from_parameters
from dpseg.mixture.split_merge.choice import SPLIT_CHANCE, choose, log_odds


@numba.njit
def last_two_chosen(rng, weights, atoms, draws):
    count = 0
    for _ in range(draws):
        moved = weights.copy()
        choose(rng, moved, atoms.copy(), False)
        count += moved[-1] + moved[-2] == weights[-1] + weights[-2]
    return count / draws, log_odds(weights, atoms)


@pytest.mark.parametrize("seed", range(4))
def test_a_pair_is_chosen_as_often_as_its_odds_say(seed):
    rng, draws = np.random.default_rng(seed), 50_000
    weights = rng.permutation([1.0, 7.0, 40.0, 300.0, 900.0])
    covariances = np.eye(2) * rng.uniform(0.3, 2, (5, 1, 1))
    atoms = from_parameters(rng.normal(size=(5, 2)), covariances)
    seen, odds = last_two_chosen(rng, weights, atoms, draws)
    expected = np.exp(odds) * (SPLIT_CHANCE / 4) / (1 - SPLIT_CHANCE)
    assert seen == pytest.approx(expected, abs=4 * np.sqrt(expected / draws))
