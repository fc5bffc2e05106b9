"""One chain, as an endless generator of states. Stopping and recording are the caller's."""

import importlib
import sys
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from dpseg.mixture import pilot, search, split_merge
from dpseg.mixture.priors import niw, partitions, scale
from dpseg.mixture.priors.base import Base
from dpseg.mixture.priors.independent import Independent
from dpseg.mixture.starts import dispersed, start
from dpseg.mixture.state import Problem, State
from dpseg.settings import MixtureSettings

_BATCH, _HEATED_BATCH = 130, 20  # Iterations in one call of a kernel, at most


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
    """Iterate over it for the state after each iteration. Only its search's steps are not exact.

    Attributes:
        problem: It is read anew after the search and after the pilot, which may add to it.
        finds: Some late states of each of the search's attempts.
    """

    def __init__(self, problem: Problem, settings: MixtureSettings, number: int = 0) -> None:
        self.problem, self.finds = problem, list[State]()
        self._settings, self._number = settings, number
        self._rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=[number]))

    def __iter__(self) -> Iterator[State]:
        attempts, length = search.attempts(self.problem, self._settings)
        begun, ends = self._start(), []
        for attempt in range(attempts):
            recent = deque[State]([], search.JUDGED)
            for done, state in enumerate(self._walk(begun, length, attempt == 0, heated=True), 1):
                recent.append(state)
                if length - done in search.FINDS:
                    self.finds.append(state)
                yield state
            ends.append(recent)
        if attempts > 1:
            ends.sort(key=lambda recent: -search.merit(recent, self.problem))
        for state in self._walk(ends[0][-1] if ends else begun, pilot.LENGTH, not ends):
            yield state
        yield from self._walk(state, sys.maxsize, False)

    def _start(self) -> State:
        problem, settings = self.problem, self._settings
        count = settings.init_k or dispersed(settings.chains, problem)[self._number]
        prior = partition_prior(settings, len(problem.data))
        return start(
            settings.init, min(count, settings.components or count), prior, problem, self._rng
        )._replace(prior_scale=problem.base.scale)

    def _walk(
        self, state: State, length: int, first: bool, heated: bool = False
    ) -> Iterator[State]:
        """So many iterations. They are exact unless `heated`, and then the heat falls over them."""
        problem, settings = self.problem.with_scale(state.prior_scale), self._settings
        advance, done = _advancer(problem, settings), 0
        learning = settings.prior_scale == "learn" or settings.alpha_prior
        while done < length:
            most = min(_HEATED_BATCH if heated else _BATCH, length - done)
            if learning or first:  # The first come singly, so that their times are their own.
                most = 1 if learning else min(most, 1 + done)
            heat = 1 - (done + (most - 1) / 2) / length if heated else 0.0
            reached = advance(state, problem, self._rng, heat, most)
            if learning:
                problem, reached[0] = _learn(reached[0], problem, settings, self._rng)
            yield from reached
            state, done = reached[-1], done + len(reached)


def states(problem: Problem, settings: MixtureSettings, chain: int = 0) -> Iterator[State]:
    """A chain's states, where it runs alone and so remembers nothing."""
    return iter(Chain(problem, settings, chain))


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
        problem = problem.with_scale(drawn)
    prior = state.prior.given(rng, state.k)
    return problem, state._replace(prior=prior, prior_scale=problem.base.scale)
