"""What the jumps remember: where the states that the chains' searches found differ.

Those states are polished by EM, and clusters that are alike in several of them get one *name*. Two
states then differ in a few names. Each connected part of such a difference is an *exchange*: two
*ways* of explaining the same points. A poor choice of exchanges costs time, never exactness.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from dpseg.mixture.simd.room import MOST_MEMBERS, MOST_PARAMETERS, Memory
from dpseg.mixture.split_merge.bench import Plan
from dpseg.mixture.split_merge.settling import settled
from dpseg.mixture.state import Problem, State

Names = frozenset[int]

_MOST_EXCHANGES = 20
_MOST_POINTS, _MOST_STATES, _MOST_CLUSTERS = 25_000, 32, 64
_POLISHING_STEPS = 10
_TINY = 5  # Smaller clusters come and go by themselves.
_SAME = 24.0  # Clusters are alike if their points lose less log likelihood than this by a swap.
_LINKED = 0.08  # Clusters are linked if they share this much of the smaller one's points.
_PLAIN = 0.2  # The worth of an exchange that leaves K alone, or that one try could make


def remembered(states: Sequence[State], problem: Problem) -> Memory:
    """The exchanges that turn up most often between these states."""
    states = [state for state in states if state.k <= _MOST_CLUSTERS]
    if len(states) < 2 or len(problem.data) > _MOST_POINTS or problem.wide:
        return Memory.empty()
    plan = Plan.of(problem, states[0].prior)
    if not plan.curved:
        return Memory.empty()
    found = [
        _polished(state, problem, plan) for state in states[:: -(-len(states) // _MOST_STATES)]
    ]
    names, typical = _named(np.concatenate(found))
    own_names = np.split(names, np.cumsum([len(atoms) for atoms in found[:-1]]))
    named = [
        dict(zip(own.tolist(), atoms, strict=True))
        for own, atoms in zip(own_names, found, strict=True)
    ]
    links = _links(typical, problem.data.points)
    most = min(MOST_MEMBERS, MOST_PARAMETERS // plan.each)
    ways = [
        way for exchange in _commonest(list(map(frozenset, named)), links, most) for way in exchange
    ]
    if not ways:
        return Memory.empty()

    proposals = {}
    for way in set(ways):
        state = next(state for state in named if way <= state.keys())
        atoms = np.array([state[name] for name in sorted(state, key=lambda name: name not in way)])
        proposals[way] = settled(problem, plan, atoms, len(way), steps=3, curved=True)
    return of_ways([proposals[way] for way in ways])


def of_ways(ways: Sequence[tuple[np.ndarray, np.ndarray]]) -> Memory:
    """From each way's centres and factor. The two ways of an exchange follow one another."""
    centres, factors = map(np.concatenate, zip(*ways, strict=True))
    return Memory(np.cumsum([0, *(len(own) for own, _ in ways)]), centres, _roots(centres), factors)


def _polished(state: State, problem: Problem, plan: Plan) -> np.ndarray:
    atoms = state.atoms.copy()
    atoms[:, 0, 1] = state.sizes
    atoms = _sizeable(atoms)
    return _sizeable(settled(problem, plan, atoms, len(atoms), _POLISHING_STEPS, curved=False)[0])


def _sizeable(atoms: np.ndarray) -> np.ndarray:
    return atoms[atoms[:, 0, 1] >= min(_TINY, atoms[:, 0, 1].max())]


def _roots(atoms: np.ndarray) -> np.ndarray:
    """The triangles that map (1, standard normals) to (1, a point of the cluster)."""
    whiteners = np.tril(atoms)
    whiteners[:, 0, 0] = 1
    return np.tril(np.linalg.inv(whiteners))


def _named(atoms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each atom's name, and the atom that is typical of each name."""
    roots, rows, sizes = _roots(atoms), np.tril(atoms)[:, 1:], atoms[:, 0, 1, None]
    moments, precisions = roots @ roots.transpose(0, 2, 1), rows.transpose(0, 2, 1) @ rows
    squares = moments.reshape(len(atoms), -1) @ precisions.reshape(len(atoms), -1).T
    divergence = atoms[:, :1, 0] - atoms[:, 0, 0] + (squares - rows.shape[1]) / 2
    gaps = sizes * divergence + (sizes - sizes.T) ** 2 / (sizes + sizes.T)
    gaps = gaps + gaps.T
    alike, left, typical = gaps < _SAME, np.ones(len(atoms), bool), []
    for atom in np.argsort(-alike.sum(axis=1), kind="stable").tolist():
        if left[atom]:
            typical.append(atom)
            left &= ~alike[atom]
    return gaps[typical].argmin(axis=0), atoms[typical]


def _links(atoms: np.ndarray, points: np.ndarray) -> list[Names]:
    """For each atom, those that explain many of the same points."""
    some = points[:: -(-len(points) // 500)].astype(np.float32)
    whitened = np.tril(atoms)[:, 1:].astype(np.float32) @ some.T
    heights = (np.log(atoms[:, :1, 1]) + atoms[:, :1, 0]).astype(np.float32)
    terms = heights - np.einsum("kdn,kdn->kn", whitened, whitened) / 2
    shares = np.exp(np.maximum(terms - terms.max(axis=0), -30))
    sizes = shares.sum(axis=1)
    linked = shares @ shares.T > _LINKED * np.minimum(sizes[:, None], sizes)
    return [frozenset(np.flatnonzero(row).tolist()) for row in linked]


def _commonest(states: list[Names], links: list[Names], most: int) -> list[tuple[Names, Names]]:
    """The exchanges that are worth most, of those with up to `most` clusters each way."""
    worth: dict[tuple[Names, Names], float] = defaultdict(float)
    for first, second in combinations(states, 2):
        for a, b in _differences(first, second, links):
            if 0 < len(a) <= most and 0 < len(b) <= most and len(a) + len(b) > 2:
                plain = len(a) == len(b) or len(a) + len(b) == 3
                worth[(a, b) if min(a) < min(b) else (b, a)] += _PLAIN if plain else 1
    return sorted(worth, key=worth.__getitem__, reverse=True)[:_MOST_EXCHANGES]


def _differences(first: Names, second: Names, links: list[Names]) -> Iterator[tuple[Names, Names]]:
    """The connected parts of what only one of two states holds, each as its share of either."""
    left = set(first ^ second)
    while left:
        part = [left.pop()]
        for name in part:
            linked = left & links[name] & (second if name in first else first)
            part += linked
            left -= linked
        yield first.intersection(part), second.intersection(part)
