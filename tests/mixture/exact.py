"""The exact posterior over partitions of a few points, from textbook formulas and scipy alone."""

import functools
import itertools
from math import factorial

import numpy as np
from scipy import integrate, special, stats


def partitions(size):
    """Every partition, as labels in order of first appearance: (Bell(size), size)."""
    found = [[0]]
    for _ in range(size - 1):
        found = [[*labels, k] for labels in found for k in range(max(labels) + 2)]
    return np.array(found)


def niw_posterior(points, kappa):
    """Eq. 60 for the prior m₀ = 0, S₀ = I, ν₀ = D + 2."""
    count, dimensions = points.shape
    mean = points.sum(axis=0) / (kappa + count)
    scale = np.eye(dimensions) + points.T @ points - (kappa + count) * np.outer(mean, mean)
    return mean, kappa + count, scale, dimensions + 2 + count


def log_predictive(point, seen, kappa, diagonal=False):
    if diagonal:
        return sum(log_predictive(point[[d]], seen[:, [d]], kappa) for d in range(len(point)))
    mean, kappa, scale, dof = niw_posterior(seen, kappa)
    dof -= len(point) - 1
    return stats.multivariate_t(mean, scale * (kappa + 1) / (kappa * dof), dof).logpdf(point)


def log_marginal(points, kappa, diagonal=False):
    return sum(log_predictive(x, points[:i], kappa, diagonal) for i, x in enumerate(points))


@functools.cache
def _precisions(dimensions):
    draws = stats.wishart(dimensions + 2, np.eye(dimensions)).rvs(100_000, random_state=0)
    return np.linalg.eigh(draws.reshape(-1, dimensions, dimensions))


def log_marginal_independent(points, kappa, diagonal=False):
    """μ is integrated out exactly, and Σ by Monte Carlo from its prior."""
    count, dimensions = points.shape
    if diagonal:
        return sum(log_marginal_independent(points[:, [d]], kappa) for d in range(dimensions))
    precision, axes = _precisions(dimensions)
    turned = np.einsum("nd,sde->nse", points, axes)
    mean = turned.mean(axis=0)
    within = (count - 1) / 2 * np.log(precision / (2 * np.pi)) - np.log(count) / 2
    within -= precision * ((turned - mean) ** 2).sum(axis=0) / 2
    variance = 1 / (count * precision) + 1 / kappa
    between = -(np.log(2 * np.pi * variance) + mean**2 / variance) / 2
    return special.logsumexp((within + between).sum(axis=1)) - np.log(len(precision))


def prior_probability(sizes, settings):
    """The exchangeable partition probability function of each process."""
    count, total, alpha = len(sizes), sum(sizes), settings.alpha

    def pitman_yor(strength, discount):
        opened = np.prod([strength + discount * k for k in range(1, count)])
        joined = np.prod(special.poch(1 - discount, np.array(sizes) - 1))
        return opened * joined / special.poch(strength + 1, total - 1)

    def dirichlet(components, each):
        arrangements = factorial(components) / factorial(components - count)
        counts = np.prod(special.poch(each, sizes))
        return arrangements * counts / special.poch(components * each, total)

    if settings.process == "pitman-yor":
        return pitman_yor(alpha, settings.discount)
    if settings.process == "finite":
        most = settings.components
        return dirichlet(most, alpha / most) if count <= most else 0.0
    if settings.process == "mfm":
        chance = stats.poisson(settings.poisson_rate).pmf
        return sum(chance(m - 1) * dirichlet(m, alpha) for m in range(count, 40))
    if settings.alpha_prior:
        density = stats.gamma(settings.alpha_prior[0], scale=1 / settings.alpha_prior[1]).pdf
        return integrate.quad(lambda a: density(a) * pitman_yor(a, 0), 0, np.inf)[0]
    return pitman_yor(alpha, 0)


@functools.cache
def _cluster_marginal(points, kappa, covariance, base, scale):
    """S₀ = scale · I is S₀ = I for the points in other units."""
    shrunk, diagonal = np.array(points) / np.sqrt(scale), covariance == "diag"
    jacobian = -shrunk.size / 2 * np.log(scale)
    if base == "niw":
        return jacobian + log_marginal(shrunk, kappa, diagonal)
    return jacobian + log_marginal_independent(shrunk, kappa * scale, diagonal)


def log_joint(points, labels, settings, prior=prior_probability):
    clusters = [tuple(map(tuple, points[labels == k])) for k in np.unique(labels)]
    model = settings.kappa0, settings.covariance, settings.base
    with np.errstate(divide="ignore"):
        log_prior = np.log(prior(tuple(sorted(map(len, clusters))), settings))
    scales, log_weights = [settings.prior_scale], 0.0
    if settings.prior_scale == "learn":  # Gamma(1, 1), by the trapezoid rule in log λ
        scales = np.geomspace(2e-3, 12, 14)
        log_weights = np.log(scales * np.log(scales[1] / scales[0])) - scales
    given = [sum(_cluster_marginal(part, *model, scale) for part in clusters) for scale in scales]
    return log_prior + np.logaddexp.reduce(np.add(given, log_weights))


def posterior(points, settings):
    """Every partition of the standardised points, and its probability."""
    every, prior = partitions(len(points)), functools.cache(prior_probability)
    return every, special.softmax([log_joint(points, z, settings, prior) for z in every])


def events(labels):
    """Whether each pair and each triple shares a cluster, and whether K has each value."""
    size = labels.shape[1]
    groups = [*itertools.combinations(range(size), 2), *itertools.combinations(range(size), 3)]
    together = [np.ptp(labels[:, group], axis=1) == 0 for group in groups]
    k = 1 + np.count_nonzero(np.diff(np.sort(labels, axis=1), axis=1), axis=1)
    return np.column_stack(together + [k == value for value in range(1, size + 1)])
