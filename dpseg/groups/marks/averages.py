"""Ways to average a map of chances over a slice: by region, by diffusion, and among lookalikes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from dpseg.groups.marks import tuned
from dpseg.groups.marks.descriptors import Descriptors, whitening
from dpseg.kmeans import kmeans
from dpseg.regions.cut import Cut
from dpseg.sampling import thinned

AVERAGES = (
    "itself",
    *(f"one of {count} regions" for count in tuned.POOLED_LEVELS),
    "near",
    "far",
    "colours",
    "smoothed colours",
    "cluster",
    "regression",
    "cluster of tokens",
    "regression on tokens",
)


@dataclass(frozen=True, eq=False)
class Lookalikes:
    """Superpixels that look alike wherever they lie: k-means clusters, and a ridge regression.

    The regression's fitted values are basis @ basis.T @ (area × values).
    """

    clusters: np.ndarray
    basis: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, area: np.ndarray) -> Self:
        order = np.random.default_rng(0).permutation(len(points))
        design = np.column_stack([points / max(points.std(), 1e-9), np.ones(len(points))])
        root = np.linalg.cholesky((design.T * area) @ design + 0.01 * np.eye(design.shape[1]))
        basis = (design @ np.linalg.inv(root).T).astype(np.float32)
        return cls(kmeans(points, order, min(tuned.CLUSTERS, len(points)), 6), basis)


@dataclass(frozen=True, eq=False)
class Averages:
    """Linear operators on values (n, K) of a slice's superpixels.

    Attributes:
        histograms: (n, codewords) shares, of the colours and of the smoothed colours.
        lookalikes: By colour and texture, and then by tokens if there are any.
    """

    graph: Cut
    histograms: tuple[sparse.csr_array, ...]
    lookalikes: tuple[Lookalikes, ...]

    @classmethod
    def of(
        cls,
        graph: Cut,
        described: Descriptors,
        histograms: tuple[sparse.csr_array, ...],
    ) -> Self:
        fine, area = described.appearance[:, 0], graph.area
        views = [(fine - area @ fine) @ whitening(described.within, described.variance)]
        if described.tokens is not None:
            centred = described.tokens - area @ described.tokens
            axes = thinned(centred, tuned.TOKEN_COMPONENTS).T
            for _ in range(3):  # Subspace iteration, towards the principal components
                axes = np.linalg.qr(centred.T @ (centred @ axes * area[:, None]))[0]
            views.append(centred @ axes)
        return cls(graph, histograms, tuple(Lookalikes.of(points, area) for points in views))

    def of_chances(self, chances: np.ndarray, tokens: bool) -> tuple[np.ndarray, np.ndarray]:
        """(K, A, n) the first of the `AVERAGES`, and (K, 2, codewords) each codeword's chances."""
        graph, values = self.graph, np.ascontiguousarray(chances.T)
        weighted = values * graph.area[:, None]
        totals = [histogram.T @ weighted + 1e-9 for histogram in self.histograms]
        tables = [total / total.sum(axis=1, keepdims=True) for total in totals]
        found = [
            values,
            *(graph.pooled(values, graph.level(count)) for count in tuned.POOLED_LEVELS),
            *self.diffused(values),
            *(histogram @ table for histogram, table in zip(self.histograms, tables, strict=True)),
        ]
        for alike in self.lookalikes[: 1 + tokens]:
            found += graph.pooled(values, alike.clusters), alike.basis @ (alike.basis.T @ weighted)
        averages, by_codeword = (np.stack([a.T for a in some], axis=1) for some in (found, tables))
        return averages.clip(0, 1), by_codeword

    def diffused(self, values: np.ndarray) -> list[np.ndarray]:
        """Averages of values (n, C) over near and over far, which hardly cross borders.

        Each solves (A + r² L) x = A values, for areas A and the graph's Laplacian L.
        """
        weighted = values * self.graph.area[:, None].astype(float)
        return [factors.solve(weighted).astype(np.float32) for factors in self._diffusions]

    @cached_property
    def _diffusions(self) -> list[SuperLU]:
        graph = self.graph
        conductance = graph.matrix(
            graph.lengths / graph.steps / (1 + (graph.strengths / 0.05) ** 3)
        )
        laplacian = sparse.diags_array(conductance.sum(axis=1)) - conductance
        systems = (
            sparse.diags_array(graph.area) + reach**2 * laplacian for reach in tuned.DIFFUSION
        )
        return [
            splu(system.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
            for system in systems
        ]
