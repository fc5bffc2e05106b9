from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dpseg.mixture import burn_in, chain, tuning
from dpseg.mixture.posterior import fit
from dpseg.mixture.trace import KPosterior
from dpseg.settings import SAMPLERS, MixtureSettings
from tests.mixture.split_merge.test_jump import state_of
from tests.mixture.test_exactness import problem_for

MIXING = KPosterior(np.random.default_rng(0).poisson(9, (4, 160)), 0)
POINTS = np.random.default_rng(0).normal(size=(60, 2))


@pytest.mark.parametrize("shape", [(60, 2), (60, 14), (20_000, 3)])
@pytest.mark.parametrize("length", [1, 7, 200, 5000])
def test_annealing_leaves_a_pilot_run_for_the_library(length, shape):
    settings = MixtureSettings.of(burn_in=length, iters=6000)
    problem = problem_for(np.random.default_rng(0).normal(size=shape), settings)
    annealed, given = burn_in.annealed(problem, settings), burn_in.for_tuning(problem, settings)
    assert length // 5 <= annealed < length and all(annealed <= i < length for i in given)


def test_many_modes_get_more_rounds_from_the_first_kept_draw(monkeypatch):
    def log_joints(many):
        monkeypatch.setattr(tuning, "_MANY_MODES", many)
        return fit(POINTS, MixtureSettings.of(iters=90, burn_in=50, chains=2)).trace.log_joint

    changed = log_joints(1000) != log_joints(1)
    assert not changed[:, :50].any() and changed[:, 50:55].any(axis=1).all()


@pytest.mark.parametrize(
    ("size", "length", "states"), [(60, 0, []), (60, 1, [4]), (60, 200, [32]), (1500, 1, [7])]
)
def test_modes_are_sought_once_from_all_the_chains_and_restarts(monkeypatch, size, length, states):
    given, search = [], tuning.Modes.search

    def counted(self, starts):
        given.append(len(starts))
        search(self, starts)

    monkeypatch.setattr(tuning.Modes, "search", counted)
    points = np.random.default_rng(0).normal(size=(size, 2))
    trace = fit(points, MixtureSettings.of(iters=length + 5, burn_in=length)).trace
    assert given == states and trace.k.shape == (4, length + 5)


def test_where_no_modes_are_sought_only_chains_that_are_apart_work_harder():
    settings = MixtureSettings.of()
    problem = problem_for(np.random.default_rng(0).normal(size=(600, 8)), settings)
    tuner, state = tuning.Tuner(problem, None), state_of(np.zeros(600), problem, settings)
    astray = KPosterior(MIXING.trace + np.array([[0], [0], [20], [0]]), 0)
    assert [tuner.tune([state], [], k)[0].round_factor for k in (MIXING, astray)] == [1, 2]


def test_only_a_chain_in_a_poor_mode_is_restarted():
    labels, settings = np.arange(600) // 200, MixtureSettings.of(prior_scale=0.01)
    problem = problem_for(np.random.default_rng(0).normal(9 * labels, 1, (2, 600)).T, settings)
    good, poor = (state_of(z, problem, settings) for z in (labels, labels // 2))
    with ThreadPoolExecutor(1) as pool:
        kept, restarted = tuning.Tuner(problem, pool).tune([good, poor], [], MIXING)[1]
    assert kept is good and list(restarted.sizes) == [200] * 3


@pytest.mark.parametrize("columns", [2, 14])
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_step_leaves_the_state_before_it_as_it_was(sampler, columns):
    settings, rng = MixtureSettings.of(sampler=sampler, init_k=8), np.random.default_rng(0)
    problem = problem_for(rng.normal(size=(60, columns)), settings)
    state = chain.Chain(problem, settings)._start()
    before = [array.copy() for array in state[:3]]
    reached = chain._advancer(problem, settings)(state, problem, rng, 0.5, 1)[0]
    assert not np.array_equal(reached.labels, before[0])
    assert all(map(np.array_equal, state[:3], before))
