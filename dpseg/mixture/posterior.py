"""Fit the mixture by MCMC, and summarise the chains as a trace and a few posterior draws."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from dpseg.mixture import chain, gaussian
from dpseg.mixture.data import Data
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.priors import niw, scale
from dpseg.mixture.running import Progress, Run, run_chains, spread
from dpseg.mixture.simd.evaluate import evaluate
from dpseg.mixture.simd.layout import in_blocks
from dpseg.mixture.simd.terms import table_of
from dpseg.mixture.state import Problem, State
from dpseg.mixture.trace import KPosterior, Trace
from dpseg.sampling import thinned
from dpseg.settings import MixtureSettings

__all__ = ["Posterior", "Progress", "as_mixture", "fit"]

_DRAWS = 24  # How many of the kept states stand for the posterior
_SCORED_POINTS = 20_000  # Points, at most, whose density chooses the reported draw


@dataclass(frozen=True, eq=False)
class Posterior:
    k: KPosterior
    trace: Trace
    best: Mixture  # The best-fitting kept draw whose K is the mode
    draws: tuple[Mixture, ...]  # Spread evenly over the chains' kept iterations
    last: Mixture  # The first chain's final state, with its parameters as sampled
    last_labels: np.ndarray  # (N,) its assignments, in the caller's order
    suggested_prior_scale: float  # λ's mean given the kept draws, whether or not it is learned


def fit(
    values: np.ndarray,
    settings: MixtureSettings,
    *,
    step: float = 0.0,
    threads: int = 1,
    progress: Progress | None = None,
) -> Posterior:
    """Sample the posterior given `values` (N, D), which were rounded to multiples of `step`.

    The result does not depend on `threads`.
    """
    data = Data.of(values, step)
    side_by_side = min(threads, settings.chains)
    # Even a lone chain leaves the main thread: Ctrl-C there can crash a compiled call.
    with ThreadPoolExecutor(threads) as helpers, ThreadPoolExecutor(side_by_side) as pool:
        problem = Problem(data, chain.base_measure(settings), threads // side_by_side, helpers)
        runs, k = run_chains(problem, settings, pool, progress)
    return _summarise(problem, runs, k)


def _summarise(problem: Problem, runs: list[Run], k: KPosterior) -> Posterior:
    data = problem.data
    _, *others = np.array([run.rows for run in runs]).transpose(2, 0, 1)
    log_joint = np.array([run.log_joints for run in runs])
    log_joint -= len(data) * np.log(data.scale[data.kept]).sum()
    trace = Trace(k.trace, log_joint, *others)
    if np.ptp(trace.prior_scale):  # One λ for every mixture, so that all share their units.
        problem = problem.with_scale(float(trace.prior_scale[:, k.burn_in :].mean()))

    thinned = [state for run in runs for state in run.thinned.values()]
    latest = [run.by_k[k.mode] for run in runs if k.mode in run.by_k]
    best = _best(problem, [state for state in thinned + latest if state.k == k.mode])
    draws = [
        as_mixture(problem, thinned[i], thinned[i].atoms) for i in spread(len(thinned), _DRAWS)
    ]

    last = runs[0].last
    assert last is not None
    labels = np.empty_like(last.labels)
    labels[data.order] = last.labels
    shapes, rates = np.transpose([scale.conditional(problem.base, s.atoms) for s in thinned])
    suggested = max(float(np.mean(shapes / rates)), scale.LEAST)
    final = as_mixture(problem, last, last.atoms)
    return Posterior(k, trace, best, tuple(draws), final, labels, suggested)


def _best(problem: Problem, states: list[State]) -> Mixture:
    """Prefer a draw whose every cluster shows on the map, and then the higher density."""
    points = thinned(problem.data.points, _SCORED_POINTS)[:, 1:]
    blocks = in_blocks(points)

    def score(draw: tuple[State, np.ndarray]) -> tuple[int, float]:
        weights = draw[0].sizes - draw[0].prior.seating.discount
        found = evaluate(table_of(weights, draw[1]), blocks, weights)
        labels, density = (values.ravel()[: len(points)] for values in found[:2])
        return int(np.count_nonzero(np.bincount(labels))), float(density.sum(dtype=np.float64))

    return as_mixture(problem, *max(_smoothed(problem, states), key=score))


def _smoothed(problem: Problem, states: list[State]) -> Iterator[tuple[State, np.ndarray]]:
    """Draws of one K, each with its clusters' mean parameters where those have a closed form."""
    for prior_scale, run in groupby(states, lambda state: state.prior_scale):
        alike, base = list(run), problem.with_scale(prior_scale).base
        atoms = [state.atoms for state in alike]
        if isinstance(base, niw.NormalInverseWishart):
            moments = np.concatenate([state.moments for state in alike])
            atoms = np.split(niw.expected_atoms(base, moments), len(alike))
        yield from zip(alike, atoms, strict=True)


def as_mixture(problem: Problem, state: State, atoms: np.ndarray) -> Mixture:
    """A state's partition with these atoms, in the data's own units."""
    data = problem.data
    joins, opens = state.prior.next_weights(state.sizes)
    means, covariances = data.in_own_units(*gaussian.to_parameters(atoms))
    # A mixture's units are those in which λ = 1. An independent μ keeps its spread in the data's.
    factor, base = problem.base.scale, problem.base._replace(scale=1.0)
    if not isinstance(base, niw.NormalInverseWishart):
        base = base._replace(kappa=base.kappa * factor)
    return Mixture(joins, means, covariances, opens, data.centre, data.scale * factor**0.5, base)
