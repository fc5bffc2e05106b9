"""One chain, as an endless generator of states. Stopping and recording are the caller's."""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from dpseg.mixture import split_merge
from dpseg.mixture.gaussian import log_likelihood
from dpseg.mixture.priors import niw, partitions, scale
from dpseg.mixture.priors.base import Base
from dpseg.mixture.priors.independent import Independent
from dpseg.mixture.simd.views import Fixed, view
from dpseg.mixture.starts import dispersed, start
from dpseg.mixture.state import Problem, State
from dpseg.mixture.variates import log_gamma
from dpseg.runtime.jit import kernel
from dpseg.settings import MixtureSettings

_BATCH = 24  # Iterations in one call of a kernel, at most


def base_measure(settings: MixtureSettings) -> Base:
    kind = niw.NormalInverseWishart if settings.base == "niw" else Independent
    first = 1.0 if settings.prior_scale == "learn" else settings.prior_scale
    return kind(settings.kappa0, settings.covariance == "diag", first)


def partition_prior(settings: MixtureSettings, size: int) -> partitions.PartitionPrior:
    if settings.process == "pitman-yor":
        return partitions.PitmanYor(size, settings.alpha, settings.discount)
    if settings.process == "mfm":
        return partitions.MixtureOfFinite(size, settings.alpha, settings.poisson_rate)
    if settings.process == "finite" and settings.components:
        return partitions.Finite(size, settings.alpha, settings.components)
    return partitions.DirichletProcess(size, settings.alpha, settings.alpha_prior)


def states(problem: Problem, settings: MixtureSettings, chain: int = 0) -> Iterator[State]:
    """The state after each iteration. Only early in burn-in are the steps not exact."""
    rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=[chain]))
    count = settings.init_k or dispersed(settings.chains, problem)[chain]
    prior = partition_prior(settings, len(problem.data))
    state = start(settings.init, min(count, settings.components or count), prior, problem, rng)
    advance, done = _advancer(problem, settings), 0
    learning = settings.prior_scale == "learn" or settings.alpha_prior
    while True:
        # The first iterations come singly, so that their times in the trace are their own.
        most = 1 if learning else min(1 + done // 8, _BATCH)
        reached = advance(state, problem, rng, _heat(done + most, settings), most)
        if learning:
            problem, reached[0] = _learn(reached[0], problem, settings, rng)
        yield from reached
        state, done = reached[-1], done + len(reached)


def _advancer(problem: Problem, settings: MixtureSettings) -> Callable[..., list[State]]:
    """What takes a state through at least one iteration, and at most a given number."""
    usual = settings.sampler == "blocked" and settings.process == "dp" and settings.split_merge
    if usual and len(problem.data.parts) == 1 and not problem.wide:
        return split_merge.with_blocked_sweeps
    sweep = importlib.import_module(f"dpseg.mixture.samplers.{settings.sampler}").step
    moves = importlib.import_module("dpseg.mixture.wide") if problem.wide else split_merge

    def advance(
        state: State, problem: Problem, rng: np.random.Generator, heat: float, most: int
    ) -> list[State]:
        state = sweep(state, problem, rng)
        if settings.split_merge:
            state = moves.step(state, problem, rng, heat)
        return [state._replace(prior_scale=problem.base.scale)]

    return advance


def _learn(
    state: State, problem: Problem, settings: MixtureSettings, rng: np.random.Generator
) -> tuple[Problem, State]:
    """Draw α and λ anew, where they are learned."""
    if settings.prior_scale == "learn":
        drawn = scale.draw(rng, *scale.conditional(problem.base, state.atoms))
        problem = replace(problem, base=problem.base._replace(scale=drawn))
    prior = state.prior.given(rng, state.k)
    return problem, state._replace(prior=prior, prior_scale=problem.base.scale)


def _heat(iteration: int, settings: MixtureSettings) -> float:
    """It falls from 1 to 0 over two thirds of burn-in. Until then, moves may cut corners."""
    return max(1 - 1.5 * iteration / max(settings.burn_in, 1), 0.0)


def log_joint(state: State, problem: Problem) -> float:
    """log p(X, z) of the standardised data (Kamper eq. 37).

    Without conjugacy θ cannot be integrated out, and this is log p(X, z | θ).
    """
    if state.prior_scale != problem.base.scale:
        problem = replace(problem, base=problem.base._replace(scale=state.prior_scale))
    conjugate = isinstance(problem.base, niw.NormalInverseWishart)
    seating, work = state.prior.seating, problem.room(0).work
    given = problem.base, seating, state.moments, work, problem.data.blocks.fixed
    log_prior, log_evidence = _log_factors(*given)
    if conjugate:
        return log_prior + log_evidence - state.k * problem.log_prior_integral
    return log_prior + log_likelihood(state.atoms, state.moments)


@kernel
def _log_factors(
    base: Base, seating: partitions.Seating, clusters: np.ndarray, work: np.ndarray, fixed: Fixed
) -> tuple[float, float]:
    """log p(z) (Kamper eq. 31, generalised), and the sum of the clusters' `niw.log_evidence`."""
    moments, factor = view(clusters, fixed), view(work, fixed)[1]
    discount, log_open = view(seating, fixed)
    log_prior, log_evidence = -len(moments) * log_gamma(1 - discount), 0.0
    for k in range(len(moments)):
        log_prior += log_open[k] + log_gamma(moments[k, 0, 0] - discount)
        niw.update(base, moments[k], factor)
        log_evidence += niw.log_evidence(base, factor, moments[k, 0, 0])
    return log_prior, log_evidence
