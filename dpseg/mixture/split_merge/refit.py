"""Refit clusters by EM, with Laplace's approximation there: a jump's members, or a whole state."""

import numpy as np

from dpseg.mixture.priors.base import Base
from dpseg.mixture.priors.partitions import PartitionPrior
from dpseg.mixture.simd.e_step import e_step, find_near
from dpseg.mixture.simd.missing import missing_information
from dpseg.mixture.simd.terms import tabulate
from dpseg.mixture.simd.views import copy, view
from dpseg.mixture.simd.workspace import BATCH, Blocks, Workspace
from dpseg.mixture.split_merge.buffers import MoveBuffers, Plan
from dpseg.mixture.split_merge.em import add_momentum, m_step
from dpseg.mixture.split_merge.proposal import laplace_approximation, log_prior, log_volume
from dpseg.mixture.split_merge.replacing import relabel
from dpseg.mixture.state import Problem
from dpseg.mixture.variates import Key
from dpseg.runtime.jit import in_place, kernel

# A share of a point that is left out. Among many overlapping clusters the missing information
# cancels all but a few percent of the precision, and points far from a mean have large scores.
_FAINT = 0.004
_CONVERGED = 0.01  # A gain too small for a whole state to take another step for
_FEWEST_POINTS = 0.7  # A cluster that EM leaves with less is no part of the mode.


@in_place
def refit(
    base: Base,
    plan: Plan,
    values: np.ndarray,
    density: np.ndarray,
    members: np.ndarray,
    steps: int,
    converged: float,
    approximate: bool,
    workspace: Workspace,
    buffers: MoveBuffers,
) -> None:
    """Fit some of the atoms of the mixture that has this density, and write `buffers.proposal`.

    EM ends after so many `steps`, or at a gain below `converged`. Only the centres are written,
    unless it is to `approximate` their posterior.
    """
    count, proposal = len(members), buffers.proposal
    table, moments = workspace.table[:count], buffers.launched[:count]
    copy(proposal.centres, members)
    tabulate(members, table)
    near = buffers.near[: find_near(values, density, table, buffers.near, buffers.rest, _FAINT)]
    given = values, density, table, near, buffers.rest
    before = -np.inf
    for step in range(steps):
        add_momentum(table, workspace.table[count:], step)
        bound = e_step(*given, workspace.vectors, moments)
        bound += m_step(base, moments, proposal.centres, table, workspace.work[1])
        if abs(bound - before) < converged:
            break
        before = bound
    if approximate:
        e_step(*given, workspace.vectors, moments)
        scratch = workspace.vectors, buffers.scores, buffers.listed
        missing_information(*given, _FAINT, base.diagonal, *scratch, buffers.missing)
        laplace_approximation(base, plan, proposal, moments, buffers.missing)


def climbed(problem: Problem, plan: Plan, atoms: np.ndarray, steps: int) -> np.ndarray:
    """The atoms after so many steps of EM, less those that it empties."""
    buffers, count = _run(problem, plan, atoms, steps, False)[0], len(atoms)
    sizes = buffers.launched[:count, 0, 0]
    return buffers.proposal.centres[:count][sizes >= min(_FEWEST_POINTS, sizes.max())]


def log_mass(
    problem: Problem, plan: Plan, prior: PartitionPrior, atoms: np.ndarray, steps: int
) -> tuple[np.ndarray, float]:
    """The atoms after so many steps of EM, and Laplace's estimate of log π's mass around them."""
    (buffers, mass), count = _run(problem, plan, atoms, steps, True), len(atoms)
    mass += prior.seating.log_open[:count].sum() + count * plan.log_each
    return buffers.proposal.centres[:count].copy(), mass


def _run(
    problem: Problem, plan: Plan, atoms: np.ndarray, steps: int, approximate: bool
) -> tuple[MoveBuffers, float]:
    workspace = problem.workspace(2 * len(atoms), vectors=(len(atoms) + 2) * BATCH)
    buffers = MoveBuffers.beside(workspace, problem, plan, len(atoms))
    unused, model = np.zeros(1, np.uint64), (problem.data.blocks, problem.base, plan)
    return buffers, _refit_all(unused, *model, atoms, steps, approximate, workspace, buffers)


@kernel
def _refit_all(
    seed: Key,
    data: Blocks,
    base: Base,
    plan: Plan,
    state: np.ndarray,
    steps: int,
    approximate: bool,
    raw_workspace: Workspace,
    raw_buffers: MoveBuffers,
) -> float:
    """Refit every atom. Return the log of π's mass around them, if it is to `approximate` that."""
    fixed = data.fixed
    rng, atoms, blocks = view(seed, fixed), view(state, fixed), view(data, fixed)
    workspace, buffers = view(raw_workspace, fixed), view(raw_buffers, fixed)
    count, scratch, work = len(atoms), (workspace, buffers), workspace.work
    relabel(rng, blocks, atoms, count, buffers.density, *scratch)  # For the density
    refit(
        base, plan, blocks.values, buffers.density, atoms, steps, _CONVERGED, approximate, *scratch
    )
    if not approximate:
        return 0.0
    centres = buffers.proposal.centres[:count]
    likelihood = relabel(rng, blocks, centres, count, buffers.density, *scratch)[0]
    volume = log_volume(base, plan, buffers.proposal, count, work[3, 0])
    return likelihood + log_prior(base, plan, centres, work) + volume
