import numpy as np
import pytest
from scipy import stats

from dpseg.errors import SettingError
from dpseg.mixture.posterior import fit
from dpseg.mixture.priors import scale
from dpseg.settings import MixtureSettings


@pytest.mark.parametrize("cut", [1e-4, 9.0, 14.0, 200.0])
def test_draws_follow_the_gamma_law_above_the_cut(cut):
    rng, rate = np.random.default_rng(0), cut / scale.LEAST
    draws = np.array([scale.draw(rng, 9.0, rate) for _ in range(4000)]) * rate
    beyond = np.exp(stats.gamma(9).logsf(draws) - stats.gamma(9).logsf(cut))
    assert stats.kstest(beyond, "uniform").pvalue > 0.001


def test_learning_finds_tight_clusters_that_eq_71_joins():
    rng, grid = np.random.default_rng(0), np.indices((4, 4)).reshape(2, -1).T
    values = grid.repeat(15, axis=0) + rng.normal(0, 0.05, (240, 2))
    fixed, learned = (
        fit(values, MixtureSettings.of(iters=300, chains=1, init_k=30, prior_scale=given))
        for given in (1, "learn")
    )
    assert fixed.k.mode < 12 and (fixed.trace.prior_scale == 1).all()
    assert learned.k.mode in (16, 17)  # A stray point is often a cluster of its own.
    assert learned.suggested_prior_scale < 0.02
    assert all(np.array_equal(draw.scale, learned.best.scale) for draw in learned.draws)


@pytest.mark.parametrize("given", [0, -1, "wide", True, float("nan"), [1]])
def test_a_bad_scale_is_named(given):
    with pytest.raises(SettingError, match="--prior-scale"):
        MixtureSettings.of(prior_scale=given)
