"""Classes: the clusters of one posterior draw, with other draws to say how sure they are."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dpseg.mixture.fitted import Mixture
from dpseg.mixture.posterior import Posterior
from dpseg.mixture.trace import KPosterior
from dpseg.sampling import thinned

_MATCHING_POINTS = 20_000  # Points, at most, by which a draw's clusters are matched to the classes


class Draw(NamedTuple):
    """A posterior draw, tied to the classes by its points and never by its clusters' numbers."""

    mixture: Mixture
    overlap: np.ndarray  # (clusters, classes): the share of each cluster's points in each class


@dataclass(frozen=True, eq=False)
class Classes:
    """Class id i + 1 is the mixture's component i."""

    mixture: Mixture
    colours: np.ndarray  # (classes, 3) uint8 sRGB
    rare: np.ndarray  # (classes,) true where a class was added after the fit
    draws: tuple[Draw, ...]
    k: KPosterior

    @classmethod
    def of(cls, posterior: Posterior, mixture: Mixture, fitted: np.ndarray) -> "Classes":
        """The clusters of `mixture`, a draw given the points `fitted`. Their colours come later."""
        points = thinned(fitted, _MATCHING_POINTS)
        members = np.eye(mixture.k)[mixture.classify(points)[0]]
        draws = []
        for draw in posterior.draws:
            shared = draw.probabilities(points).T @ members
            draws.append(Draw(draw, shared / np.maximum(shared.sum(axis=1, keepdims=True), 1e-30)))
        colours, rare = np.zeros((mixture.k, 3), np.uint8), np.zeros(mixture.k, bool)
        return cls(mixture, colours, rare, tuple(draws), posterior.k)

    def reordered(self, order: np.ndarray) -> "Classes":
        return replace(
            self,
            mixture=self.mixture.reordered(order),
            colours=self.colours[order],
            rare=self.rare[order],
            draws=tuple(Draw(mixture, overlap[:, order]) for mixture, overlap in self.draws),
        )

    def confidence(self, features: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """For each point, the posterior chance that a cluster-mate of it has its class.

        A rare class is in no draw, so its points get their probability under `mixture`.
        """
        result = np.empty(len(features), np.float32)
        for number in np.flatnonzero(np.bincount(classes)):
            members = np.flatnonzero(classes == number)
            blocks = self.mixture.blocks(features.take(members, axis=0))
            if self.rare[number]:
                sure = self.mixture.average(blocks, np.arange(self.mixture.k) == number)
            else:
                sure = np.zeros(blocks[:, 0].size, np.float32)
                for mixture, overlap in self.draws:
                    sure += mixture.average(blocks, overlap[:, number] / len(self.draws))
            result[members] = sure[: len(members)]
        return result
