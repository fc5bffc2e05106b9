"""The graph of neighbouring groups, with sufficient statistics that are pooled as they merge."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from dpseg.table.groups import tuned
from dpseg.table.groups.dips import dips
from dpseg.table.groups.neighbours import Neighbours
from dpseg.table.groups.summaries import Summaries

Measures = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Links:
    """L pairs among G groups, through which any group can be reached from any other."""

    ends: np.ndarray  # (L, 2) the lower number first
    closeness: Measures  # (L,) each. Two groups are as close as the closest of their subclusters.
    contact: Measures  # (L,) each: sums over the edges, which go from a row to a neighbour
    totals: Measures  # (G,) each: sums over a group's rows
    peaks: Measures  # (G,) each: a group has the highest of its subclusters'
    moments: np.ndarray  # (G, 1 + D, 1 + D) sums of the products of a 1 and the coordinates

    @classmethod
    def of(cls, subclusters: np.ndarray, neighbours: Neighbours, log_terms: np.ndarray) -> "Links":
        """Each subcluster, of two or more, as a group. `log_terms` is log w_k N(x | μ_k, Σ_k)."""
        summaries, knn_density = Summaries.of(subclusters, neighbours), neighbours.knn_density
        density = np.logaddexp.reduce(log_terms, axis=1)
        row, rank = np.nonzero(subclusters[:, None] != subclusters[neighbours.nearest])
        other, length = neighbours.nearest[row, rank], neighbours.distances[row, rank]
        ends, link = _pairs(np.c_[subclusters[row], subclusters[other]], summaries.means)

        closeness, across = _as_gaussians(summaries, ends)
        closeness |= dips(neighbours.points, summaries, ends, across)
        closeness["overlap"] = _overlap(np.exp(log_terms - density[:, None]), summaries, ends)

        # Each of these is the best of a link's edges. It starts low, for links that have none.
        sparser, nearness = summaries.mean(knn_density)[ends].min(axis=1), closeness["nearness"]
        closeness["touch"] = nearness - sparser
        closeness["saddle"] = np.minimum(nearness, sparser - 0.5)
        closeness["pass"] = summaries.quantile(density, 0.02)[ends].min(axis=1) - 2
        for name, values in {
            "nearness": -np.log(length),
            "touch": -np.log(length) - np.maximum(knn_density[row], knn_density[other]),
            "saddle": np.minimum(knn_density[row], knn_density[other]),
            "pass": np.minimum(density[row], density[other]),
        }.items():
            np.maximum.at(closeness[name], link, values)

        contact = {
            "edges": np.bincount(link, minlength=len(ends)),
            "mutual": np.bincount(link, length <= neighbours.distances[other, -1], len(ends)),
            "knn_density": np.bincount(
                link, (knn_density[row] + knn_density[other]) / 2, len(ends)
            ),
        }
        totals = {
            "rows": summaries.sizes,
            "subclusters": np.ones(len(summaries.sizes)),
            "knn_density": summaries.sizes * summaries.mean(knn_density),
            "elongation": summaries.sizes * summaries.elongation,
            "tails": summaries.sizes * summaries.tails,
        }
        peaks = {
            "knn_density": summaries.quantile(knn_density, 0.75),
            "density": summaries.quantile(density, 0.75),
        }
        return cls(ends, closeness, contact, totals, peaks, summaries.moments)

    def joined(self, numbers: np.ndarray) -> "Links":
        """The links once each group has taken its new number in `numbers` (G,)."""
        ends = numbers[self.ends]
        apart = np.flatnonzero(ends[:, 0] != ends[:, 1])
        ends, link = _distinct(ends[apart])
        everyone = np.arange(len(numbers))
        moments = np.zeros((numbers.max() + 1, *self.moments.shape[1:]))
        np.add.at(moments, numbers, self.moments)
        return Links(
            ends,
            _pooled(self.closeness, np.maximum, apart, link),
            _pooled(self.contact, np.add, apart, link),
            _pooled(self.totals, np.add, everyone, numbers),
            _pooled(self.peaks, np.maximum, everyone, numbers),
            moments,
        )


def _pooled(measures: Measures, rule: np.ufunc, old: np.ndarray, new: np.ndarray) -> Measures:
    """Move the entries `old` to the places `new`, combining by `rule` those that meet."""
    order = np.argsort(new, kind="stable")
    table = np.array(list(measures.values()))[:, old[order]]
    starts = np.searchsorted(new[order], np.arange(new.max() + 1))
    return dict(zip(measures, rule.reduceat(table, starts, axis=1), strict=True))


def _distinct(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each unordered pair once, and where each of `pairs` is among them."""
    base = pairs.max() + 1
    codes, places = np.unique(np.sort(pairs, axis=1) @ [base, 1], return_inverse=True)
    return np.column_stack(np.divmod(codes, base)), places


def _pairs(touching: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that touch or whose means are near, and where each of `touching` is among them."""
    apart = cdist(means, means) + 1  # To scipy's graphs, 0 is no edge.
    spanning = np.transpose(minimum_spanning_tree(apart).nonzero())
    np.fill_diagonal(apart, np.inf)
    nearest = np.argsort(apart, axis=1, kind="stable")[
        :, : min(tuned.NEAREST_SUBCLUSTERS, len(means) - 1)
    ]
    near = np.c_[np.indices(nearest.shape)[0].ravel(), nearest.ravel()]
    ends, places = _distinct(np.vstack([touching, near, spanning]))
    return ends, places[: len(touching)]


def _as_gaussians(summaries: Summaries, ends: np.ndarray) -> tuple[Measures, np.ndarray]:
    """How alike the subclusters' Gaussians are, and Fisher's direction for telling them apart."""
    covariances, columns = summaries.covariances[ends], summaries.means.shape[1]
    pooled, step = covariances.mean(axis=1), np.diff(summaries.means[ends], axis=1)[:, 0]
    across = np.linalg.solve(pooled, step[..., None])[..., 0]
    volumes = np.linalg.slogdet(summaries.covariances)[1][ends] / columns
    unlike = np.linalg.slogdet(pooled)[1] / columns - volumes.mean(axis=1)
    way = step / (np.linalg.norm(step, axis=1, keepdims=True) + 1e-12)
    along = np.einsum("li,leij,lj->le", way, covariances, way)
    end_on = np.log(columns * along / np.trace(covariances, axis1=2, axis2=3) + 1e-12)
    measures = {
        "mingled": -np.log1p((step * across).sum(axis=1)),
        "same_shape": -np.log(unlike + 0.01),
        "same_size": -np.ptp(volumes, axis=1),
        "both_end_on": end_on.min(axis=1),
        "one_end_on": end_on.max(axis=1),
    }
    return measures, across


def _overlap(probabilities: np.ndarray, summaries: Summaries, ends: np.ndarray) -> np.ndarray:
    """The log cosine of two subclusters' mean cluster probabilities: 0 for parts of one cluster."""
    make_up = np.column_stack([summaries.mean(column) for column in probabilities.T])
    make_up /= np.linalg.norm(make_up, axis=1, keepdims=True)
    return np.log(make_up[ends].prod(axis=1).sum(axis=1) + 1e-4)
