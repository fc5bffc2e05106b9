"""Jumps against enumeration, and the modes that guide them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice

import numba
import numpy as np
import pytest

from dpseg.mixture import chain, gaussian, split_merge
from dpseg.mixture.joint import log_joints
from dpseg.mixture.priors import niw
from dpseg.mixture.split_merge import jump, rounds
from dpseg.mixture.split_merge.buffers import Plan
from dpseg.mixture.split_merge.mode_library import Side, build_library, of_sides
from dpseg.mixture.split_merge.modes import Modes
from dpseg.mixture.split_merge.refit import log_mass
from dpseg.mixture.state import State
from dpseg.settings import MixtureSettings
from tests.mixture.split_merge.test_proposal import centres
from tests.mixture.test_exactness import (
    LIMIT,
    POINTS,
    PROCESSES,
    only_split_merge,
    problem_for,
    worst_error,
)

# A side is a partition of five points, how many of its clusters are members, how many of the next
# are neighbours, and its screen.
PAIRS = [
    (([0, 0, 0, 0, 0], 1, 0, 0.0), ([0, 0, 0, 1, 1], 2, 0, -0.7)),
    (([0, 0, 0, 0, 0], 1, 0, -1.0), ([0, 0, 1, 2, 2], 3, 0, 0.0)),
    (([0, 0, 0, 1, 1], 2, 0, 0.0), ([0, 0, 1, 2, 2], 3, 0, 0.0)),
    (([0, 0, 0, 1, 1], 1, 1, 0.0), ([0, 0, 1, 2, 2], 2, 1, 0.0)),
    (([1, 1, 0, 0, 0], 1, 1, 0.0), ([2, 2, 2, 0, 1], 2, 1, -0.5)),
    (([0, 1, 1, 2, 2], 1, 2, 0.0), ([0, 1, 2, 2, 3], 2, 2, 0.0)),
    (([0, 0, 0, 1, 1], 1, 1, 0.0), ([0, 1, 1, 1, 1], 1, 1, 0.0)),
]


def state_of(labels, problem, settings):
    labels = np.array(labels, np.int32)[problem.data.order]
    moments = gaussian.moments_of(problem.data.points, labels, labels.max() + 1)
    atoms = niw.expected_atoms(problem.base, moments)
    atoms[:, 0, 1] = moments[:, 0, 0]
    return State(labels, moments, atoms, chain.partition_prior(settings, len(labels)))


def with_library(points, settings):
    problem, sides = problem_for(points, settings), []
    for labels, members, neighbours, screen in (side for pair in PAIRS for side in pair):
        atoms = state_of(labels, problem, settings).atoms
        sides.append(Side(atoms[: members + neighbours], members, screen))
    return replace(problem, library=of_sides(sides))


def modes_from(problem, *states):
    with ThreadPoolExecutor(1) as pool:
        modes = Modes(problem, states[0].prior, pool)
        modes.search([state.atoms for state in states])
    return modes.found


@pytest.fixture
def only_jumps(monkeypatch):
    monkeypatch.setattr(rounds, "_TRIES", 0)
    monkeypatch.setattr(rounds, "_JUMPS", 60)


@pytest.mark.parametrize(("dimensions", "process", "covariance", "base"), [
    (1, "dp", "full", "niw"), (3, "dp", "full", "niw"), (2, "pitman-yor", "full", "niw"),
    (2, "finite", "diag", "niw"), (2, "mfm", "full", "independent"),
])  # fmt: skip
def test_jumps_with_nothing_else_to_change_k(only_jumps, dimensions, process, covariance, base):
    model = {"covariance": covariance, "base": base, "kappa0": 0.5, **PROCESSES[process]}
    settings = MixtureSettings.of(**model)
    problem = with_library(POINTS[dimensions][:5], settings)
    assert worst_error(only_split_merge(problem, settings), problem, settings, 20_000) < LIMIT


def test_jumps_under_the_wrong_alpha_fail(only_jumps):
    settings = MixtureSettings.of(kappa0=0.5)
    problem = with_library(POINTS[2][:5], settings)
    states = only_split_merge(problem, settings)
    assert worst_error(states, problem, replace(settings, alpha=1.4), 20_000) > LIMIT


def test_the_default_sampler_with_a_given_library():
    settings = MixtureSettings.of(kappa0=0.5)
    problem = with_library(POINTS[3], settings)
    assert worst_error(chain.states(problem, settings), problem, settings, 20_000) < LIMIT


@numba.njit
def shifted(base, library, atom):
    result = np.zeros_like(atom)
    return result, jump._shift(base, library, 0, 1, atom, result, np.zeros(len(atom)))


@pytest.mark.parametrize("diagonal", [False, True])
def test_a_shift_takes_centre_to_centre_with_the_jacobian_of_finite_differences(diagonal):
    base, atoms = (
        niw.NormalInverseWishart(0.1, diagonal),
        centres(np.random.default_rng(0), 3, 3, diagonal),
    )
    library = of_sides([Side(atoms[:1], 0), Side(atoms[1:2], 0)])
    assert shifted(base, library, atoms[0])[0] == pytest.approx(atoms[1])

    free, (start, log_jacobian), slopes = atoms[2] != 0, shifted(base, library, atoms[2]), []
    free[0, 0] = False
    for place in np.argwhere(free):
        atom = atoms[2].copy()
        atom[*place] += 1e-3
        slopes.append((shifted(base, library, atom)[0] - start)[free] / 1e-3)
    assert log_jacobian == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-6)


def test_the_mass_of_a_mode_whose_labels_are_certain_is_that_of_its_partition():
    labels = np.repeat([0, 1, 2], [200, 300, 100])
    points = np.random.default_rng(0).normal(size=(600, 2)) + 40 * labels[:, None] ** [1, 2]
    settings = MixtureSettings.of(prior_scale=0.01, alpha=3.0)
    problem = problem_for(points, settings)
    state = state_of(labels, problem, settings)
    found = log_mass(problem, Plan.of(problem, state.prior), state.prior, state.atoms, 5)[1]
    expected = log_joints([state._replace(prior_scale=0.01)], problem)[0]
    assert found == pytest.approx(expected, abs=0.2)


def test_crossover_joins_the_better_halves_of_two_modes():
    """Of two clusters in each of two places, each state has wrongly merged one pair."""
    labels = np.repeat(np.arange(4), 200)
    points = np.random.default_rng(0).normal(size=(800, 2)) + np.array([0, 9, 60, 69])[labels, None]
    settings = MixtureSettings.of(prior_scale=0.01)
    problem = problem_for(points, settings)
    halves = (np.array(merged)[labels] for merged in ([0, 0, 1, 2], [0, 1, 2, 2]))
    found = modes_from(problem, *(state_of(half, problem, settings) for half in halves))
    assert found[0].clusters.atoms[:, 0, 1] == pytest.approx([200] * 4, abs=1)
    assert found[0].log_mass > found[1].log_mass + 100


def test_the_library_holds_what_differs_and_jumps_go_both_ways(only_jumps):
    """Two clouds overlap so much that one cluster is about as probable. A third lies far off."""
    rng = np.random.default_rng(0)
    points = rng.normal(size=(900, 2))
    points[:300, 0] += 2.4
    points[600:] += 30
    settings = MixtureSettings.of(prior_scale=0.01)
    problem, thirds = problem_for(points, settings), np.arange(900) // 300
    apart, merged = (state_of(z, problem, settings) for z in (thirds, thirds // 2))
    assert not len(build_library(modes_from(problem, apart, apart)).centres)

    found = modes_from(problem, apart, merged)
    library = build_library(found)
    assert sorted(library.members) == [1, 2]
    assert np.add.reduceat(library.centres[:, 0, 1], library.starts[:-1]) == pytest.approx(
        600, abs=3
    )

    def walk(state, problem):
        while True:
            state = split_merge.step(state, problem, rng)
            yield state.k

    assert set(islice(walk(merged, problem), 30)) == {2}
    ks = np.array([*islice(walk(merged, replace(problem, library=library)), 600)])
    mass = {len(mode.clusters.atoms): mode.log_mass for mode in found}
    assert np.mean(ks == 3) == pytest.approx(1 / (1 + np.exp(mass[2] - mass[3])), abs=0.1)
    assert np.count_nonzero(np.diff(ks)) > 10
