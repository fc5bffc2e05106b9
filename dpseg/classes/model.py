"""A model: all that is needed to label a picture, and to say how sure the labels are."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dpseg.groups.kinds import Kinds
from dpseg.image import Picture, Projection, to_features, to_lab, to_srgb
from dpseg.image.levels import Scale
from dpseg.image.picture import Bands
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.posterior import Posterior
from dpseg.mixture.trace import KPosterior

_MATCHING_POINTS = 20_000


class Draw(NamedTuple):
    """A posterior draw, tied to the model by its points and never by its clusters' numbers."""

    mixture: Mixture
    overlap: np.ndarray  # (clusters, classes): the share of each cluster's points in each class


@dataclass(frozen=True, eq=False)
class Model:
    """Class id i + 1 is the mixture's component i."""

    space: str | Projection
    mixture: Mixture
    colours: np.ndarray  # (classes, 3) uint8 sRGB
    rare: np.ndarray  # (classes,) true where a class was added after the fit
    draws: tuple[Draw, ...]
    k: KPosterior
    scale: Scale | None = None  # How deep values became colours; None: each picture's own way
    kinds: Kinds | None = None  # Its groups

    @classmethod
    def of(
        cls, posterior: Posterior, mixture: Mixture, fitted: np.ndarray, space: str | Projection
    ) -> "Model":
        """The model whose classes are the clusters of `mixture`, a draw given `fitted`."""
        points = fitted[:: -(-len(fitted) // _MATCHING_POINTS)]
        members = np.eye(mixture.k)[mixture.classify(points)[0]]
        draws = []
        for draw in posterior.draws:
            shared = draw.probabilities(points).T @ members
            draws.append(Draw(draw, shared / np.maximum(shared.sum(axis=1, keepdims=True), 1e-30)))
        colours, rare = to_srgb(mixture.means, space), np.zeros(mixture.k, bool)
        return cls(space, mixture, colours, rare, tuple(draws), posterior.k)

    @property
    def dimensions(self) -> int:
        return len(self.mixture.centre)

    @property
    def bands(self) -> Bands | None:
        return self.space.bands if isinstance(self.space, Projection) else None

    def to_srgb(self, features: np.ndarray) -> np.ndarray:
        return to_srgb(features, self.space)

    def to_lab(self, features: np.ndarray) -> np.ndarray:
        return to_lab(features, self.space)

    def features(self, picture: Picture, samples: np.ndarray) -> np.ndarray:
        """What the mixture sees of a picture's samples (n, C), as (n, D) float32."""
        return to_features(picture, samples, self.space, dimensions=self.dimensions)

    def reordered(self, order: np.ndarray) -> "Model":
        return replace(
            self,
            mixture=self.mixture.reordered(order),
            colours=self.colours[order],
            rare=self.rare[order],
            draws=tuple(Draw(mixture, overlap[:, order]) for mixture, overlap in self.draws),
        )

    def painted(self, counts: np.ndarray, sums: np.ndarray) -> "Model":
        """With each class in the mean colour of its pixels, where it has any."""
        means = np.divide(
            sums, counts[:, None], self.mixture.means.copy(), where=counts[:, None] > 0
        )
        return replace(self, colours=self.to_srgb(means))

    def confidence(self, features: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """For each colour, the posterior chance that a cluster-mate of it has its class.

        A rare class is in no draw, so its colours get their probability under the model itself.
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
