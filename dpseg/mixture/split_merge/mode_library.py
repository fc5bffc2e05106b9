"""Choose the pairs of modes between which to jump. A poor choice costs time, never exactness."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from dpseg.mixture.simd.workspace import ModeLibrary
from dpseg.mixture.split_merge.comparison import (
    Clusters,
    Difference,
    difference,
    is_among,
    roots_of,
)
from dpseg.mixture.split_merge.modes import Mode

_MOST_MODES, _WORST = 32, 14.0  # Modes that lack more nats than this are left out.
_MOST_PAIRS, _MOST_MEMBERS, _MOST_NEIGHBOURS = 48, 8, 10
_MOVED = 0.5  # Nats. A neighbour that would lose less by staying is not shifted.
_PER_NAT, _PER_MEMBER, _SAME_K = 0.25, 0.5, 2.0  # What counts against a pair


class Side(NamedTuple):
    """One side of a jump, with the fields that `ModeLibrary` describes."""

    centres: np.ndarray
    members: int
    screen: float = 0.0


def build_library(modes: Sequence[Mode]) -> ModeLibrary:
    """Jumps between probable modes that differ in few clusters. The best mode must come first."""
    pairs = islice(_distinct_pairs(modes), _MOST_PAIRS)
    return of_sides([side for pair in pairs for side in pair])


def of_sides(sides: Sequence[Side]) -> ModeLibrary:
    """A library of these sides, of which each two in a row are a pair."""
    if not sides:
        return ModeLibrary.empty()
    atoms, members, screens = zip(*sides, strict=True)
    centres, starts = np.concatenate(atoms), np.cumsum([0, *map(len, atoms)])
    return ModeLibrary(starts, np.array(members), np.array(screens), centres, roots_of(centres))


def _distinct_pairs(modes: Sequence[Mode]) -> Iterator[tuple[Side, Side]]:
    """The most promising first. The same change may tell many modes apart, and is given once."""
    top = modes[0].log_mass
    likely = [mode for mode in modes[:_MOST_MODES] if mode.log_mass > top - _WORST]
    pairs = [(a, b, difference(a.clusters, b.clusters)) for a, b in combinations(likely, 2)]

    def cost(pair: tuple[Mode, Mode, Difference]) -> float:
        _, worse, change = pair
        a, b = len(change.only_first), len(change.only_second)
        return _PER_NAT * (top - worse.log_mass) + _PER_MEMBER * (a + b) + _SAME_K * (a == b)

    given: list[Clusters] = []
    for better, worse, (a, b, shared, moved) in sorted(pairs, key=cost):
        if not (0 < len(a) <= _MOST_MEMBERS and 0 < len(b) <= _MOST_MEMBERS):
            continue
        members = Clusters.joined([better.clusters.take(a), worse.clusters.take(b)])
        if not is_among(members, given):
            given.append(members)
            these, those = shared[:, moved > _MOVED][:, :_MOST_NEIGHBOURS]
            # Most jumps to a much worse mode would fail, so fewer are tried.
            screen = min(0.0, 1 + (worse.log_mass - better.log_mass) / 2)
            yield (
                Side(better.clusters.atoms[np.r_[a, these]], len(a), screen),
                Side(worse.clusters.atoms[np.r_[b, those]], len(b)),
            )
