"""Alternate Gibbs sweeps with split-merge moves and mode jumps, many rounds to a kernel call."""

from itertools import pairwise

import numpy as np

from dpseg.mixture.priors.base import Base
from dpseg.mixture.priors.partitions import DirichletProcess
from dpseg.mixture.random_measure import draw_measure, mirror_measure
from dpseg.mixture.simd.views import copy, view
from dpseg.mixture.simd.workspace import BATCH, Blocks, ModeLibrary, Workspace
from dpseg.mixture.split_merge.buffers import MoveBuffers, OutputBuffers, Plan
from dpseg.mixture.split_merge.jump import try_jump
from dpseg.mixture.split_merge.move import try_move
from dpseg.mixture.split_merge.replacing import relabel
from dpseg.mixture.state import Problem, State, drop_empty
from dpseg.mixture.variates import Key, key, uniform
from dpseg.runtime.jit import in_place, inline, kernel

_POINTS_A_ROUND = 2000
_TRIES, _JUMPS = 6, 4  # Of each round. Most jumps end at once, since they start from elsewhere.
_MOST_WORK = 50_000  # An iteration's rounds cover at most about this many points in all.
_MOST_HELD = 300_000  # A rough count of the numbers that one call sets aside
_TRIES_ALONE = 12  # Of a round that has to serve several iterations, or can have no jumps
_AFRESH = 0.1  # The chance of a plain draw. Mirrored for ever, a lone cluster would only flip.


def _rounds(problem: Problem) -> float:
    """The rounds of an iteration. More points hold more clusters, and hold them more firmly."""
    size = len(problem.data)
    wanted = max(size / _POINTS_A_ROUND, 1) * problem.round_factor
    return min(wanted, _MOST_WORK / size)


def step(state: State, problem: Problem, rng: np.random.Generator, heat: float = 0.0) -> State:
    """One iteration's tries, to follow any sampler's sweep. With `heat` they are not exact."""
    due = _rounds(problem)
    rounds, tries = round(due), _TRIES
    # On many points a sweep costs more than tries, so rounds are few and long.
    if 2 * len(problem.data) > _MOST_WORK:
        rounds, tries = int(rng.random() < max(due / 2, 0.25 if heat else 0.06)), _TRIES_ALONE
    if not rounds:
        return state
    plan = Plan.of(problem, state.prior)._replace(rounds=rounds, tries=tries, heat=heat)
    return _run(state, problem, rng, plan, np.empty(0), np.zeros(1, np.int64))[0]


def with_blocked_sweeps(
    state: State, problem: Problem, rng: np.random.Generator, heat: float, iterations: int
) -> list[State]:
    """Up to so many iterations under a Dirichlet process, each opened by a full blocked sweep."""
    assert isinstance(state.prior, DirichletProcess)
    size = len(state.labels)
    iterations = min(iterations, max(int(_MOST_HELD / (size + 100 * state.prior.alpha)), 1))
    rounds = max(round(_rounds(problem)), 1)
    plan = Plan.of(problem, state.prior)._replace(
        rounds=rounds, tries=_TRIES, blocked=True, heat=heat
    )
    return _run(state, problem, rng, plan, *state.prior.vacant_runs(rng, iterations))


def _run(
    state: State,
    problem: Problem,
    rng: np.random.Generator,
    plan: Plan,
    vacant: np.ndarray,
    vacancies: np.ndarray,
) -> list[State]:
    """The state after an iteration for each of the `vacancies`, or for as many as have room."""
    data, k, log_open = problem.data, state.k, state.prior.seating.log_open
    library = problem.library
    plan = plan._replace(jumps=_JUMPS if len(library.centres) else 0)
    if not plan.correlated:
        plan = plan._replace(tries=_TRIES_ALONE)
    # A call ends once K passes a limit. That must not depend on the vacancies, lest it bias them.
    members = int(library.members.max(initial=2))
    limit, growth = k + 8, plan.rounds * (plan.tries + plan.jumps * members) + 2 * members
    workspace = problem.workspace(
        2 * limit + growth + int(vacancies.max()), vectors=(members + 2) * BATCH
    )
    buffers = MoveBuffers.beside(workspace, problem, plan, members)
    output = OutputBuffers.of(data, vacant, vacancies, limit, len(workspace.atoms))
    workspace.moments[:k], workspace.atoms[:k] = state.moments, state.atoms
    output.labels[: len(data)] = state.labels

    done = _iterate(
        key(rng), data.blocks, problem.base, log_open, plan, library, k, output, workspace, buffers
    )
    ends, size = output.ends[: done + 1].tolist(), len(data)
    moments, atoms = output.moments[: ends[-1]].copy(), output.atoms[: ends[-1]].copy()
    labels = output.labels[size : len(ends) * size].reshape(-1, size)
    return [
        State(own, moments[first:last], atoms[first:last], state.prior, problem.base.scale)
        for own, (first, last) in zip(labels, pairwise(ends), strict=True)
    ]


