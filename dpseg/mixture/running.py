"""Run the chains in parallel, for a set number of iterations or until R-hat says they agree."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from itertools import islice

import numpy as np

from dpseg.mixture import chain, tuning
from dpseg.mixture.burn_in import annealed, for_tuning
from dpseg.mixture.joint import log_joints
from dpseg.mixture.state import Problem, State
from dpseg.mixture.trace import KPosterior
from dpseg.settings import MixtureSettings

Progress = Callable[[int], None]
"""Called with the current K after every iteration of every chain, from the chains' threads."""

_KEPT = 96  # States kept, over all chains
_GROWTH = 1.5  # Each convergence check is a chance to stop by luck, so checks are few.
_MOST_RETUNINGS = 3  # Chains that are still apart after so many are stuck.
_MOST_WAITING = 300_000  # Array elements of the states that are buffered for `_take`
_NO_LABELS = np.empty(0, np.int32)


class Run:
    """A chain, and what is kept of it. Only the last state has its labels."""

    def __init__(self, problem: Problem, settings: MixtureSettings, number: int) -> None:
        self.rows: list[tuple[float, ...]] = []  # K, α, seconds and λ, for each iteration
        self.log_joints: list[float] = []
        self.thinned: dict[int, State] = {}  # By iteration, spread evenly after burn-in
        self.by_k: dict[int, State] = {}  # The latest state with each K
        self.piloted: list[State] = []  # For the first tuning
        self.last: State | None = None
        self._for_tuning = for_tuning(problem, settings)
        self.chain = chain.Chain(problem, settings, number)
        self._states, self._count = iter(self.chain), -(-_KEPT // settings.chains)

    def extend(
        self, burn_in: int, length: int, stop: threading.Event, progress: Progress | None
    ) -> Iterator[bool]:
        """Go on to `length` iterations in all, and now and then pause for another chain's turn."""
        done, wanted = len(self.rows), {burn_in + i for i in spread(length - burn_in, self._count)}
        self._thin({i for i in wanted if i < done}, burn_in)
        began = self._began()
        waiting: dict[int, State] = {}
        for index, state in enumerate(islice(self._states, length - done), done):
            if stop.is_set():
                break
            k, waiting[index] = state.k, state
            self.rows.append((k, state.prior.alpha, time.perf_counter() - began, state.prior_scale))
            if progress:
                progress(k)
            held = len(waiting) * (state.moments.size + state.labels.size)
            if held > _MOST_WAITING or index == length - 1:
                self._take(waiting, burn_in, wanted)
                yield True
                waiting, began = {}, self._began()

    def resume(self, problem: Problem, state: State) -> None:
        """Go on from a tuning. What was kept before it is dropped."""
        self._states, self.thinned, self.by_k = self.chain.resumed(problem, state), {}, {}

    def _began(self) -> float:
        """When the chain would have begun, had it never paused."""
        return time.perf_counter() - (self.rows[-1][2] if self.rows else 0.0)

    def _take(self, states: dict[int, State], burn_in: int, wanted: set[int]) -> None:
        """Keep what is needed of some states, which are given by iteration."""
        self.log_joints += log_joints(list(states.values()), self.chain.problem)
        self.last = states[max(states)]
        self.piloted += [_bare(states[index]) for index in self._for_tuning if index in states]
        latest = {state.k: state for index, state in states.items() if index >= burn_in}
        self.by_k |= {k: _bare(state) for k, state in latest.items()}
        self.thinned |= {index: _bare(states[index]) for index in sorted(wanted & states.keys())}

    def _thin(self, wanted: set[int], burn_in: int) -> None:
        """Of the states kept so far, keep those that are nearest to the wanted iterations."""
        held = np.array([i for i in self.thinned if i >= burn_in])
        nearest = {int(held[abs(held - i).argmin()]) for i in wanted if len(held)}
        self.thinned = {i: self.thinned[i] for i in sorted(nearest)}


def _bare(state: State) -> State:
    return State(_NO_LABELS, state.moments.copy(), state.atoms.copy(), *state[3:])


def run_chains(
    problem: Problem, settings: MixtureSettings, pool: Executor, progress: Progress | None
) -> tuple[list[Run], KPosterior]:
    """Run all chains to one length, and return them with the posterior of K.

    They synchronise after burn-in, to tune the sampler. With `auto` they do so again at each check
    that finds them apart, and all that went before becomes burn-in, as in Stan's windows.
    """
    runs, stop = [Run(problem, settings, c) for c in range(settings.chains)], threading.Event()
    tuner = tuning.Tuner(problem, pool)

    def extend(burn_in: int, length: int) -> KPosterior:
        # The last chain starts from the most clusters, and so has the most to do.
        turns = deque(run.extend(burn_in, length, stop, progress) for run in reversed(runs))
        for task in [pool.submit(_take_turns, turns) for _ in runs]:
            task.result()
        return KPosterior(_trace(runs), burn_in)

    def tune(seen: list[State], k: KPosterior) -> None:
        tuned, states = tuner.tune([run.last for run in runs if run.last], seen, k)
        for run, state in zip(runs, states, strict=True):
            run.resume(tuned, state)

    def retune(k: KPosterior) -> None:
        if settings.split_merge:
            tune([state for run in runs for state in run.thinned.values()], k)

    try:
        if settings.split_merge and settings.burn_in:
            extend(settings.burn_in, settings.burn_in)
            seen = [state for run in runs for state in run.piloted]
            if runs[0].last and tuning.seeks_modes(problem, runs[0].last):
                seen += _restarts(problem, settings, pool, stop)
            tune(seen, KPosterior(_trace(runs), annealed(problem, settings)))
        if settings.iters == "auto":
            return runs, _until_settled(extend, retune, settings)
        return runs, extend(settings.burn_in, settings.iters)
    finally:
        stop.set()


def _until_settled(
    extend: Callable[[int, int], KPosterior],
    retune: Callable[[KPosterior], None],
    settings: MixtureSettings,
) -> KPosterior:
    """Check the chains after ever more kept iterations, until they agree or are stuck."""
    burn_in, kept, retunings, cap = settings.burn_in, settings.FEWEST_KEPT, 0, settings.most_iters
    while not (k := extend(burn_in, length := min(burn_in + kept, cap))).settled:
        if k.apart and retunings == _MOST_RETUNINGS:
            return replace(k, stopped="stuck")
        if length == cap:
            return replace(k, stopped="cap")
        kept = int(kept * _GROWTH)
        if k.apart and length + kept <= cap:
            retune(k)
            burn_in, retunings = length, retunings + 1
    return replace(k, stopped="agreed")


def _restarts(
    problem: Problem, settings: MixtureSettings, pool: Executor, stop: threading.Event
) -> Iterator[State]:
    """The ends of some further chains, which are only annealed, from starts of many sizes."""
    short = replace(settings, burn_in=min(settings.burn_in, MixtureSettings.burn_in), init="kmeans")

    def end(number: int, count: int) -> State:
        own = replace(short, init_k=min(count, settings.components or count))
        states = iter(chain.Chain(problem, own, settings.chains + number))
        state = next(states)
        for _ in range(annealed(problem, own) - 1):
            state = state if stop.is_set() else next(states)
        return _bare(state)

    counts = tuning.restart_sizes(problem)
    return pool.map(end, range(len(counts)), counts)


def _trace(runs: list[Run]) -> np.ndarray:
    return np.array([[row[0] for row in run.rows] for run in runs], np.int64)


def _take_turns(turns: deque[Iterator[bool]]) -> None:
    """Give a turn to whichever chain has waited longest, so that all end at about the same time."""
    while True:
        try:
            going = turns.popleft()
        except IndexError:
            return
        if next(going, False):
            turns.append(going)


def spread(total: int, count: int) -> list[int]:
    """Up to `count` evenly spaced indices below `total`, the last among them."""
    return sorted({total - 1 - i * total // count for i in range(count)})
