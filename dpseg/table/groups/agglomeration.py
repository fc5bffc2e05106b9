"""Agglomerative clustering of subclusters under one draw, and the consensus of several draws."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from dpseg.table.groups import classifier, tuned
from dpseg.table.groups.links import Links
from dpseg.table.groups.neighbours import Neighbours
from dpseg.table.groups.subclusters import into_subclusters


class Stage(NamedTuple):
    """Two or more groups, just before the next pair is joined."""

    groups: np.ndarray  # (P,) each subcluster's group, from 0
    links: Links
    log_odds: np.ndarray  # (L,) that each link's ends are one group


def stages(links: Links, log_odds: Callable[[Links], np.ndarray]) -> Iterator[Stage]:
    """From every subcluster alone down to two groups. Each join changes the next one's odds."""
    groups = np.arange(len(links.totals["rows"]))
    while True:
        stage = Stage(groups, links, log_odds(links))
        yield stage
        if groups.max() == 1:
            return
        kept, gone = links.ends[stage.log_odds.argmax()]
        numbers = np.insert(np.arange(groups.max()), gone, kept)
        groups, links = numbers[groups], links.joined(numbers)


def found_and_told(
    neighbours: Neighbours, log_terms: np.ndarray, count: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """One draw's groups (n,): once no join is likely, and once `count` are left, if given."""
    subclusters = into_subclusters(log_terms.argmax(axis=1), neighbours)
    if not subclusters.any():
        return subclusters, subclusters
    found = told = None
    for stage in stages(Links.of(subclusters, neighbours, log_terms), classifier.log_odds):
        if found is None and stage.log_odds.max() < 0:
            found = stage.groups[subclusters]
        if told is None and (stage.groups.max() < count if count else found is not None):
            told = stage.groups[subclusters]
        if found is not None and told is not None:
            break
    one = np.zeros_like(subclusters)
    if found is not None and neighbours.points.shape[1] == 1:
        found = parted_by_dips(found, neighbours.points[neighbours.duplicate_of, 0], log_terms)
        told = told if count else found
    return one if found is None else found, one if told is None else told


def parted_by_dips(groups: np.ndarray, places: np.ndarray, log_terms: np.ndarray) -> np.ndarray:
    """Join the groups (n,) on either side of a border unless the mixture's density dips there.

    This is for a single column, in which chance alone leaves gaps between the rows.
    """
    order = np.argsort(places, kind="stable")
    density = np.logaddexp.reduce(log_terms, axis=1)[order]
    starts = [0, *(np.flatnonzero(np.diff(groups[order])) + 1).tolist()]
    while len(starts) > 1:
        spans = zip(starts, [*starts[1:], len(order)], strict=True)
        peaks = [first + int(density[first:last].argmax()) for first, last in spans]
        dips = [density[a : b + 1].min() - min(density[a], density[b]) for a, b in pairwise(peaks)]
        if max(dips) < tuned.DIP:
            break
        del starts[1 + int(np.argmax(dips))]
    joined = np.empty_like(groups)
    joined[order] = np.searchsorted(starts, np.arange(len(order)), side="right") - 1
    return joined


def consensus(subclusters: np.ndarray, groupings: Sequence[np.ndarray], count: int) -> np.ndarray:
    """(n,) `count` groups of whole subclusters, where there are so many subclusters.

    Two subclusters are as near as the chance that a row of each share a group, in one of
    `groupings` (n,) taken at random. They are joined by average linkage.
    """
    sizes = np.bincount(subclusters)
    if len(sizes) <= count:
        return subclusters
    together = np.zeros((len(sizes), len(sizes)))
    for groups in groupings:
        shares = np.zeros((len(sizes), groups.max() + 1))
        np.add.at(shares, (subclusters, groups), 1 / sizes[subclusters])
        together += shares @ shares.T / len(groupings)
    joins = linkage(squareform(1 - together, checks=False).clip(0), "average")
    nodes = np.arange(len(sizes))
    for step, pair in enumerate(joins[: len(sizes) - count, :2]):
        nodes[np.isin(nodes, pair)] = len(sizes) + step
    return np.unique(nodes, return_inverse=True)[1][subclusters]
