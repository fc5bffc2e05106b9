"""Rounds of a sweep and some tries. Many are run in one call, as each takes only microseconds."""

import math
from itertools import pairwise

import numpy as np

from dpseg.mixture.measure import draw_measure
from dpseg.mixture.priors.base import Base
from dpseg.mixture.priors.partitions import DirichletProcess
from dpseg.mixture.simd.room import Blocks, Room
from dpseg.mixture.simd.views import copy, view
from dpseg.mixture.split_merge.bench import Bench, Course, Plan
from dpseg.mixture.split_merge.move import relabel, try_move
from dpseg.mixture.split_merge.proposal import evidence
from dpseg.mixture.state import Problem, State, drop_empty
from dpseg.mixture.variates import Key, key
from dpseg.runtime.jit import kernel

_ROUNDS, _TRIES = 4, 3  # Of an iteration on up to `_USUAL` points, and of each round
_USUAL = 2000
_MOST_WORK = 50_000  # An iteration's rounds cover at most about this many points in all.
_MOST_HELD = 120_000  # A rough count of the numbers that one call sets aside
_TRIES_ALONE = 12  # Of a round that has to serve several iterations


def _effort(size: int) -> float:
    """The rounds of an iteration. More points hold more clusters, and hold them more firmly."""
    return min(_ROUNDS * max(size / _USUAL, 1) ** 1.5, _MOST_WORK / size)


def step(state: State, problem: Problem, rng: np.random.Generator, heat: float = 0.0) -> State:
    """One iteration's tries, to follow any sampler's sweep. With `heat` they are not exact."""
    effort = _effort(len(state.labels))
    rounds, tries = round(effort), _TRIES
    if effort < 2:  # A round's sweep costs more than its tries, so rounds are made few and long.
        rounds, tries = int(rng.random() < max(effort / 2, 0.25 if heat else 0.06)), _TRIES_ALONE
    vacant = np.empty(0), np.zeros(rounds, np.int64)
    return _run(state, problem, rng, *vacant, tries, False, heat, rounds)[0] if rounds else state


def with_blocked_sweeps(
    state: State, problem: Problem, rng: np.random.Generator, heat: float, iterations: int
) -> list[State]:
    """Whole iterations under a Dirichlet process, whose every round has a full blocked sweep."""
    assert isinstance(state.prior, DirichletProcess)
    rounds = max(round(_effort(len(state.labels))), 1)
    held = len(state.labels) + rounds * (1000 + 100 * state.prior.alpha)  # For each iteration
    iterations = min(iterations, max(int(_MOST_HELD / held), 1))
    vacant = state.prior.vacant_runs(rng, rounds * iterations)
    return _run(state, problem, rng, *vacant, _TRIES, True, heat, rounds)


def _run(
    state: State,
    problem: Problem,
    rng: np.random.Generator,
    vacant: np.ndarray,
    vacancies: np.ndarray,
    tries: int,
    blocked: bool,
    heat: float,
    every: int,
) -> list[State]:
    """Run a round for each of the `vacancies`, and return the state after `every` so many."""
    data, seating, k = problem.data, state.prior.seating, state.k
    most = min(k + len(vacant) + len(vacancies) * tries, len(data))  # K can never pass this.
    room = problem.room(most + vacancies.max() + 1)
    bench = getattr(problem.scratch, "bench", None)
    if bench is None or len(bench.atoms) < len(room.atoms):
        bench = problem.scratch.bench = Bench.of(len(room.atoms), data)
    course = Course.of(data, vacant, vacancies, every, most)
    room.moments[:k], room.atoms[:k] = state.moments, state.atoms
    course.labels[: len(data)] = state.labels

    log_each = -problem.log_prior_integral - math.lgamma(1 - seating.discount)
    plan = Plan(tries, blocked, heat, seating.discount, log_each, evidence(problem.base, data.side))
    _rounds(key(rng), data.blocks, problem.base, seating.log_open, plan, k, course, room, bench)
    ends, size = course.ends.tolist(), len(data)
    moments, atoms = course.moments[: ends[-1]].copy(), course.atoms[: ends[-1]].copy()
    labels = course.labels[size : len(ends) * size].reshape(-1, size)
    return [
        State(own, moments[first:last], atoms[first:last], state.prior, problem.base.scale)
        for own, (first, last) in zip(labels, pairwise(ends), strict=True)
    ]


@kernel
def _rounds(
    seed: Key,
    data: Blocks,
    base: Base,
    opening: np.ndarray,
    plan: Plan,
    k: int,
    given: Course,
    space: Room,
    spare: Bench,
) -> None:
    """Run the course from the k clusters in the room."""
    fixed = data.fixed
    rng, log_open, course = view(seed, fixed), view(opening, fixed), view(given, fixed)
    blocks, room, bench = view(data, fixed), view(space, fixed), view(spare, fixed)
    size, labels = len(bench.labels), course.labels[: len(bench.labels)]
    for number in range(len(course.starts) - 1):
        vacant = course.vacant[course.starts[number] : course.starts[number + 1]]
        atoms = room.atoms[: k + len(vacant)]
        for j in range(len(vacant)):
            atoms[k + j, 0, 1] = vacant[j]
        draw_measure(rng, base, plan.discount, room.moments[:k], atoms, room.work)
        outputs = bench.density, room, bench
        likelihood, occupied = relabel(rng, blocks, atoms, k, *outputs)
        if occupied or plan.blocked:  # Where no cluster can be opened, none may be emptied.
            copy(labels, bench.labels)
            copy(room.moments, bench.moments[: len(atoms)])
            before, k = k, drop_empty(labels, room.moments, atoms, room.listed)
            if k != before or not occupied:  # The density was that of other clusters.
                likelihood = relabel(rng, blocks, atoms[:k], k, *outputs)[0]

        for _ in range(plan.tries):
            now = room.atoms[:k], likelihood
            accepted, new = try_move(rng, blocks, base, log_open, plan, *now, room, bench)
            if accepted:
                k, likelihood = accepted, new
                copy(room.atoms, bench.atoms[:k])
                copy(room.moments, bench.moments[:k])
                copy(labels, bench.labels)
                copy(bench.density, bench.new_density)

        if (number + 1) % course.every == 0:
            done = (number + 1) // course.every
            copy(course.labels[done * size :], labels)
            copy(course.moments[course.ends[done - 1] :], room.moments[:k])
            copy(course.atoms[course.ends[done - 1] :], room.atoms[:k])
            course.ends[done] = course.ends[done - 1] + k
