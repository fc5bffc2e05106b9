"""The Metropolis-Hastings step: which clusters, and whether to accept."""

import math

import numpy as np

from dpseg.jit import helper, kernel
from dpseg.mixture.allocate import allocate
from dpseg.mixture.base import Base, log_prior, redraw_all
from dpseg.mixture.data import Blocks
from dpseg.mixture.gaussian import log_density, matrices, mean_of
from dpseg.mixture.partitions import Seating
from dpseg.mixture.split_merge.launch import launch
from dpseg.mixture.split_merge.likelihood import log2_sum, share_out
from dpseg.mixture.split_merge.proposal import log_proposal, propose
from dpseg.mixture.state import Problem, State, padded, with_room
from dpseg.mixture.terms import tabulate

_MOST_TRIES = 12
_TRIES_A_SWEEP = 4  # New labels are drawn after so many tries, and after any that is accepted.
_POINTS_TRIED = 24_000  # An iteration's tries cover about this many points in all.
_SPLIT_CHANCE = 0.3  # Below a half, because most merges are turned down cheaply.


def step(state: State, problem: Problem, rng: np.random.Generator, eager: bool = False) -> State:
    """A few tries at a split or a merge.

    With `eager`, a merge is accepted without asking whether a split could undo it. That is not
    exact, and serves early burn-in: it clears away an arbitrary start's surplus clusters.
    """
    tries = min(max(_POINTS_TRIED // len(state.labels), 1), _MOST_TRIES)
    blocks, seating = problem.data.blocks, state.prior.seating
    span = 0, len(blocks.values)
    moved = _step(rng, blocks, span, problem.base, seating, *state[:3], tries, eager)
    return State(*moved, state.prior)


@kernel
def _step(
    rng: np.random.Generator,
    blocks: Blocks,
    span: tuple[int, int],
    base: Base,
    seating: Seating,
    labels: np.ndarray,
    moments: np.ndarray,
    atoms: np.ndarray,
    tries: int,
    eager: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    weights = np.zeros(0)
    for attempt in range(tries):
        if attempt % _TRIES_A_SWEEP == 0:
            atoms, weights = with_room(atoms, len(atoms)), np.zeros(len(atoms))
            redraw_all(rng, base, moments, atoms)
            for k in range(len(atoms)):
                weights[k] = max(rng.standard_gamma(moments[k, 0, 0] - seating.discount), 1e-300)
        copies = padded(weights, len(atoms)), with_room(atoms, len(atoms))
        new_weights, new_atoms = _try(rng, blocks, base, seating, copies[0], copies[1], eager)
        if len(new_atoms) == len(atoms) and (attempt + 1) % _TRIES_A_SWEEP:
            continue

        new_labels = np.zeros(len(labels), np.int32)
        new_moments = matrices(len(new_atoms), atoms.shape[1])
        table, key = tabulate(new_weights, new_atoms), int(rng.random() * 2.0**53)
        allocate(blocks, span, table, key, new_labels, new_moments)
        occupied = True
        for k in range(len(new_atoms)):
            occupied &= new_moments[k, 0, 0] > 0
        if occupied:
            labels, moments, weights, atoms = new_labels, new_moments, new_weights, new_atoms
    return labels, moments, atoms


@helper
def _try(
    rng: np.random.Generator,
    blocks: Blocks,
    base: Base,
    seating: Seating,
    weights: np.ndarray,
    atoms: np.ndarray,
    eager: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """One proposal under π. The clusters concerned are moved to the end of the list, in place."""
    splitting = rng.random() < _SPLIT_CHANCE
    others = len(atoms) - (1 if splitting else 2)
    if others < 0 or seating.log_open[others + 1] == -np.inf:
        return weights, atoms
    _move_to(weights, atoms, int(rng.random() * len(atoms)), len(atoms) - 1)
    if not splitting:
        _move_to(weights, atoms, _pick(rng, _partners(atoms, others + 1)), others)
    count = others + (2 if splitting else 1)
    new_weights, new_atoms = np.zeros(count), with_room(atoms, count)
    for k in range(others):
        new_weights[k] = weights[k]
    old, new = (weights[others:], atoms[others:]), (new_weights[others:], new_atoms[others:])

    rest = log2_sum(blocks, tabulate(weights[:others], atoms[:others]))
    old_target, old_moments, old_near = _assess(blocks, rest, base, seating, old[0], old[1])
    forward = launch(rng, blocks, rest, base, old_near, old_moments)
    propose(rng, base, forward, new[0], new[1])
    new_target, new_moments, new_near = _assess(blocks, rest, base, seating, new[0], new[1])
    log_forward = log_proposal(base, forward, new[0], new[1])
    log_ratio = new_target - old_target - log_forward
    log_ratio += (
        _log_split_odds(seating, new_atoms) if splitting else -_log_split_odds(seating, atoms)
    )

    # Most merges are hopeless, which shows before the costly launch of the reverse split if the
    # pair's own moments stand in for it. Splits pay for this screen: it is delayed acceptance.
    threshold = math.log(rng.random())
    if not splitting:
        estimate = log_ratio + log_proposal(base, old_moments, old[0], old[1])
        if not threshold < estimate:
            return weights, atoms
        if eager:
            return new_weights, new_atoms
    backward = launch(rng, blocks, rest, base, new_near, new_moments)
    log_ratio += log_proposal(base, backward, old[0], old[1])
    if splitting:
        estimate = log_proposal(base, new_moments, new[0], new[1]) - log_forward - log_ratio
        log_ratio += min(estimate, 0.0)
    return (new_weights, new_atoms) if threshold < log_ratio else (weights, atoms)


@helper
def _assess(
    blocks: Blocks,
    rest: np.ndarray,
    base: Base,
    seating: Seating,
    weights: np.ndarray,
    atoms: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """The factors of log π that these clusters bear on, their soft moments, and their blocks."""
    moments, every = matrices(len(atoms), atoms.shape[1]), np.zeros(len(rest), np.int32)
    for block in range(len(every)):
        every[block] = block
    total, near = share_out(blocks, rest, tabulate(weights, atoms), every, moments)
    for k in range(len(atoms)):
        total += log_prior(base, atoms[k]) - math.lgamma(1 - seating.discount)
        total -= (1 + seating.discount) * math.log(weights[k]) + weights[k]
    return total, moments, near


@helper
def _log_split_odds(seating: Seating, atoms: np.ndarray) -> float:
    """For the split that made the last two atoms: the prior's weight for one more cluster, times
    the chance of choosing their merge over the chance of choosing their parent's split."""
    last = len(atoms) - 1
    pair = _partners(atoms, last)[last - 1] + _partners(atoms, last - 1)[last]
    merge, split = (1 - _SPLIT_CHANCE) * pair / len(atoms), _SPLIT_CHANCE / last
    return seating.log_open[last] + math.log(merge / split)


@helper
def _partners(atoms: np.ndarray, first: int) -> np.ndarray:
    """Each cluster's chance of being tried for a merge with `first`: the nearer, the likelier."""
    own, other, chances = np.zeros(atoms.shape[1]), np.zeros(atoms.shape[1]), np.zeros(len(atoms))
    mean_of(atoms[first], own)
    total = 0.0
    for k in range(len(atoms)):
        if k != first:
            mean_of(atoms[k], other)
            there = atoms[first, 0, 0] - log_density(atoms[first], other)
            back = atoms[k, 0, 0] - log_density(atoms[k], own)
            chances[k] = 1 / (1 + min(there, back)) ** 2
            total += chances[k]
    for k in range(len(atoms)):
        chances[k] /= total
    return chances


@helper
def _pick(rng: np.random.Generator, chances: np.ndarray) -> int:
    """An index by its chance, given that the last has none."""
    threshold = rng.random()
    for k in range(len(chances) - 2):
        threshold -= chances[k]
        if threshold < 0:
            return k
    return len(chances) - 2


@helper
def _move_to(weights: np.ndarray, atoms: np.ndarray, k: int, place: int) -> None:
    weights[k], weights[place] = weights[place], weights[k]
    for d in range(atoms.shape[1]):
        for j in range(d + 1):
            atoms[k, d, j], atoms[place, d, j] = atoms[place, d, j], atoms[k, d, j]
