"""Every sampler and model on offer, through the product's own kernels, against enumeration."""

from dataclasses import replace
from functools import cache
from itertools import islice, product

import numpy as np
import pytest

from dpseg.mixture import chain, collapsed_split_merge
from dpseg.mixture.data import Data
from dpseg.mixture.joint import log_joints
from dpseg.mixture.split_merge import rounds
from dpseg.mixture.state import Problem
from dpseg.settings import BASES, COVARIANCES, SAMPLERS, MixtureSettings, samplers_for
from tests.mixture import exact

POINTS = {  # Each set repeats a point, as pixels do.
    1: [[0.0], [0.0], [0.4], [2.0], [2.5], [-1.5], [5.0]],
    2: [[0, 0], [0, 0], [0.5, 0.9], [2, 2.2], [2.4, 1.6], [-1, 2]],
    3: [[0, 0, 0], [0, 0, 0], [1, 0.8, 0.3], [2, 2.2, 1], [2.4, 1.6, 3]],
}
EIGHT = [[0, 0, 0]] * 3 + [[1, 0.2, 0.5], [9, 8, 1], [9, 8, 1], [8, 9, 3], [3, 9, 9]]
PROCESSES = {
    "dp": {"alpha": 1.5},
    "dp-learned": {"alpha_prior": (2.0, 1.5)},
    "pitman-yor": {"process": "pitman-yor", "discount": 0.25, "alpha": 0.3},
    "finite": {"process": "finite", "components": 4, "alpha": 3.0},
    "mfm": {"process": "mfm", "poisson_rate": 2.0, "alpha": 0.7},
}
OFFERED = [
    (sampler, process, covariance, base, moves)
    for process, covariance, base, moves in product(PROCESSES, COVARIANCES, BASES, (False, True))
    for sampler in samplers_for(process.removesuffix("-learned"), base)
]
BATCHES = 50
LIMIT = 5.0  # Standard errors, for the worst of some fifty events


def problem_for(points, settings):
    return Problem(Data.of(np.array(points, float)), chain.base_measure(settings))


@cache
def exact_probabilities(points, model):
    every, probability = exact.posterior(np.array(points), model)
    return probability @ exact.events(every)


def worst_error(states, problem, target, draws, burn_in=200):
    """The largest gap between an event's sampled and exact probability, in standard errors."""
    model = replace(target, sampler="auxiliary", split_merge=False)  # One key for all samplers
    truth = exact_probabilities(tuple(map(tuple, problem.data.points[:, 1:])), model)
    kept = islice(states, burn_in, burn_in + draws)
    seen = exact.events(np.array([state.labels for state in kept]))
    batches = seen.reshape(BATCHES, -1, len(truth)).mean(axis=1)
    error = batches.std(axis=0, ddof=1) / np.sqrt(BATCHES)
    assert error.max() < 0.025, "the chain mixes too slowly for this test to mean anything"
    assert not seen[:, truth == 0].any()
    # A rare event's few visits understate its error, so allow it the others' usual autocorrelation.
    independent = np.sqrt((truth * (1 - truth)).clip(0) / draws) + 1 / draws
    floor = independent * max(np.median(error / independent), 1)
    return np.max(np.abs(batches.mean(axis=0) - truth) / np.maximum(error, floor))


def only_split_merge(problem, settings):
    """The iterations of `split_merge.step`, 500 to a call: a call costs more than an iteration."""
    states, rng = [next(chain.states(problem, settings))], np.random.default_rng(1)
    plan = rounds.Plan.of(problem, states[0].prior)._replace(rounds=2, tries=rounds._TRIES)
    while True:
        states = rounds._run(states[-1], problem, rng, plan, np.empty(0), np.zeros(500, np.int64))
        yield from states


@pytest.mark.parametrize(("sampler", "process", "covariance", "base", "moves"), OFFERED)
def test_every_combination(sampler, process, covariance, base, moves):
    model = {"covariance": covariance, "base": base, "kappa0": 0.5, **PROCESSES[process]}
    settings = MixtureSettings.of(sampler=sampler, split_merge=moves, **model)
    problem = problem_for(POINTS[2], settings)
    draws = 3000 if moves else 8000
    assert worst_error(chain.states(problem, settings), problem, settings, draws) < LIMIT


@pytest.mark.parametrize(("sampler", "covariance", "base", "scale"), [
    *((sampler, "full", "niw", "learn") for sampler in SAMPLERS),
    ("blocked", "diag", "niw", "learn"), ("auxiliary", "diag", "independent", "learn"),
    ("blocked", "full", "niw", 0.2), ("auxiliary", "full", "independent", 0.2),
])  # fmt: skip
def test_other_prior_scales(sampler, covariance, base, scale):
    model = {"covariance": covariance, "base": base, "kappa0": 0.5, "prior_scale": scale}
    settings = MixtureSettings.of(sampler=sampler, **model)
    problem = problem_for(POINTS[2][1:], settings)
    assert worst_error(chain.states(problem, settings), problem, settings, 4000) < LIMIT


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_other_dimensions(sampler, dimensions):
    settings = MixtureSettings.of(sampler=sampler, split_merge=False, kappa0=0.3, alpha=2.0)
    problem = problem_for(POINTS[dimensions], settings)
    assert worst_error(chain.states(problem, settings), problem, settings, 20_000) < LIMIT


