"""Each subcluster's summary statistics: size, mean, covariance and kurtosis."""

from dataclasses import dataclass

import numpy as np

from dpseg.table.groups.neighbours import Neighbours


@dataclass(frozen=True, eq=False)
class Summaries:
    """Of P subclusters."""

    subclusters: np.ndarray  # (n,) each row's subcluster
    sizes: np.ndarray  # (P,)
    members: list[np.ndarray]  # Each subcluster's rows
    means: np.ndarray  # (P, D)
    covariances: np.ndarray  # (P, D, D)
    tails: np.ndarray  # (P,) about 0 for a Gaussian, and below for an evenly filled shape

    @classmethod
    def of(cls, subclusters: np.ndarray, neighbours: Neighbours) -> "Summaries":
        sizes = np.bincount(subclusters)
        members = np.split(np.argsort(subclusters, kind="stable"), np.cumsum(sizes)[:-1])
        spacings = np.exp(-np.bincount(subclusters, neighbours.knn_density) / sizes)
        shapes = map(_shape, (neighbours.points[rows] for rows in members), spacings)
        return cls(subclusters, sizes, members, *map(np.array, zip(*shapes, strict=True)))

    @property
    def elongation(self) -> np.ndarray:
        """(P,) the log of the ratio of the longest axis to the shortest."""
        variances = np.linalg.eigvalsh(self.covariances)
        return np.log(variances[:, -1] / variances[:, 0]) / 2

    @property
    def moments(self) -> np.ndarray:
        """(P, 1 + D, 1 + D) sums of the products of a constant 1 and the coordinates."""
        means = np.c_[np.ones(len(self.means)), self.means]
        products = means[:, :, None] * means[:, None, :]
        products[:, 1:, 1:] += self.covariances
        return self.sizes[:, None, None] * products

    def mean(self, values: np.ndarray) -> np.ndarray:
        """(P,) from a value for each row."""
        return np.bincount(self.subclusters, values) / self.sizes

    def quantile(self, values: np.ndarray, share: float) -> np.ndarray:
        """(P,) from a value for each row."""
        places = np.cumsum(self.sizes) - self.sizes + (share * self.sizes).astype(int)
        return values[np.lexsort((values, self.subclusters))[places]]


def _shape(points: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray, float]:
    rows, columns = points.shape
    mean = points.mean(axis=0)
    centred = points - mean
    scatter = centred.T @ centred
    # One more row, a spacing away in no one direction, gives even a single row a covariance.
    covariance = (scatter + np.eye(columns) * (spacing**2 / 2 + 1e-10 * scatter.trace())) / rows
    squares = (centred @ np.linalg.inv(covariance) * centred).sum(axis=1)
    if_gaussian = 2 / columns * (squares.sum() / rows) ** 2  # The variance of a χ²
    return mean, covariance, np.log((squares.var() + 0.1) / (if_gaussian + 0.1))
