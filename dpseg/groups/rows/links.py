"""What is known of the pieces that lie near each other, kept up to date as they are joined."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from dpseg.groups.rows.dips import dips
from dpseg.groups.rows.neighbours import Neighbours
from dpseg.groups.rows.outlines import Outlines

_NEAREST_PIECES = 3

Measures = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Links:
    """L pairs among G groups, through which any group can be reached from any other."""

    ends: np.ndarray  # (L, 2) the lower number first
    closeness: Measures  # (L,) each. Two groups are as close as the closest of their pieces.
    contact: Measures  # (L,) each: sums over the edges, which go from a row to a neighbour
    totals: Measures  # (G,) each: sums over a group's rows
    peaks: Measures  # (G,) each: a group has the highest of its pieces'
    moments: np.ndarray  # (G, 1 + D, 1 + D) sums of the products of a 1 and the coordinates

    @classmethod
    def of(cls, pieces: np.ndarray, neighbours: Neighbours, log_terms: np.ndarray) -> "Links":
        """Each of two or more pieces as a group. `log_terms` (n, K) is log w_k N(x | μ_k, Σ_k)."""
        outlines, crowding = Outlines.of(pieces, neighbours), neighbours.crowding
        density = np.logaddexp.reduce(log_terms, axis=1)
        row, rank = np.nonzero(pieces[:, None] != pieces[neighbours.nearest])
        other, length = neighbours.nearest[row, rank], neighbours.distances[row, rank]
        ends, link = _pairs(np.c_[pieces[row], pieces[other]], outlines.means)

        closeness, across = _as_gaussians(outlines, ends)
        closeness |= dips(neighbours.points, outlines, ends, across)
        closeness["overlap"] = _overlap(np.exp(log_terms - density[:, None]), outlines, ends)

        # Each of these is the best of a link's edges. It starts low, for links that have none.
        sparser, nearness = outlines.mean(crowding)[ends].min(axis=1), closeness["nearness"]
        closeness["touch"] = nearness - sparser
        closeness["saddle"] = np.minimum(nearness, sparser - 0.5)
        closeness["pass"] = outlines.quantile(density, 0.02)[ends].min(axis=1) - 2
        for name, values in {
            "nearness": -np.log(length),
            "touch": -np.log(length) - np.maximum(crowding[row], crowding[other]),
            "saddle": np.minimum(crowding[row], crowding[other]),
            "pass": np.minimum(density[row], density[other]),
        }.items():
            np.maximum.at(closeness[name], link, values)

        contact = {
            "edges": np.bincount(link, minlength=len(ends)),
            "mutual": np.bincount(link, length <= neighbours.distances[other, -1], len(ends)),
            "crowding": np.bincount(link, (crowding[row] + crowding[other]) / 2, len(ends)),
        }
        totals = {
            "rows": outlines.sizes,
            "pieces": np.ones(len(outlines.sizes)),
            "crowding": outlines.sizes * outlines.mean(crowding),
            "elongation": outlines.sizes * outlines.elongation,
            "tails": outlines.sizes * outlines.tails,
        }
        peaks = {
            "crowding": outlines.quantile(crowding, 0.75),
            "density": outlines.quantile(density, 0.75),
        }
        return cls(ends, closeness, contact, totals, peaks, outlines.moments)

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
    nearest = np.argsort(apart, axis=1, kind="stable")[:, : min(_NEAREST_PIECES, len(means) - 1)]
    near = np.c_[np.indices(nearest.shape)[0].ravel(), nearest.ravel()]
    ends, places = _distinct(np.vstack([touching, near, spanning]))
    return ends, places[: len(touching)]


def _as_gaussians(outlines: Outlines, ends: np.ndarray) -> tuple[Measures, np.ndarray]:
    """How alike the pieces' Gaussians are, and Fisher's direction for telling them apart."""
    covariances, columns = outlines.covariances[ends], outlines.means.shape[1]
    pooled, step = covariances.mean(axis=1), np.diff(outlines.means[ends], axis=1)[:, 0]
    across = np.linalg.solve(pooled, step[..., None])[..., 0]
    volumes = np.linalg.slogdet(outlines.covariances)[1][ends] / columns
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


def _overlap(probabilities: np.ndarray, outlines: Outlines, ends: np.ndarray) -> np.ndarray:
    """The log cosine of two pieces' mean cluster probabilities: 0 for parts of one cluster."""
    make_up = np.column_stack([outlines.mean(column) for column in probabilities.T])
    make_up /= np.linalg.norm(make_up, axis=1, keepdims=True)
    return np.log(make_up[ends].prod(axis=1).sum(axis=1) + 1e-4)
