"""Find the kinds that nobody marked, by a Dirichlet process's term for a new cluster.

A point joins a cluster in proportion to its density there, or opens one in proportion to α times
its density under the prior. The most probable partition is approached greedily, as in DP-means
(Kulis and Jordan, 2012): open the cluster that gains the most, while that pays for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dpseg.arrays import centres
from dpseg.groups.marks import tuned
from dpseg.groups.marks.descriptors import columns, whitening
from dpseg.groups.marks.mixtures import VIEWS, Mixtures
from dpseg.groups.marks.plane import Plane
from dpseg.groups.marks.strokes import Points, points_at

_BY_AREA, _REGIONS = 300, 200  # Superpixels drawn by area; regions that each give one more
_MOST_POINTS, _MOST_KINDS = 1500, 16  # That are clustered; that are discovered
_STROKES, _EACH = 3, 12  # That a new kind gets, and their points
_VIEWS = "colour of the superpixel", "all of the region"


@dataclass(frozen=True, eq=False)
class Unmarked:
    """Points from all over a slice, and the share of it that each stands for."""

    points: Points
    shares: np.ndarray


def sample_unmarked(plane: Plane) -> Unmarked:
    """Superpixels by area, and the largest of each small region, so that no small thing is missed.

    Blends along edges are no kind of their own, so those pixels do not count.
    """
    graph, valid = plane.graph, plane.picture.valid
    first, second = plane.descriptors.colour[graph.pairs.T] / plane.spread
    edges = graph.lengths * (np.linalg.norm(first - second, axis=1) > 0.25)
    rim = np.bincount(graph.pairs.ravel(), edges.repeat(2), len(graph)) * graph.numbers.size**0.5
    area = np.maximum(graph.area - tuned.MIXED * rim / graph.valid.sum(), 0.01 * graph.area)

    # One usable pixel of each superpixel: the one nearest to its centre.
    y, x = np.nonzero(graph.valid)
    inside, (_, height, width) = graph.numbers[y, x], plane.picture.shape
    away = np.hypot(y - graph.centres[inside, 0], x - graph.centres[inside, 1])
    rows, across = centres(height, len(graph.valid))[y], centres(width, len(graph.valid.T))[x]
    if valid is not None:
        away[~valid[0, rows, across]] = 1e6
    nearest = np.full(len(graph), np.inf)
    np.minimum.at(nearest, inside, away)
    pixel, central = np.zeros(len(graph), np.intp), np.flatnonzero(away == nearest[inside])
    pixel[inside[central]] = central

    regions = graph.level(_REGIONS)
    order = np.lexsort((-area, regions))
    reached = np.cumsum(area[order]) / area.sum()
    drawn = np.searchsorted(reached, (np.arange(_BY_AREA) + 0.5) / _BY_AREA)
    drawn = order[np.append(drawn, np.unique(regions[order], return_index=True)[1])]
    chosen, times = np.unique(drawn, return_counts=True)
    each = np.bincount(regions, area) / np.bincount(regions[drawn])
    points = points_at(plane, rows[pixel[chosen]], across[pixel[chosen]], chosen)
    return Unmarked(points, times * each[regions[chosen]] / area.sum())


def discover(marked: Mixtures, unmarked: Sequence[Unmarked]) -> list[Points]:
    """Strokes on each new kind, as if someone had marked it. The largest has the first new id."""
    step = -(-sum(len(part.shares) for part in unmarked) // _MOST_POINTS)
    points = Points.joined([part.points[::step] for part in unmarked])
    shares = np.concatenate([part.shares[::step] for part in unmarked])
    shares /= shares.sum()
    cluster, lead = _clusters(*_costs(marked, points), shares, needed=len(marked.weights) < 2)
    sizes, found = np.bincount(cluster + 1, shares)[1:], list[Points]()
    for number in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]:
        members = np.flatnonzero(cluster == number)
        members = members[np.argsort(-lead[members], kind="stable")]
        reached = np.cumsum(shares[members]) / sizes[number]
        place = np.arange(_STROKES * _EACH)
        core = points[members[np.searchsorted(reached, tuned.CORE * (place + 0.5) / len(place))]]
        ids = np.full(len(place), marked.points.ids.max() + 1 + len(found))
        found.append(replace(core, ids=ids, strokes=place % _STROKES))
    return found


def _clusters(
    to_marks: np.ndarray, between: np.ndarray, shares: np.ndarray, needed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's new cluster, or −1; and how much better that fits it than the marks do.

    If one is `needed`, the first cluster opens at any distance.
    """
    cost, cluster = to_marks, np.full(len(shares), -1)
    for number in range(_MOST_KINDS):
        gains = shares @ (cost[:, None] - between).clip(0)
        opens = (cost > tuned.NEW_CLUSTER_COST) & (gains > tuned.LEAST_GAIN)
        if needed and not number and not opens.any():
            opens = cost > tuned.NEW_CLUSTER_COST / 3
        if not opens.any():
            break
        best = int((gains * opens).argmax())
        cluster[between[:, best] < cost] = number
        cost = np.minimum(cost, between[:, best])
    return cluster, to_marks - cost


def _costs(marked: Mixtures, points: Points) -> tuple[np.ndarray, np.ndarray]:
    """Negative log densities, but for a constant: (n,) under the marks, and (n, n) at each point.

    They are in the view that tells the marked kinds apart, or in colour if that does nearly as
    well. A new kind is taken to vary as much as the marked ones do from stroke to stroke.
    """
    own, reliability = marked.points, np.zeros(len(VIEWS))
    if len(marked.weights) > 1:
        reliability = marked.reliability.mean(axis=0)
    by_colour, by_all = (reliability[VIEWS.index(name)] for name in _VIEWS)
    name, scale = ("all", 2) if by_all > by_colour + tuned.CLEARLY else ("colour", 0)
    part = columns(len(marked.variance))[name]
    whiten = whitening(marked.within[part, part], marked.variance[part], tuned.DISCOVERY_SHRINKAGE)
    first, second = (
        some.appearance[:, scale, part] @ whiten.astype(float) for some in (own, points)
    )
    apart = (marked.kinds[:, None] == marked.kinds) & (marked.folds[:, None] != marked.folds)
    nearest = np.where(apart, _squares(first, first), np.inf).min(axis=1)
    known = np.isfinite(nearest)
    width = tuned.CLUSTER_WIDTHS[name] + tuned.VARIED * (
        np.median(nearest[known]) if known.any() else 0
    )
    to_marks = _squares(second, first).min(axis=1)
    return np.log1p(to_marks / width), np.log1p(_squares(second, second) / width)


def _squares(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    lengths = np.square(first).sum(axis=1)[:, None] + np.square(second).sum(axis=1)
    return (lengths - 2 * first @ second.T).clip(0)
