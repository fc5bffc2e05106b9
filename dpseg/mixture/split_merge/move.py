"""The Metropolis-Hastings step: what to propose, and whether to accept."""

import math

import numpy as np

from dpseg.mixture.data import Blocks
from dpseg.mixture.measure import draw_measure, relabel
from dpseg.mixture.priors.base import Base, log_prior
from dpseg.mixture.priors.partitions import Seating
from dpseg.mixture.simd.likelihood import log_gain, set_aside
from dpseg.mixture.simd.terms import tabulate
from dpseg.mixture.split_merge.choice import SPLIT_CHANCE, choose, log_odds
from dpseg.mixture.split_merge.launch import launch, soft_moments
from dpseg.mixture.split_merge.proposal import log_proposal, propose
from dpseg.mixture.state import Problem, State, padded, with_room
from dpseg.runtime.jit import helper, inline, kernel

_MOST_TRIES = 12
_TRIES_A_SWEEP = 4  # Weights, atoms and labels are drawn anew before each so many tries.
_POINTS_TRIED = 24_000  # An iteration's tries cover about this many points in all.


def step(state: State, problem: Problem, rng: np.random.Generator, eager: bool = False) -> State:
    """A few tries at a split or a merge.

    With `eager`, a merge is accepted without asking whether a split could undo it. That is not
    exact, and serves early burn-in: it clears away an arbitrary start's surplus clusters.
    """
    tries = min(max(_POINTS_TRIED // len(state.labels), 1), _MOST_TRIES)
    blocks, seating = problem.data.blocks, state.prior.seating
    moved = _step(rng, blocks, problem.base, seating, *state[:3], tries, eager)
    return State(*moved, state.prior)


@kernel
def _step(
    rng: np.random.Generator,
    blocks: Blocks,
    base: Base,
    seating: Seating,
    labels: np.ndarray,
    moments: np.ndarray,
    atoms: np.ndarray,
    tries: int,
    eager: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    for done in range(0, tries, _TRIES_A_SWEEP):
        weights, atoms = draw_measure(rng, base, seating.discount, moments, atoms, np.zeros(0))
        new_labels, new_moments, density = relabel(rng, blocks, weights, atoms)
        if _all_occupied(new_moments):
            labels, moments = new_labels, new_moments

        for _ in range(min(tries - done, _TRIES_A_SWEEP)):
            moved = _try(rng, blocks, base, seating, weights, atoms, density, eager)
            if len(moved[0]) != len(weights):
                drawn = relabel(rng, blocks, moved[0], moved[1])
                if _all_occupied(drawn[1]):
                    (weights, atoms), (labels, moments, density) = moved, drawn
    return labels, moments, atoms


@inline
def _all_occupied(moments: np.ndarray) -> bool:
    occupied = True
    for k in range(len(moments)):
        occupied &= moments[k, 0, 0] > 0
    return occupied


@helper
def _try(
    rng: np.random.Generator,
    blocks: Blocks,
    base: Base,
    seating: Seating,
    weights: np.ndarray,
    atoms: np.ndarray,
    density: np.ndarray,
    eager: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """One proposal under π. If it is turned down, the clusters are as many as before."""
    splitting = rng.random() < SPLIT_CHANCE
    others = len(atoms) - (1 if splitting else 2)
    if others < 0 or seating.log_open[others + 1] == -np.inf:
        return weights, atoms
    weights, atoms = padded(weights, len(atoms)), with_room(atoms, len(atoms))
    choose(rng, weights, atoms, splitting)
    count = others + (2 if splitting else 1)
    new_weights, new_atoms = padded(weights[:others], count), with_room(atoms, count)
    old, new = (weights[others:], atoms[others:]), (new_weights[others:], new_atoms[others:])

    table = tabulate(weights, atoms)
    rest, near = set_aside(blocks, density, table[others:], table[:others])
    old_moments = soft_moments(blocks, rest, table[others:], near)
    forward = launch(rng, blocks, rest, base, near, old_moments)
    propose(rng, base, forward, new[0], new[1])
    table = tabulate(new[0], new[1])
    gain, near = log_gain(blocks, density, rest, table)
    gain += _log_prior(base, seating, new[0], new[1]) - _log_prior(base, seating, old[0], old[1])
    if splitting:
        gain += seating.log_open[others + 1] + log_odds(new_weights, new_atoms)
    else:
        gain -= seating.log_open[others + 1] + log_odds(weights, atoms)

    # Most tries are hopeless, which shows before the costly reverse launch if the clusters' own
    # moments stand in for it. The reverse move has the same screen: this is delayed acceptance.
    threshold, there = math.log(rng.random()), log_proposal(base, forward, new[0], new[1])
    if not threshold < gain - there + log_proposal(base, old_moments, old[0], old[1]):
        return weights, atoms
    if eager and not splitting:
        return new_weights, new_atoms
    new_moments = soft_moments(blocks, rest, table, near)
    if not threshold < log_proposal(base, new_moments, new[0], new[1]) - there:
        return weights, atoms
    back = log_proposal(base, launch(rng, blocks, rest, base, near, new_moments), old[0], old[1])
    return (new_weights, new_atoms) if threshold < gain - there + back else (weights, atoms)


@helper
def _log_prior(base: Base, seating: Seating, weights: np.ndarray, atoms: np.ndarray) -> float:
    """The factors of log π that belong to these clusters alone."""
    total = 0.0
    for k in range(len(atoms)):
        total += log_prior(base, atoms[k]) - math.lgamma(1 - seating.discount)
        total -= (1 + seating.discount) * math.log(weights[k]) + weights[k]
    return total
