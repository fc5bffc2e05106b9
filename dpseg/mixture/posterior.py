"""Run the chains, and boil their states down to a trace and a few mixtures."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from dpseg.mixture import chain, gaussian
from dpseg.mixture.data import Data
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.priors import niw, scale
from dpseg.mixture.state import Problem, State
from dpseg.mixture.trace import KPosterior, Trace
from dpseg.settings import MixtureSettings

Progress = Callable[[int], None]
"""Called with the current K after every iteration of every chain, from the chains' threads."""

_CANDIDATES = 96  # Draws kept, over all chains, to choose the reported one from
_DRAWS = 24  # Of those, how many stand for the posterior
_JUDGING_POINTS = 20_000
_NO_LABELS = np.empty(0, np.int32)


@dataclass(frozen=True, eq=False)
class Posterior:
    k: KPosterior
    trace: Trace
    best: Mixture  # The best-fitting kept draw whose K is the mode
    draws: tuple[Mixture, ...]  # Spread evenly over the chains' kept iterations
    last: Mixture  # The first chain's final state, with its parameters as sampled
    last_labels: np.ndarray  # (N,) its assignments, in the caller's order
    suggested_prior_scale: float  # λ's mean given the kept draws, whether or not it is learned


@dataclass
class _Record:
    """What is kept of one chain. Only the last state has its labels."""

    rows: list[tuple[float, ...]] = field(default_factory=list)
    thinned: list[State] = field(default_factory=list)
    by_k: dict[int, State] = field(default_factory=dict)
    last: State | None = None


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
    data, stop = Data.of(values, step), threading.Event()
    side_by_side = min(threads, settings.chains)
    # Even a lone chain leaves the main thread: Ctrl-C there can crash a compiled call.
    with ThreadPoolExecutor(threads) as helpers, ThreadPoolExecutor(side_by_side) as pool:
        problem = Problem(data, chain.base_measure(settings), threads // side_by_side, helpers)
        try:
            numbers = range(settings.chains)
            records = list(pool.map(lambda c: _run(problem, settings, c, stop, progress), numbers))
        finally:
            stop.set()
    return _summarise(problem, records, settings.burn_in, values)


def _run(
    problem: Problem,
    settings: MixtureSettings,
    number: int,
    stop: threading.Event,
    progress: Progress | None,
) -> _Record:
    record, began = _Record(), time.perf_counter()
    kept = _spread(settings.iters - settings.burn_in, -(-_CANDIDATES // settings.chains))
    for index, state in enumerate(islice(chain.states(problem, settings, number), settings.iters)):
        if stop.is_set():
            break
        log_joint = chain.log_joint(state, problem.base)
        seconds = time.perf_counter() - began
        record.rows.append((state.k, log_joint, state.prior.alpha, seconds, state.prior_scale))
        record.last = state
        if index >= settings.burn_in:
            record.by_k[state.k] = state._replace(labels=_NO_LABELS)
            if index - settings.burn_in in kept:
                record.thinned.append(record.by_k[state.k])
        if progress:
            progress(state.k)
    return record


def _summarise(
    problem: Problem, records: list[_Record], burn_in: int, values: np.ndarray
) -> Posterior:
    data = problem.data
    counts, log_joint, *others = np.array([r.rows for r in records]).transpose(2, 0, 1)
    log_joint = log_joint - len(data) * np.log(data.scale[data.kept]).sum()
    trace = Trace(counts.astype(np.int64), log_joint, *others)
    k = KPosterior(trace.k, burn_in)

    if np.ptp(trace.prior_scale):  # One λ for every mixture, so that all share their units.
        mean_scale = float(trace.prior_scale[:, burn_in:].mean())
        problem = replace(problem, base=problem.base._replace(scale=mean_scale))

    thinned = [state for record in records for state in record.thinned]
    latest = [record.by_k[k.mode] for record in records if k.mode in record.by_k]
    candidates = (_smoothed(problem, state) for state in thinned + latest if state.k == k.mode)
    judges = values[:: -(-len(values) // _JUDGING_POINTS)]
    best = max(candidates, key=lambda mixture: _merit(mixture, judges))
    draws = [
        as_mixture(problem, thinned[i], thinned[i].atoms) for i in _spread(len(thinned), _DRAWS)
    ]

    last = records[0].last
    assert last is not None
    labels = np.empty_like(last.labels)
    labels[data.order] = last.labels
    shapes, rates = np.transpose([scale.conditional(problem.base, s.atoms) for s in thinned])
    suggested = max(float(np.mean(shapes / rates)), scale.LEAST)
    final = as_mixture(problem, last, last.atoms)
    return Posterior(k, trace, best, tuple(draws), final, labels, suggested)


def _spread(total: int, count: int) -> list[int]:
    """Up to `count` evenly spaced indices below `total`, the last among them."""
    return sorted({total - 1 - i * total // count for i in range(count)})


def _merit(mixture: Mixture, values: np.ndarray) -> tuple[int, float]:
    """Prefer a draw whose every cluster shows on the map, and then the higher density."""
    labels, log_density = mixture.classify(values)
    return int(np.count_nonzero(np.bincount(labels))), float(log_density.sum(dtype=np.float64))


def _smoothed(problem: Problem, state: State) -> Mixture:
    """The draw's partition with each cluster's mean parameters, where those have a closed form."""
    if isinstance(problem.base, niw.NormalInverseWishart):
        base = problem.base._replace(scale=state.prior_scale)
        return as_mixture(problem, state, niw.expected_atoms(base, state.moments))
    return as_mixture(problem, state, state.atoms)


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
