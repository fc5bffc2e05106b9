"""Priors on partitions. To a sampler, each is two weights: to join a cluster, and to open one."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import lgamma, log
from typing import NamedTuple

import numpy as np

LEFTOVER = 1e-6  # The stick is broken until less than this is left, where a point weighs 1.
"""The Dirichlet process's atoms are listed until this weight is left, where a point weighs 1."""


class Seating(NamedTuple):
    """A point joins a cluster of n others with weight n − discount, or opens a cluster beside K
    others with weight exp(log_open[K])."""

    discount: float
    log_open: np.ndarray  # (N + 1,); log_open[0] is the constant that normalises p(z)


@dataclass(frozen=True)
class PartitionPrior(ABC):
    """A prior on the partitions of `size` points."""

    size: int
    alpha: float

    @property
    @abstractmethod
    def seating(self) -> Seating: ...

    def vacant_weights(self, rng: np.random.Generator, clusters: int) -> np.ndarray:
        """Draw the weights of the components with no points, beside Gamma(n − discount) ones."""
        raise NotImplementedError("these weights fall off too slowly to be listed")

    def next_weights(self, sizes: np.ndarray) -> tuple[np.ndarray, float]:
        """The chances that one more point joins each cluster, and opens a new one (eq. 53)."""
        seating = self._of_one_more.seating
        joins, opens = sizes - seating.discount, float(np.exp(seating.log_open[len(sizes)]))
        return joins / (joins.sum() + opens), opens / float(joins.sum() + opens)

    @functools.cached_property
    def _of_one_more(self) -> "PartitionPrior":
        return replace(self, size=self.size + 1)

    def given(self, rng: np.random.Generator, clusters: int) -> "PartitionPrior":
        """The prior with any learned parameter drawn anew."""
        return self


def _linear_seating(size: int, discount: float, strength: float) -> Seating:
    """The seating that opens a cluster with weight strength + discount · K."""
    weights = strength + discount * np.arange(size + 1)
    log_open = np.log(weights, out=np.full(size + 1, -np.inf), where=weights > 1e-12 * strength)
    log_open[0] = lgamma(strength + 1) - lgamma(strength + size)
    return Seating(float(discount), log_open)


@dataclass(frozen=True)
class DirichletProcess(PartitionPrior):
    """The Chinese restaurant process. With a hyperprior (shape, rate), α is Gamma and learned."""

    hyperprior: tuple[float, float] | None = None

    @functools.cached_property
    def seating(self) -> Seating:
        return _linear_seating(self.size, 0.0, self.alpha)

    def vacant_weights(self, rng: np.random.Generator, clusters: int) -> np.ndarray:
        return self.vacant_runs(rng, 1)[0]

    def vacant_runs(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """`count` draws of the vacant weights, one after another, and how many each has."""
        # Break a stick of length Gamma(α). Each break leaves a share exp(−Exponential / α).
        batch = int(20 * self.alpha) + 4
        left = rng.standard_gamma(self.alpha, (count, 1))
        while left[:, -1].max() > LEFTOVER:
            shares = np.exp(rng.standard_exponential((count, batch)).cumsum(axis=1) / -self.alpha)
            left = np.concatenate((left, left[:, -1:] * shares), axis=1)
        listed = left[:, :-1] > LEFTOVER
        return (left[:, :-1] - left[:, 1:])[listed], listed.sum(axis=1)

    def given(self, rng: np.random.Generator, clusters: int) -> "DirichletProcess":
        """Escobar and West's update: given a Beta variable, α is a mixture of two Gammas."""
        if self.hyperprior is None:
            return self
        shape = self.hyperprior[0] + clusters - 1
        rate = self.hyperprior[1] - log(rng.beta(self.alpha + 1, self.size))
        shape += rng.random() < shape / (shape + self.size * rate)
        return replace(self, alpha=max(rng.standard_gamma(shape) / rate, 1e-300))


@dataclass(frozen=True)
class PitmanYor(PartitionPrior):
    """Cluster sizes follow a power law. A discount of 0 is the Dirichlet process."""

    discount: float

    @functools.cached_property
    def seating(self) -> Seating:
        return _linear_seating(self.size, self.discount, self.alpha)


@dataclass(frozen=True)
class Finite(PartitionPrior):
    """Weights ~ Dirichlet(α / M, …, α / M) on M components, some of which may be empty."""

    components: int

    @functools.cached_property
    def seating(self) -> Seating:
        return _linear_seating(self.size, -self.alpha / self.components, self.alpha)

    def vacant_weights(self, rng: np.random.Generator, clusters: int) -> np.ndarray:
        return rng.standard_gamma(self.alpha / self.components, self.components - clusters)


@dataclass(frozen=True)
class MixtureOfFinite(PartitionPrior):
    """M − 1 ~ Poisson(rate), and weights ~ Dirichlet(α, …, α) on M components."""

    rate: float

    def _log_terms(self, clusters: int | np.ndarray, vacant: int | np.ndarray) -> np.ndarray:
        """The terms of Miller and Harrison's Vₙ(K), one for each M = K + vacant."""
        from scipy.special import gammaln

        total = clusters + vacant
        poisson = (total - 1) * log(self.rate) - self.rate - gammaln(total)
        arrangements = gammaln(total + 1) - gammaln(vacant + 1)
        mass = self.alpha * total
        return poisson + arrangements + gammaln(mass) - gammaln(mass + self.size)

    @property
    def _vacancies(self) -> np.ndarray:
        """Counts of empty components, far enough into the Poisson's tail to sum to rounding."""
        return np.arange(int(self.rate + 10 * self.rate**0.5) + 20)

    @functools.cached_property
    def seating(self) -> Seating:
        clusters = np.arange(1, self.size + 2)
        terms = (self._log_terms(clusters, vacant) for vacant in self._vacancies)
        log_v = functools.reduce(np.logaddexp, terms)
        return Seating(-self.alpha, log(self.alpha) + np.diff(log_v, prepend=0.0))

    def vacant_weights(self, rng: np.random.Generator, clusters: int) -> np.ndarray:
        terms = self._log_terms(clusters, self._vacancies)
        return rng.standard_gamma(self.alpha, int(np.argmax(terms + rng.gumbel(size=len(terms)))))
