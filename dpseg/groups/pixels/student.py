"""A mixture of Student's t distributions, one for each group, fitted by EM (Peel and McLachlan)."""

from dataclasses import dataclass

import numpy as np

from dpseg.groups.pixels import tuned
from dpseg.groups.pixels.sample import StratifiedSample

_ROUNDS = 16  # Of EM, at most
_SETTLED = 0.003  # EM stops once no mean moves by this share of the spread


@dataclass(frozen=True, eq=False)
class StudentMixture:
    shares: np.ndarray  # (G,)
    means: np.ndarray  # (G, D)
    covariances: np.ndarray  # (G, D, D)

    @classmethod
    def of(cls, points: np.ndarray, weights: np.ndarray, shares: np.ndarray) -> "StudentMixture":
        """The moments of `points` (D, n) under each row of `weights` (G, n)."""
        weights = weights / weights.sum(axis=1, keepdims=True)
        means = weights @ points.T
        offsets = points - means[:, :, None]
        return cls(shares, means, offsets * weights[:, None] @ offsets.swapaxes(1, 2))

    def __len__(self) -> int:
        return len(self.shares)

    def joined(self, groups: np.ndarray) -> "StudentMixture":
        """The moments of unions: `groups` (G,) numbers the union that each belongs to."""
        members = np.eye(groups.max() + 1)[groups].T * self.shares
        shares = members.sum(axis=1)
        members /= shares[:, None]
        means = members @ self.means
        offsets = self.means - means[groups]
        seconds = self.covariances + offsets[:, :, None] * offsets[:, None]
        return StudentMixture(shares, means, np.tensordot(members, seconds, 1))

    def tempered(self) -> "StudentMixture":
        """With wider covariances, so that a very even group can still win blends at its edge."""
        common = np.tensordot(self.shares, self.covariances, 1)
        between = self.shares @ np.square(self.means - self.shares @ self.means).sum(axis=1)
        gaps = np.square(self.means[:, None] - self.means).sum(axis=2)
        nearest = np.sort(gaps, axis=1)[:, min(1, len(self) - 1)]
        floors = (
            tuned.LEAST_WIDTH**2 * (between + np.trace(common))
            + tuned.LEAST_WIDTH_TO_NEAREST**2 * nearest
            + 1e-12
        )
        widened = (
            1 - tuned.POOLED_COVARIANCE
        ) * self.covariances + tuned.POOLED_COVARIANCE * common
        widened += floors[:, None, None] * np.eye(len(common))
        return StudentMixture(self.shares, self.means, widened)

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Squared Mahalanobis distances (G, n), float32, of `points` (D, n)."""
        whiteners = np.linalg.inv(np.linalg.cholesky(self.covariances)).astype(np.float32)
        result = np.empty((len(self), points.shape[1]), np.float32)
        for row, mean, whitener in zip(result, self.means.astype("f4"), whiteners, strict=True):
            white = np.dot(whitener, points - mean[:, None])
            np.einsum("dn,dn->n", white, white, out=row)
        return result

    def scores(self, distances: np.ndarray) -> np.ndarray:
        """Each group's log probability (G, n), up to a constant, from `distances`."""
        heights = (
            tuned.SHARE_POWER * np.log(self.shares.clip(0, tuned.LARGEST_SHARE))
            - np.linalg.slogdet(self.covariances)[1] / 2
        )
        result = np.log(distances + np.float32(tuned.DEGREES_OF_FREEDOM))
        result *= np.float32(-(tuned.DEGREES_OF_FREEDOM + self.means.shape[1]) / 2)
        result += (heights - heights.max()).astype(np.float32)[:, None]
        return result

    def classify(self, points: np.ndarray) -> np.ndarray:
        """The most probable component (n,), from 0, of `points` (D, n)."""
        return self.scores(self.distances(points)).argmax(axis=0)

    def refined(self, sample: StratifiedSample, groups: np.ndarray) -> "StudentMixture":
        """After some rounds of EM, which move the borders between groups off those of classes.

        `groups` (n,) has each sampled pixel's group at the start. A small group may gain pixels
        only from the nearest other one, or it would wander off to a third one's shadow.
        """
        gaps = np.square(self.means[:, None] - self.means).sum(axis=2)
        nearest = np.argsort(gaps, axis=1)[:, :2, None]  # Itself, and the other
        small = (self.shares < tuned.SMALL_SHARE) & (len(self) > 2)
        barred = small[:, None] & (groups != nearest).all(axis=1)
        barred[groups, np.arange(len(groups))] = False
        mixture, points, flatness = self, np.ascontiguousarray(sample.centres), sample.flatness
        for _ in range(_ROUNDS):
            distances = mixture.distances(points)
            scores = np.where(barred, -np.inf, mixture.scores(distances))
            chances = np.exp(tuned.SHARPNESS * (scores - scores.max(axis=0)).clip(-20))
            members = chances * (sample.weights / chances.sum(axis=0))
            typical = (tuned.DEGREES_OF_FREEDOM + len(points)) / (
                tuned.DEGREES_OF_FREEDOM + distances
            )
            before = mixture.means
            mixture = StudentMixture.of(
                points, members * flatness * typical, members.sum(axis=1)
            ).tempered()
            # Equal covariances put the border between two groups halfway up a blurred edge.
            covariances = mixture.covariances
            covariances[small] += tuned.BORROWED_COVARIANCE * (
                covariances[nearest[small, -1, 0]] - covariances[small]
            )
            if abs(mixture.means - before).max() < _SETTLED * sample.spread:
                break
        return mixture

    def as_nearest(self, sample: StratifiedSample) -> "StudentMixture":
        """A nearest-neighbour rule on some sampled pixels, so that no group can be empty."""
        taken = np.zeros(len(sample.weights), bool)
        means = self.means.copy()
        for mean in means:
            distances = np.square(sample.centres.T - mean).sum(axis=1)
            nearest = np.where(taken, np.inf, distances).argmin()
            mean[:] = sample.centres[:, nearest]
            taken |= (mean == sample.centres.T).all(axis=1)
        ball = np.eye(means.shape[1]) * (tuned.LEAST_WIDTH * sample.spread) ** 2
        return StudentMixture(
            np.full(len(self), 1 / len(self)), means, np.tile(ball, (len(self), 1, 1))
        )
