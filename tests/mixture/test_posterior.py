import numpy as np
import pytest
from scipy import integrate
from sklearn.metrics import adjusted_rand_score

from dpseg.mixture.posterior import fit
from dpseg.mixture.priors import partitions
from dpseg.settings import BASES, SAMPLERS, STARTS, MixtureSettings


def planted(clusters, each, dimensions=2):
    rng = np.random.default_rng(0)
    truth = np.arange(clusters).repeat(each)
    centres = 25.0 * np.column_stack([rng.permutation(clusters) for _ in range(dimensions)])[truth]
    return centres + rng.normal(0, dimensions / 2, centres.shape), truth


def run(values, threads=2, **options):
    return fit(values, MixtureSettings.of(**{"iters": 120, "chains": 2} | options), threads=threads)


@pytest.mark.parametrize(
    "options",
    [{"sampler": name} for name in SAMPLERS]
    + [{"init": name} for name in STARTS]
    + [{"process": "finite", "components": 6}, {"process": "mfm"}, {"process": "pitman-yor"}]
    + [{"base": "independent"}, {"covariance": "diag"}, {"alpha_prior": (1, 1)}],
    ids=str,
)
def test_planted_clusters_are_recovered(options):
    values, truth = planted(4, 120)
    posterior = run(values, **options)
    assert posterior.k.mode == posterior.best.k == 4
    assert adjusted_rand_score(truth, posterior.best.classify(values)[0]) == 1
    assert adjusted_rand_score(truth, posterior.last_labels) > 0.95


@pytest.mark.parametrize("dimensions", [1, 3, 12])
def test_any_number_of_dimensions(dimensions):
    for start in (1, 40):
        assert run(planted(5, 200, dimensions)[0], init_k=start).k.posterior[5] > 0.6


def test_a_constant_column_changes_nothing():
    values = planted(3, 50)[0]
    plain, padded = run(values), run(np.insert(values, 1, 0.1, axis=1))
    assert np.array_equal(plain.trace.k, padded.trace.k)
    assert padded.best.means == pytest.approx(np.insert(plain.best.means, 1, 0.1, axis=1))


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_k_has_no_cap(sampler):
    values = np.random.default_rng(0).normal(size=(400, 1))
    options = {"sampler": sampler, "split_merge": False, "init_k": 1, "iters": 30}
    assert run(values, alpha=2000.0, kappa0=10.0, **options).k.mode > 300


@pytest.mark.parametrize("chains", [1, 3])
def test_threads_change_nothing(chains):
    values = planted(3, 9000)[0]  # Enough for a sweep to be shared out
    one, many = (run(values, threads, iters=12, chains=chains) for threads in (1, 7))
    assert np.array_equal(one.last_labels, many.last_labels)
    assert np.array_equal(one.trace.log_joint, many.trace.log_joint)
    assert not np.array_equal(
        one.trace.log_joint, run(values, iters=12, chains=chains, seed=1).trace.log_joint
    )


def test_chains_start_apart_unless_told_where():
    values, options = planted(2, 2000)[0], {"iters": 1, "chains": 4, "split_merge": False}
    first = run(values, **options).trace.k[:, 0]
    assert first[0] <= 2 and first[-1] > 50
    assert run(values, init_k=9, **options).trace.k[:, 0] == pytest.approx(9, abs=1)


@pytest.mark.parametrize("base", BASES)
def test_eq_52_is_a_density_and_sample_follows_it(base):
    mixture = run(planted(2, 4, 1)[0], base=base, alpha=3.0, kappa0=0.5).best
    grid = np.sinh(np.linspace(-9, 9, 20_001))
    mass = integrate.cumulative_trapezoid(
        np.exp(mixture.log_density(grid[:, None])), grid, initial=0
    )
    values, labels = mixture.sample(20_000, np.random.default_rng(0))
    assert mass[-1] == pytest.approx(1, abs=1e-3)
    assert mixture.new_weight == pytest.approx(3 / 11)
    assert np.mean(labels == -1) == pytest.approx(3 / 11, abs=0.015)
    assert np.abs(np.searchsorted(np.sort(values[:, 0]), grid) / 20_000 - mass).max() < 0.02


def test_the_vacant_weights_add_up_to_a_gamma_variable():
    rng, prior = np.random.default_rng(0), partitions.DirichletProcess(10, 2.5)
    totals = [prior.vacant_weights(rng, 3).sum() for _ in range(20_000)]
    assert (np.mean(totals), np.var(totals)) == pytest.approx((2.5, 2.5), rel=0.05)
