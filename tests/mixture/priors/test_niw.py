import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dpseg.mixture import gaussian
from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import log_ratio, redraw_all
from dpseg.mixture.priors.independent import Independent
from dpseg.mixture.variates import key
from tests.mixture import exact

KAPPA = 0.3
FULL = niw.NormalInverseWishart(KAPPA, False)
problems = given(st.integers(0, 2**31), st.integers(1, 4), st.integers(1, 9), st.booleans())


def lifted(values):
    return np.column_stack([np.ones(len(values)), values])


def moments_of(values):
    return gaussian.moments_of(lifted(values), np.zeros(len(values), np.int32), 1)


def some_points(seed, count, dimensions):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(count, dimensions)) @ rng.normal(size=(dimensions, dimensions)) + 1


def many_draws(base, moments, count=40_000):
    atoms = np.zeros((count, *moments.shape[1:]))
    redraw_all(key(np.random.default_rng(0)), base, moments.repeat(count, axis=0), atoms)
    return atoms


@numba.njit
def predictive(base, moments, point):
    factor, size = np.zeros_like(moments), moments[0, 0]
    niw.update(base, moments, factor)
    shape = niw.predictive_shape(base, factor, size, point, np.zeros_like(point))
    return shape + niw.predictive_constant(base, factor, size)


@numba.njit
def prior_density(base, atom):
    prior = np.diag(np.sqrt(np.array([base.kappa, 1.0, 1.0])))
    conjugate = niw.log_shape(base, prior, 0.0, atom) - niw.log_integral(base, prior, 0.0)
    return conjugate + log_ratio(base, atom, prior)


@numba.njit
def moments_back(base, moments):
    factor, atom, implied = np.zeros_like(moments), np.zeros_like(moments), np.zeros_like(moments)
    niw.update(base, moments, factor)
    niw.central(base, factor, moments[0, 0], atom)
    atom[0, 1] = moments[0, 0] - 0.5
    niw.implied_moments(base, atom, implied, factor)
    return implied


@pytest.mark.parametrize("dimensions", [1, 3, 5])
def test_a_central_atom_implies_about_the_moments_that_it_came_from(dimensions):
    moments = moments_of(some_points(2, 400, dimensions))[0]
    spreads = np.sqrt(np.diag(moments))
    errors = np.tril(moments_back(FULL, moments) - moments) / np.outer(spreads, spreads)
    assert np.abs(errors).max() < 2 / 400


@problems
def test_the_update_is_eq_60(seed, dimensions, count, diagonal):
    values = some_points(seed, count, dimensions)
    atoms = niw.expected_atoms(niw.NormalInverseWishart(KAPPA, diagonal), moments_of(values))
    means, covariances = gaussian.to_parameters(atoms)
    mean, _, scale, dof = exact.niw_posterior(values, KAPPA)
    expected = stats.invwishart(dof, scale).mean() * (np.eye(dimensions) if diagonal else 1)
    assert means[0] == pytest.approx(mean)
    assert covariances[0] == pytest.approx(expected * np.ones_like(scale))


@problems
def test_predictives_and_marginals_are_scipys(seed, dimensions, count, diagonal):
    point, *seen = values = some_points(seed, count + 1, dimensions)
    base, seen = niw.NormalInverseWishart(KAPPA, diagonal), np.array(seen)
    assert predictive(base, moments_of(seen)[0], lifted(values)[0]) == pytest.approx(
        exact.log_predictive(point, seen, KAPPA, diagonal)
    )
    assert niw.log_prior_predictive(base, lifted(values))[0] == pytest.approx(
        exact.log_predictive(point, seen[:0], KAPPA, diagonal)
    )
    factor = np.zeros((dimensions + 1, dimensions + 1))
    niw.update(base, moments_of(values)[0], factor)
    evidence = niw.log_evidence(base, factor, len(values))
    assert evidence - niw.log_prior_integral(base, dimensions) == pytest.approx(
        exact.log_marginal(values, KAPPA, diagonal)
    )


def test_draws_have_the_posteriors_law():
    values = some_points(1, 12, 3)
    mean, kappa, scale, dof = exact.niw_posterior(values, KAPPA)
    means, covariances = gaussian.to_parameters(many_draws(FULL, moments_of(values)))
    law = stats.invwishart(dof, scale)
    assert covariances.mean(axis=0) == pytest.approx(law.mean(), rel=0.02, abs=0.01)
    assert covariances.var(axis=0) == pytest.approx(law.var(), rel=0.15)
    theirs = law.rvs(20_000, random_state=0)
    assert stats.ks_2samp(np.linalg.det(covariances), np.linalg.det(theirs)).pvalue > 0.001
    whitened = np.linalg.solve(np.linalg.cholesky(covariances / kappa), (means - mean)[..., None])
    assert stats.kstest(whitened.ravel(), "norm").pvalue > 0.001


def test_the_independent_base_draws_its_mean_apart_from_its_covariance():
    means, covariances = gaussian.to_parameters(
        many_draws(Independent(KAPPA, False), np.zeros((1, 3, 3)))
    )
    assert stats.kstest(means.ravel() * KAPPA**0.5, "norm").pvalue > 0.001
    assert stats.kstest(covariances[:, 0, 0], stats.invgamma(1.5, scale=0.5).cdf).pvalue > 0.001
    assert abs(stats.spearmanr(means[:, 0] ** 2, covariances[:, 0, 0]).statistic) < 0.02


@pytest.mark.parametrize("base", [FULL, Independent(KAPPA, False)])
def test_the_prior_density_is_scipys_times_the_jacobian(base):
    atom = many_draws(FULL, moments_of(some_points(2, 5, 2)), 1)[0]
    free = ([1, 1, 2, 2, 2], [0, 1, 0, 1, 2])

    def parameters(entries):
        changed = atom.copy()
        changed[free] = entries
        means, covariances = gaussian.to_parameters(changed[None])
        return np.append(means[0], covariances[0][np.tril_indices(2)])

    steps = 1e-6 * np.eye(5)
    jacobian = [(parameters(atom[free] + h) - parameters(atom[free] - h)) / 2e-6 for h in steps]
    (mean,), (covariance,) = gaussian.to_parameters(atom[None])
    spread = np.eye(2) if isinstance(base, Independent) else covariance
    expected = stats.invwishart(4, np.eye(2)).logpdf(covariance) + np.linalg.slogdet(jacobian)[1]
    expected += stats.multivariate_normal([0, 0], spread / KAPPA).logpdf(mean)
    assert prior_density(base, atom) == pytest.approx(expected, abs=1e-5)


def test_log_likelihood_from_moments():
    values = some_points(3, 9, 3)
    atoms = many_draws(FULL, moments_of(values), 1)
    (mean,), (covariance,) = gaussian.to_parameters(atoms)
    expected = stats.multivariate_normal(mean, covariance).logpdf(values).sum()
    assert gaussian.log_likelihood(atoms, moments_of(values)) == pytest.approx(expected)
    assert gaussian.from_parameters(mean[None], covariance[None]) == pytest.approx(atoms)