@kernel
def _iterate(
    seed: Key,
    data: Blocks,
    base: Base,
    opening: np.ndarray,
    plan: Plan,
    raw_library: ModeLibrary,
    k: int,
    raw_output: OutputBuffers,
    raw_workspace: Workspace,
    raw_buffers: MoveBuffers,
) -> int:
    """Iterate from the k clusters in the workspace. Return how many states fit the output."""
    fixed = data.fixed
    blocks, library = view(data, fixed), view(raw_library, fixed)
    rng, log_open, output = view(seed, fixed), view(opening, fixed), view(raw_output, fixed)
    workspace, buffers = view(raw_workspace, fixed), view(raw_buffers, fixed)
    size, labels = len(buffers.labels), output.labels[: len(buffers.labels)]
    for done in range(len(output.starts) - 1):
        vacant = output.vacant[output.starts[done] : output.starts[done + 1]]
        if k > output.limit:
            return done
        for number in range(plan.rounds):
            opened = plan.blocked and number == 0
            afresh = done + number == 0 or uniform(rng) < _AFRESH
            weights = vacant[: len(vacant) * opened]
            k, likelihood = _sweep(
                rng, blocks, base, plan, k, weights, opened, afresh, labels, workspace, buffers
            )
            for turn in range(plan.tries + plan.jumps):
                now = workspace.atoms[:k], likelihood, workspace, buffers
                if turn < plan.tries:
                    accepted, new = try_move(rng, blocks, base, log_open, plan, *now)
                else:
                    accepted, new = try_jump(rng, blocks, base, log_open, plan, library, *now)
                if accepted:
                    k, likelihood = accepted, new
                    _adopt(k, labels, workspace, buffers)

        copy(output.labels[(done + 1) * size :], labels)
        copy(output.moments[output.ends[done] :], workspace.moments[:k])
        copy(output.atoms[output.ends[done] :], workspace.atoms[:k])
        output.ends[done + 1] = output.ends[done] + k
    return len(output.starts) - 1


@in_place
def _sweep(
    rng: Key,
    blocks: Blocks,
    base: Base,
    plan: Plan,
    k: int,
    vacant: np.ndarray,
    opened: bool,
    afresh: bool,
    labels: np.ndarray,
    workspace: Workspace,
    buffers: MoveBuffers,
) -> tuple[int, float]:
    """Update the atoms, then the labels. Return the new K, and the atoms' log likelihood.

    Where no cluster can be opened, none may be emptied: such labels are not taken.
    """
    atoms, mirrored = workspace.atoms[: k + len(vacant)], 0 if afresh else k
    for j in range(len(vacant)):
        atoms[k + j, 0, 1] = vacant[j]
    mirror_measure(rng, base, plan.discount, workspace.moments[:mirrored], atoms, workspace.work)
    draw_measure(
        rng, base, plan.discount, workspace.moments[mirrored:k], atoms[mirrored:], workspace.work
    )
    likelihood, occupied = relabel(rng, blocks, atoms, k, buffers.density, workspace, buffers)
    if occupied or opened:
        copy(labels, buffers.labels)
        copy(workspace.moments, buffers.moments[: len(atoms)])
        before, k = k, drop_empty(labels, workspace.moments, atoms, workspace.listed)
        if k != before or not occupied:  # The density was that of other clusters.
            likelihood = relabel(rng, blocks, atoms[:k], k, buffers.density, workspace, buffers)[0]
    return k, likelihood


@inline
def _adopt(k: int, labels: np.ndarray, workspace: Workspace, buffers: MoveBuffers) -> None:
    """Make the accepted proposal in `buffers` the current state."""
    copy(workspace.atoms, buffers.atoms[:k])
    copy(workspace.moments, buffers.moments[:k])
    copy(labels, buffers.labels)
    copy(buffers.density, buffers.new_density)
