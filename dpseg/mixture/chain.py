"""One chain, as an endless generator of states. Stopping and recording are the caller's."""

import importlib
import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dpseg.mixture import split_merge
from dpseg.mixture.gaussian import log_likelihood
from dpseg.mixture.priors import niw, partitions, scale
from dpseg.mixture.priors.base import Base
from dpseg.mixture.priors.independent import Independent
from dpseg.mixture.starts import dispersed, start
from dpseg.mixture.state import Problem, State
from dpseg.runtime.stream import stream
from dpseg.settings import MixtureSettings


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
    """The state after each iteration. Steps are exact from the middle of burn-in on."""
    step = importlib.import_module(f"dpseg.mixture.samplers.{settings.sampler}").step
    rng = stream(np.random.SeedSequence(settings.seed, spawn_key=[chain]))
    count = settings.init_k or dispersed(settings.chains)[chain]
    prior = partition_prior(settings, len(problem.data))
    state = start(settings.init, min(count, settings.components or count), prior, problem, rng)
    for iteration in itertools.count():
        state = step(state, problem, rng)
        if settings.split_merge:
            state = split_merge.step(state, problem, rng, eager=iteration < settings.burn_in // 2)
        if settings.prior_scale == "learn":
            drawn = scale.draw(rng, *scale.conditional(problem.base, state.atoms))
            problem = replace(problem, base=problem.base._replace(scale=drawn))
        prior = state.prior.given(rng, state.k)
        state = state._replace(prior=prior, prior_scale=problem.base.scale)
        yield state


def log_joint(state: State, base: Base) -> float:
    """log p(X, z) of the standardised data (Kamper eq. 37).

    Without conjugacy θ cannot be integrated out, and this is log p(X, z | θ).
    """
    base = base._replace(scale=state.prior_scale)
    log_prior = partitions.log_probability(state.prior.seating, state.moments)
    if isinstance(base, niw.NormalInverseWishart):
        return log_prior + niw.log_marginal(base, state.moments)
    return log_prior + log_likelihood(state.atoms, state.moments)
