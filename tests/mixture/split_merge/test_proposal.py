"""The offsets, and the Laplace proposal that is built on them, against plain references."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dpseg.mixture.gaussian import from_parameters
from dpseg.mixture.priors.niw import NormalInverseWishart
from dpseg.mixture.simd.triangle import stride_of
from dpseg.mixture.simd.views import view
from dpseg.mixture.split_merge import offsets, proposal
from dpseg.mixture.split_merge.buffers import Plan, Proposal
from dpseg.mixture.variates import key


@numba.njit
def to_atom(base, centre, units, values):
    atom = np.zeros_like(centre)
    return atom if offsets.to_atom(base, centre, units, values, atom) else atom * np.nan


@numba.njit
def from_atom(base, centre, units, atom):
    values = np.zeros(len(units))
    return values, offsets.from_atom(base, centre, units, atom, values, np.zeros(len(atom)))


@numba.njit
def laplace_approximation(base, plan, given, moments, missing):
    proposal.laplace_approximation(
        base, plan, view(given, ()), view(moments, ()), view(missing, ())
    )


@numba.njit
def drawn(seed, base, plan, given, atoms, row):
    rng, own = view(seed, ()), view(given, ())
    if not proposal.propose(rng, base, plan, own, view(atoms, ())):
        return np.nan
    return proposal.log_density(base, plan, own, view(atoms, ()), 0, view(row, ()))


def centres(rng, count, dimensions, diagonal):
    roots = rng.normal(size=(count, dimensions, dimensions))
    covariances = roots @ roots.transpose(0, 2, 1) + np.eye(dimensions)
    covariances *= np.eye(dimensions) if diagonal else 1
    atoms = from_parameters(rng.normal(size=(count, dimensions)), covariances)
    atoms[:, 0, 1] = rng.uniform(200, 400, count)
    return atoms


@given(st.integers(0, 2**31), st.integers(1, 5), st.booleans())
def test_offsets_come_back_with_the_jacobian_of_finite_differences(seed, dimensions, diagonal):
    rng, base = np.random.default_rng(seed), NormalInverseWishart(0.1, diagonal)
    centre, size = centres(rng, 1, dimensions, diagonal)[0], offsets.count(base, dimensions + 1)
    units, values = rng.uniform(0.02, 0.2, size), rng.normal(size=size)
    back, log_jacobian = from_atom(base, centre, units, to_atom(base, centre, units, values))
    assert back == pytest.approx(values)

    def free(values):
        atom = to_atom(base, centre, units, values)
        return np.append(atom[0, 1], atom[1:][centre[1:] != 0])

    slopes = [(free(values + step) - free(values - step)) / 2e-5 for step in 1e-5 * np.eye(size)]
    assert log_jacobian == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-5)


@pytest.mark.parametrize("correlated", [True, False])
def test_a_proposal_is_students_t_with_the_precision_that_is_left(correlated):
    rng, base = np.random.default_rng(0), NormalInverseWishart(0.1, False)
    plan, size = Plan(0.0, 0.0, 10, correlated), 20
    own, stored = Proposal.of(2, 4, plan), np.zeros((size, stride_of(size)), np.float32)
    own.centres[:2] = centres(rng, 2, 3, False)
    missing = stats.wishart(60, np.eye(size)).rvs(random_state=rng)
    stored[:, :size] = np.triu(missing)
    roots = np.linalg.inv(
        np.tril(own.centres[:2] * (np.arange(4) > 0)[:, None]) + np.diag([1, 0, 0, 0])
    )
    moments = 1.02 * own.centres[:2, :1, 1:2] * roots @ roots.transpose(0, 2, 1)
    units, slopes = np.zeros((2, 2, 10))
    for k in range(2):
        offsets.units_and_gradient(base, own.centres[k], moments[k], units[k], slopes[k])
    laplace_approximation(base, plan, own, moments, stored.ravel())

    precision = np.eye(size) - proposal._COUNTED * np.outer(units, units) * missing
    precision = precision if correlated else np.eye(size) * (1 - 10**-0.5) ** 2
    shape = np.linalg.inv(precision)
    law, distances = stats.multivariate_t(shape @ slopes.ravel(), shape, proposal._DOF), []
    seed, atoms = key(rng), np.zeros((2, 4, 4))
    for _ in range(2000):
        density = drawn(seed, base, plan, own, atoms, np.zeros(4))
        values, logs = zip(*map(from_atom, [base] * 2, own.centres, units, atoms), strict=True)
        assert density == pytest.approx(law.logpdf(np.ravel(values)) - sum(logs), abs=1e-3)
        gap = np.ravel(values) - law.loc
        distances.append(gap @ precision @ gap / size)
    assert stats.kstest(distances, stats.f(size, proposal._DOF).cdf).pvalue > 1e-3