@pytest.mark.parametrize("options", [{}, {"sampler": "gibbs", "split_merge": False}])
def test_the_default_model_on_eight_colours(options):
    settings = MixtureSettings.of(**options)
    problem = problem_for(EIGHT, settings)
    draws = 30_000 if settings.split_merge else 120_000  # Its batches must be longer to mix.
    assert worst_error(chain.states(problem, settings), problem, settings, draws) < LIMIT


@pytest.mark.parametrize("sampler", ["blocked", "gibbs"])
def test_iterations_that_work_harder(sampler):
    settings = MixtureSettings.of(sampler=sampler, kappa0=0.5)
    problem = replace(problem_for(POINTS[2], settings), round_factor=3)
    assert worst_error(chain.states(problem, settings), problem, settings, 4000) < LIMIT


@pytest.mark.parametrize(("dimensions", "covariance", "base"), [
    (1, "full", "niw"), (3, "full", "niw"), (2, "diag", "niw"), (3, "full", "independent"),
])  # fmt: skip
@pytest.mark.parametrize("process", ["dp", "pitman-yor", "finite", "mfm"])
def test_split_merge_with_no_sampler_to_hide_its_faults(process, dimensions, covariance, base):
    model = {"covariance": covariance, "base": base, "kappa0": 0.5, **PROCESSES[process]}
    settings = MixtureSettings.of(**model)
    # Five points: alone, these moves take very long to reach seven clusters of one point each.
    problem = problem_for(POINTS[dimensions][:5], settings)
    draws = 80_000 if process == "pitman-yor" else 20_000  # Its batches must be longer to mix.
    assert worst_error(only_split_merge(problem, settings), problem, settings, draws) < LIMIT


@pytest.mark.parametrize("process", ["dp", "pitman-yor", "finite", "mfm"])
@pytest.mark.parametrize(("sweeps", "tries"), [(1, 0), (0, 12)])
def test_the_collapsed_moves_each_alone(process, sweeps, tries):
    settings = MixtureSettings.of(kappa0=0.5, prior_scale=0.6, **PROCESSES[process])
    problem = problem_for(POINTS[3], settings)

    def states():
        state, rng = next(chain.states(problem, settings)), np.random.default_rng(1)
        while True:
            state = collapsed_split_merge.move.moved(state, problem, rng, sweeps, tries)
            yield state

    assert worst_error(states(), problem, settings, 4000) < LIMIT


@pytest.mark.parametrize("sampler", ["blocked", "gibbs"])
def test_high_dimensional_data(sampler):
    settings = MixtureSettings.of(sampler=sampler, kappa0=0.5, prior_scale=3.0)
    problem = problem_for(np.random.default_rng(0).normal(size=(5, 9)), settings)
    assert problem.high_dimensional
    assert worst_error(chain.states(problem, settings), problem, settings, 3000) < LIMIT


@pytest.mark.parametrize("sampler", [*SAMPLERS, "split-merge"])
def test_the_wrong_alpha_fails(sampler):
    alone = sampler == "split-merge"
    settings = MixtureSettings.of(sampler=None if alone else sampler, split_merge=alone, kappa0=0.5)
    problem = problem_for(POINTS[2], settings)
    states = (only_split_merge if alone else chain.states)(problem, settings)
    assert worst_error(states, problem, replace(settings, alpha=1.4), 8000) > LIMIT


def test_split_merge_agrees_with_collapsed_gibbs_on_many_blocks():
    """Too many points to enumerate, but enough for launches to leave far blocks out."""
    rng = np.random.default_rng(0)
    points = np.repeat([[0, 0], [2, 1], [9, 9], [9, 12]], 20, axis=0) + rng.normal(0, 0.6, (80, 2))
    settings = MixtureSettings.of(sampler="collapsed", split_merge=False, kappa0=0.1)
    problem = problem_for(points, settings)
    means = [
        np.reshape([state.k for state in islice(states, 200, 20_200)], (BATCHES, -1)).mean(axis=1)
        for states in (chain.states(problem, settings), only_split_merge(problem, settings))
    ]
    error = np.sqrt(np.var(means, axis=1).sum() / BATCHES)
    assert error < 0.03
    assert abs(means[0].mean() - means[1].mean()) < 4 * error


@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize("process", ["dp", "pitman-yor", "finite", "mfm"])
def test_log_joint(process, covariance):
    model = {"covariance": covariance, "kappa0": 0.5, "prior_scale": 0.3}
    settings = MixtureSettings.of(**model, **PROCESSES[process])
    problem = problem_for(POINTS[3], settings)
    for state in islice(chain.states(problem, settings), 10):
        expected = exact.log_joint(problem.data.points[:, 1:], state.labels, settings)
        assert log_joints([state, state], problem) == pytest.approx([expected, expected])
