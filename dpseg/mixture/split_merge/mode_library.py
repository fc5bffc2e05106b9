"""Build the mode library for mode jumping, from the states that the chains' pilot runs reached.

Those states are refined by EM, and clusters that are alike across states get one id. Two states
then differ in a few ids. Each connected component of that difference is a *pair* of local modes:
two sets of clusters that explain the same points. A poor library costs time, never exactness.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from dpseg.mixture.simd.workspace import MOST_MEMBERS, MOST_PARAMETERS, ModeLibrary
from dpseg.mixture.split_merge.buffers import Plan
from dpseg.mixture.split_merge.refit import refit
from dpseg.mixture.state import Problem, State

Ids = frozenset[int]

_MOST_PAIRS = 20
_MOST_POINTS, _MOST_STATES, _MOST_CLUSTERS = 25_000, 32, 64
_POLISHING_STEPS = 10
_TINY = 5  # Smaller clusters come and go by themselves.
_SAME = 12.0  # Clusters are alike if their points lose less log likelihood than this by a swap.
_LINKED = 0.08  # Clusters are linked if they share this much of the smaller one's points.
_PLAIN = 0.2  # The weight of a pair that leaves K alone, or that one try could make


def build_library(states: Sequence[State], problem: Problem) -> ModeLibrary:
    """The library of the pairs of modes that most often tell these states apart."""
    states = [state for state in states if state.k <= _MOST_CLUSTERS]
    if len(states) < 2 or len(problem.data) > _MOST_POINTS or problem.high_dimensional:
        return ModeLibrary.empty()
    plan = Plan.of(problem, states[0].prior)
    if not plan.correlated:
        return ModeLibrary.empty()
    found = [
        _polished(state, problem, plan) for state in states[:: -(-len(states) // _MOST_STATES)]
    ]
    ids, typical = _identify(np.concatenate(found))
    own_ids = np.split(ids, np.cumsum([len(atoms) for atoms in found[:-1]]))
    by_id = [
        dict(zip(own.tolist(), atoms, strict=True))
        for own, atoms in zip(own_ids, found, strict=True)
    ]
    links = _links(typical, problem.data.points)
    most = min(MOST_MEMBERS, MOST_PARAMETERS // plan.per_cluster)
    modes = [mode for pair in _commonest(list(map(frozenset, by_id)), links, most) for mode in pair]
    if not modes:
        return ModeLibrary.empty()

    proposals = {}
    for mode in set(modes):
        state = next(state for state in by_id if mode <= state.keys())
        atoms = np.array([state[i] for i in sorted(state, key=lambda i: i not in mode)])
        proposals[mode] = refit(problem, plan, atoms, len(mode), steps=3, correlated=True)
    return of_modes([proposals[mode] for mode in modes])


def of_modes(modes: Sequence[tuple[np.ndarray, np.ndarray]]) -> ModeLibrary:
    """A library from each mode's centres and Cholesky factor. A pair's modes are consecutive."""
    centres, factors = map(np.concatenate, zip(*modes, strict=True))
    starts = np.cumsum([0, *(len(own) for own, _ in modes)])
    return ModeLibrary(starts, centres, _roots(centres), factors)


def _polished(state: State, problem: Problem, plan: Plan) -> np.ndarray:
    atoms = state.atoms.copy()
    atoms[:, 0, 1] = state.sizes
    atoms = _sizeable(atoms)
    return _sizeable(refit(problem, plan, atoms, len(atoms), _POLISHING_STEPS, correlated=False)[0])


def _sizeable(atoms: np.ndarray) -> np.ndarray:
    return atoms[atoms[:, 0, 1] >= min(_TINY, atoms[:, 0, 1].max())]


def _roots(atoms: np.ndarray) -> np.ndarray:
    """The triangles that map (1, standard normals) to (1, a point of the cluster)."""
    whiteners = np.tril(atoms)
    whiteners[:, 0, 0] = 1
    return np.tril(np.linalg.inv(whiteners))


def _identify(atoms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group atoms by symmetrised KL divergence. Return each one's id, and each id's exemplar."""
    roots, rows, sizes = _roots(atoms), np.tril(atoms)[:, 1:], atoms[:, 0, 1, None]
    moments, precisions = roots @ roots.transpose(0, 2, 1), rows.transpose(0, 2, 1) @ rows
    squares = _products(moments.reshape(len(atoms), -1), precisions.reshape(len(atoms), -1))
    divergence = atoms[:, :1, 0] - atoms[:, 0, 0] + (squares - rows.shape[1]) / 2
    gaps = sizes * divergence + (sizes - sizes.T) ** 2 / (sizes + sizes.T)
    gaps = gaps + gaps.T
    alike, left, typical = gaps < _SAME, np.ones(len(atoms), bool), []
    for atom in np.argsort(-alike.sum(axis=1), kind="stable").tolist():
        if left[atom]:
            typical.append(atom)
            left &= ~alike[atom]
    return gaps[typical].argmin(axis=0), atoms[typical]


def _links(atoms: np.ndarray, points: np.ndarray) -> list[Ids]:
    """For each atom, those that explain many of the same points."""
    some = points[:: -(-len(points) // 500)].astype(np.float32)
    whitened = np.tril(atoms)[:, 1:].astype(np.float32) @ some.T
    heights = (np.log(atoms[:, :1, 1]) + atoms[:, :1, 0]).astype(np.float32)
    terms = heights - np.einsum("kdn,kdn->kn", whitened, whitened) / 2
    shares = np.exp(np.maximum(terms - terms.max(axis=0), -30))
    sizes = shares.sum(axis=1)
    linked = _products(shares, shares) > _LINKED * np.minimum(sizes[:, None], sizes)
    return [frozenset(np.flatnonzero(row).tolist()) for row in linked]


def _products(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """`these @ those.T`, but not by BLAS, whose threads would then spin on the chains' cores."""
    return np.einsum("ik,jk->ij", these, those)


def _commonest(states: list[Ids], links: list[Ids], most: int) -> list[tuple[Ids, Ids]]:
    """The most frequent pairs of modes, of those with up to `most` clusters on each side."""
    worth: dict[tuple[Ids, Ids], float] = defaultdict(float)
    for first, second in combinations(states, 2):
        for a, b in _differences(first, second, links):
            if 0 < len(a) <= most and 0 < len(b) <= most and len(a) + len(b) > 2:
                plain = len(a) == len(b) or len(a) + len(b) == 3
                worth[(a, b) if min(a) < min(b) else (b, a)] += _PLAIN if plain else 1
    return sorted(worth, key=worth.__getitem__, reverse=True)[:_MOST_PAIRS]


def _differences(first: Ids, second: Ids, links: list[Ids]) -> Iterator[tuple[Ids, Ids]]:
    """The connected components of two states' symmetric difference, each divided by state."""
    left = set(first ^ second)
    while left:
        part = [left.pop()]
        for cluster in part:
            linked = left & links[cluster] & (second if cluster in first else first)
            part += linked
            left -= linked
        yield first.intersection(part), second.intersection(part)
