"""A fitted mixture: the predictive distribution of eq. 52 under one draw."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpseg.mixture import gaussian
from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import Base, redraw_all
from dpseg.mixture.simd.evaluate import evaluate
from dpseg.mixture.simd.layout import in_blocks
from dpseg.mixture.simd.terms import table_of
from dpseg.mixture.variates import key

_COVARIANCE_DRAWS = 64  # For the new-cluster term of a base measure that has no closed form


@dataclass(frozen=True, eq=False)
class Mixture:
    """K Gaussians and the chance of a new one, in the data's own units.

    Methods take points as (n, D). `classify`, `probabilities` and `average` run in float32 on
    vector lanes; `log_terms` and `log_density` are their float64 counterparts.
    """

    weights: np.ndarray  # (K,) eq. 53; they add up to 1 − new_weight
    means: np.ndarray  # (K, D)
    covariances: np.ndarray  # (K, D, D)
    new_weight: float
    centre: np.ndarray  # (D,) m₀
    scale: np.ndarray  # (D,) the square root of S₀'s diagonal
    base: Base

    @property
    def k(self) -> int:
        return len(self.weights)

    def reordered(self, order: np.ndarray) -> "Mixture":
        parts = {name: getattr(self, name)[order] for name in ("weights", "means", "covariances")}
        return replace(self, **parts)

    def by_size(self, values: np.ndarray) -> tuple["Mixture", np.ndarray]:
        """The mixture with its clusters ordered by how many points they win, and those labels."""
        labels = self.log_terms(values).argmax(axis=1)
        order = np.argsort(-np.bincount(labels, minlength=self.k), kind="stable")
        return self.reordered(order), np.argsort(order)[labels]

    def log_terms(self, values: np.ndarray) -> np.ndarray:
        """log w_k N(x | μ_k, Σ_k), as (n, K)."""
        return (
            _log_normals(self._atoms, self._points(values)) + np.log(self.weights) - self._log_unit
        )

    def log_new_term(self, values: np.ndarray) -> np.ndarray:
        """The log of eq. 52's last term: the density that clusters not yet seen give a point."""
        if self.new_weight == 0:
            return np.full(len(values), -np.inf)
        if isinstance(self.base, niw.NormalInverseWishart):
            density = niw.log_prior_predictive(self.base, self._points(values))
        else:
            means, covariances = self._from_base(_COVARIANCE_DRAWS, np.random.default_rng(0))
            widened = covariances + np.eye(len(self.centre)) / self.base.kappa
            terms = _log_normals(gaussian.from_parameters(0 * means, widened), self._points(values))
            density = np.logaddexp.reduce(terms, axis=1) - np.log(_COVARIANCE_DRAWS)
        return density + np.log(self.new_weight) - self._log_unit

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """Eq. 52."""
        seen = np.logaddexp.reduce(self.log_terms(values), axis=1)
        return np.logaddexp(seen, self.log_new_term(values))

    def sample(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Points from eq. 52 and their clusters; −1 marks a point from a new cluster."""
        labels = rng.choice(self.k + 1, count, p=np.append(self.weights, self.new_weight))
        noise = rng.standard_normal((count, len(self.centre)))
        values, new = np.empty_like(noise), labels == self.k
        for k, root in enumerate(np.linalg.cholesky(self.covariances)):
            values[labels == k] = self.means[k] + noise[labels == k] @ root.T
        means, covariances = self._from_base(int(new.sum()), rng)
        fresh = means + (np.linalg.cholesky(covariances) @ noise[new, :, None])[..., 0]
        values[new] = self.centre + self.scale * fresh
        return values, np.where(new, -1, labels)

    def blocks(self, values: np.ndarray) -> np.ndarray:
        """Points laid out for `average`. Draws from one posterior can share them."""
        return in_blocks(values, self.centre, self.scale)

    def classify(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's most probable cluster, and its log density under the K clusters."""
        found = evaluate(self._table, self.blocks(values), np.zeros(self.k))
        best, density = found.best.ravel(), found.density.ravel()
        return best[: len(values)], density[: len(values)] - np.float32(self._log_unit)

    def probabilities(self, values: np.ndarray) -> np.ndarray:
        """p(cluster | point), as (n, K) float32."""
        found = evaluate(self._table, self.blocks(values), np.zeros(self.k), len(values))
        return found.shares.reshape(len(values), self.k)

    def average(self, blocks: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Σ_k p(k | x) scores[k] for each point in `blocks`, spare lanes included."""
        return evaluate(self._table, blocks, np.asarray(scores)).mean.ravel()

    @cached_property
    def _atoms(self) -> np.ndarray:
        means = (self.means - self.centre) / self.scale
        return gaussian.from_parameters(means, self.covariances / np.outer(self.scale, self.scale))

    @cached_property
    def _table(self) -> np.ndarray:
        return table_of(self.weights, self._atoms)

    @property
    def _log_unit(self) -> float:
        return float(np.log(self.scale).sum())

    def _points(self, values: np.ndarray) -> np.ndarray:
        points = np.ones((len(values), 1 + len(self.centre)))
        points[:, 1:] = (values - self.centre) / self.scale
        return points

    def _from_base(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        no_points, atoms = np.zeros((2, count, *self._atoms.shape[1:]))
        redraw_all(key(rng), self.base, no_points, atoms)
        return gaussian.to_parameters(atoms)


def _log_normals(atoms: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.column_stack([a[0, 0] - 0.5 * ((points @ a[1:].T) ** 2).sum(axis=1) for a in atoms])
