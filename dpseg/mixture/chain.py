"""One Markov chain, as an endless generator of states. The caller stops and records it."""

import importlib
import sys
from collections.abc import Callable, Generator, Iterator

import numpy as np

from dpseg.mixture import burn_in, split_merge
from dpseg.mixture.priors import niw, partitions, scale
from dpseg.mixture.priors.base import Base
from dpseg.mixture.priors.independent import Independent
from dpseg.mixture.starts import dispersed, start
from dpseg.mixture.state import Problem, State
from dpseg.settings import MixtureSettings

_BATCH, _HEATED_BATCH = 125, 20  # Iterations in one call of a kernel, at most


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


class Chain:
    """A chain's random numbers and its start. All iterations but the annealed ones are exact."""

    def __init__(self, problem: Problem, settings: MixtureSettings, number: int = 0) -> None:
        self.problem, self._settings, self._number = problem, settings, number
        self._rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=[number]))

    def __iter__(self) -> Iterator[State]:
        """The state after each iteration, from the start."""
        settings, state = self._settings, self._start()
        annealed = burn_in.annealed(self.problem, settings)
        state = yield from self._walk(state, annealed, True, heated=True)
        state = yield from self._walk(state, settings.burn_in - annealed, not annealed)
        yield from self._walk(state, sys.maxsize, not settings.burn_in)

    def resumed(self, problem: Problem, state: State) -> Iterator[State]:
        """The states that follow this one, once the problem has been tuned."""
        self.problem = problem
        return self._walk(state, sys.maxsize, False)

    def _start(self) -> State:
        problem, settings = self.problem, self._settings
        count = settings.init_k or dispersed(settings.chains, problem)[self._number]
        prior = partition_prior(settings, len(problem.data))
        return start(
            settings.init, min(count, settings.components or count), prior, problem, self._rng
        )._replace(prior_scale=problem.base.scale)

    def _walk(
        self, state: State, length: int, first: bool, heated: bool = False
    ) -> Generator[State, None, State]:
        """Run `length` iterations: exact ones, or if `heated`, annealed from a heat of 1 to 0."""
        problem, settings = self.problem.with_scale(state.prior_scale), self._settings
        advance, done = _advancer(problem, settings), 0
        learning = settings.prior_scale == "learn" or settings.alpha_prior
        while done < length:
            most = min(_HEATED_BATCH if heated else _BATCH, length - done)
            if learning or first:  # Small batches at first, so the trace times each one.
                most = 1 if learning else min(most, 1 + done)
            heat = 1 - (done + (most - 1) / 2) / length if heated else 0.0
            reached = advance(state, problem, self._rng, heat, most)
            if learning:
                problem, reached[0] = _learn(reached[0], problem, settings, self._rng)
            yield from reached
            state, done = reached[-1], done + len(reached)
        return state


def states(problem: Problem, settings: MixtureSettings, chain: int = 0) -> Iterator[State]:
    """The states of a chain that runs alone, with no mode library and no adaptation."""
    return iter(Chain(problem, settings, chain))


def _advancer(problem: Problem, settings: MixtureSettings) -> Callable[..., list[State]]:
    """The transition function. It runs at least one iteration, and at most a given number."""
    usual = settings.sampler == "blocked" and settings.process == "dp" and settings.split_merge
    if usual and len(problem.data.parts) == 1 and not problem.high_dimensional:
        return split_merge.with_blocked_sweeps
    sweep = importlib.import_module(f"dpseg.mixture.samplers.{settings.sampler}").step
    kind = "collapsed_split_merge" if problem.high_dimensional else "split_merge"
    moves = importlib.import_module(f"dpseg.mixture.{kind}")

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
        problem = problem.with_scale(drawn)
    prior = state.prior.given(rng, state.k)
    return problem, state._replace(prior=prior, prior_scale=problem.base.scale)
