import numpy as np
from scipy.stats import multivariate_normal

from dpseg.mixture.fitted import Mixture
from dpseg.pipeline.rows import cluster_probabilities


def test_probabilities_are_those_of_the_marginal_gaussians():
    rng = np.random.default_rng(0)
    roots, means, weights = (
        rng.normal(size=(2, 3, 5)),
        rng.normal(size=(2, 3)),
        np.array([0.3, 0.7]),
    )
    covariances = roots @ roots.swapaxes(1, 2)
    mixture = Mixture(weights, means, covariances, 0, np.zeros(3), np.array([1, 2, 3.0]), None)
    rows = np.array([[1, np.nan, 2], [np.nan, 0.5, np.nan], [np.nan] * 3])
    found = cluster_probabilities(rows, mixture)
    for row, chances in zip(rows[:2], found, strict=False):
        seen = np.isfinite(row)
        expected = weights * [
            multivariate_normal(mean[seen], covariance[seen][:, seen]).pdf(row[seen])
            for mean, covariance in zip(means, covariances, strict=True)
        ]
        assert np.allclose(chances, expected / expected.sum())
    assert np.allclose(found[2], weights)
