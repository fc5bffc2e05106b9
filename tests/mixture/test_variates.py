import math

import numba
import numpy as np
import pytest
from scipy import stats

from dpseg.mixture import variates


@numba.njit
def draws(rng, shape, count):
    result = np.empty((3, count))
    for i in range(count):
        result[0, i], result[1, i] = variates.uniform(rng), variates.normal(rng)
        result[2, i] = variates.gamma(rng, shape)
    return result


@pytest.mark.parametrize("shape", [0.05, 0.75, 1.0, 2.5, 900.0])
def test_each_variate_has_its_law(shape):
    found = draws(variates.key(np.random.default_rng(int(shape * 100))), shape, 200_000)
    for values, law in zip(found, (stats.uniform, stats.norm, stats.gamma(shape)), strict=True):
        assert stats.kstest(values, law.cdf).pvalue > 1e-4
    assert np.mean(abs(found[1]) > 3) == pytest.approx(2 * stats.norm.sf(3), rel=0.2)


def test_log_gamma():
    for x in np.geomspace(1e-9, 1e9, 200):
        assert variates.log_gamma(x) == pytest.approx(math.lgamma(x), rel=1e-12, abs=1e-11)


@numba.njit
def mirrored(rng, shape, values):
    return np.array([variates.mirrored_gamma(rng, shape, value) for value in values])


@pytest.mark.parametrize("shape", [0.75, 1.4, 3.0, 900.0])
def test_mirroring_keeps_the_gamma_law_and_overshoots(shape):
    rng = np.random.default_rng(0)
    before = rng.gamma(shape, size=200_000)
    after = mirrored(variates.key(rng), shape, before)
    assert stats.kstest(after, stats.gamma(shape).cdf).pvalue > 1e-4
    assert stats.spearmanr(before, after).statistic < (-0.8 if shape > 1 else 0.01)
