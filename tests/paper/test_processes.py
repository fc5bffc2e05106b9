import numpy as np
import pytest

from dpseg.paper import processes

DRAWS = 2500
MASS = 0.3  # H(A), for H uniform on (0, 1) and A = (0, 0.3)


def close(values, expected):
    return abs(np.mean(values) - expected) < 4 * np.std(values) / np.sqrt(len(values))


def by_urn(rng, alpha, count):
    return processes.urn(rng, alpha, rng.random, count)


def by_restaurant(rng, alpha, count):
    return rng.random(count)[processes.restaurant(rng, alpha, count)]


def by_sticks(rng, alpha, count):
    weights, atoms = processes.stick_breaking(rng, alpha, rng.random)
    return rng.choice(atoms, count, p=weights)


def by_gamma_process(rng, alpha, count):
    weights, atoms = processes.gamma_process(rng, alpha, rng.random)
    return rng.choice(atoms, count, p=weights)


@pytest.mark.parametrize("alpha", [0.7, 4.0])
@pytest.mark.parametrize("draw", [by_urn, by_restaurant, by_sticks, by_gamma_process])
def test_eqs_24_and_25_and_the_number_of_tables(draw, alpha):
    rng, count = np.random.default_rng(0), 20
    values = np.array([draw(rng, alpha, count) for _ in range(DRAWS)])
    inside = (values < MASS).sum(axis=1)
    squared_mass = inside * (inside - 1) / (count * (count - 1))  # Unbiased for G(A)²
    tables = [len(set(row)) for row in values]
    assert close(inside / count, MASS)
    assert close(squared_mass, MASS**2 + MASS * (1 - MASS) / (alpha + 1))
    assert close(tables, np.sum(alpha / (alpha + np.arange(count))))
    assert not close(tables, np.sum(1.2 * alpha / (1.2 * alpha + np.arange(count))))
