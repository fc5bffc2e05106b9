"""A chain's state, the fixed inputs of its transitions, and helpers that rebuild a state."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dpseg.mixture.data import Data
from dpseg.mixture.gaussian import matrices, moments_of
from dpseg.mixture.priors import niw
from dpseg.mixture.priors.base import Base
from dpseg.mixture.priors.partitions import PartitionPrior
from dpseg.mixture.simd.views import copy, view
from dpseg.mixture.simd.workspace import ModeLibrary, Workspace
from dpseg.runtime.jit import helper, in_place, kernel


@dataclass(frozen=True)
class Problem:
    """What stays fixed during a step."""

    data: Data
    base: Base
    threads: int = 1
    helpers: Executor | None = None
    scratch: threading.local = field(default_factory=threading.local)
    library: ModeLibrary = field(default_factory=ModeLibrary.empty)
    round_factor: int = 1  # On the rounds of split-merge in an iteration. Tuning sets it.

    @cached_property
    def high_dimensional(self) -> bool:
        """Whether θ has too many parameters to propose, so that split-merge must be collapsed."""
        side, plain = self.data.side, isinstance(self.base, niw.NormalInverseWishart)
        few_rows = side > 5 and len(self.data) < 5 * side**2
        return plain and not self.base.diagonal and (side > 13 or few_rows)

    @cached_property
    def log_prior_integral(self) -> float:
        return niw.log_prior_integral(self.base, self.data.side - 1)

    @cached_property
    def log_new(self) -> np.ndarray:
        """Each point's log density under a new cluster (eq. 48)."""
        return niw.log_prior_predictive(self.base, self.data.points)

    def with_scale(self, scale: float) -> "Problem":
        """The same with λ at this value."""
        return (
            self
            if scale == self.base.scale
            else replace(self, base=self.base._replace(scale=scale))
        )

    def workspace(self, count: int, vectors: int = 0) -> Workspace:
        """This thread's scratch space, for at least so many atoms and `Workspace.vectors`."""
        workspace = getattr(self.scratch, "workspace", None)
        if workspace is None or len(workspace.atoms) < count or len(workspace.vectors) < vectors:
            workspace = self.scratch.workspace = Workspace.of(
                2 * count + 8, self.data.side, not self.high_dimensional, 2 * vectors
            )
        return workspace

    def share(self, work: Callable[[], None]) -> None:
        """Run `work` on each of this chain's threads at once."""
        helpers = self.helpers
        others = [helpers.submit(work) for _ in range(1, self.threads)] if helpers else []
        work()
        for future in others:
            future.result()


class State(NamedTuple):
    """One draw of (z, θ, α, λ). Clusters are numbered 0 to K − 1, and none is empty."""

    labels: np.ndarray  # (N,) int32
    moments: np.ndarray  # (K, 1 + D, 1 + D)
    atoms: np.ndarray  # (K, 1 + D, 1 + D)
    prior: PartitionPrior
    prior_scale: float = 1.0

    @property
    def k(self) -> int:
        return len(self.atoms)

    @property
    def sizes(self) -> np.ndarray:
        return self.moments[:, 0, 0]


def from_labels(
    problem: Problem, labels: np.ndarray, atoms: np.ndarray, prior: PartitionPrior
) -> State:
    """The state with these labels, which may leave some of the atoms unused."""
    moments = moments_of(problem.data.points, labels, len(atoms))
    return without_empty(labels, moments, atoms, prior)


def relabelled(
    state: State, problem: Problem, labels: np.ndarray, atoms: np.ndarray | None = None
) -> State:
    """`from_labels`, where few labels have changed. With no atoms, the result's are stale."""
    moved = np.flatnonzero(labels != state.labels)
    count = max(state.k, labels.max() + 1) if atoms is None else len(atoms)
    if not len(moved):
        return state if atoms is None else state._replace(atoms=atoms[: state.k])
    points, moments = problem.data.points[moved], np.zeros((count, *state.moments.shape[1:]))
    moments[: state.k] = state.moments - moments_of(points, state.labels[moved], state.k)
    moments += moments_of(points, labels[moved], count)
    return without_empty(
        labels, moments, np.zeros_like(moments) if atoms is None else atoms, state.prior
    )


def without_empty(
    labels: np.ndarray, moments: np.ndarray, atoms: np.ndarray, prior: PartitionPrior
) -> State:
    """The state that is left when empty clusters are dropped. The arrays are changed in place."""
    k = _drop_empty(labels, moments, atoms, np.empty(len(atoms), np.int32))
    return State(labels, moments[:k], atoms[:k], prior)


@kernel
def _drop_empty(
    labels: np.ndarray, moments: np.ndarray, atoms: np.ndarray, renamed: np.ndarray
) -> int:
    return drop_empty(view(labels, ()), view(moments, ()), view(atoms, ()), view(renamed, ()))


@in_place
def drop_empty(
    labels: np.ndarray, moments: np.ndarray, atoms: np.ndarray, renamed: np.ndarray
) -> int:
    """Close the gaps that empty clusters leave in these views, and return the new K."""
    count, moved = 0, False
    for k in range(len(atoms)):
        renamed[k] = count
        if moments[k, 0, 0] > 0.5:
            if count != k:
                copy(moments[count], moments[k])
                copy(atoms[count], atoms[k])
                moved = True
            count += 1
    for i in range(len(labels) if moved else 0):
        labels[i] = renamed[labels[i]]
    return count


@helper
def resized(stack: np.ndarray, count: int) -> np.ndarray:
    """A copy of a stack of matrices, cut or padded with zeros to `count` of them."""
    result = matrices(count, stack.shape[1])
    for k in range(min(count, len(stack))):
        for d in range(stack.shape[1]):  # `assign` would count references to two views a matrix.
            for j in range(d + 1):
                result[k, d, j] = stack[k, d, j]
    return result


@helper
def padded(values: np.ndarray, count: int) -> np.ndarray:
    """A copy of a vector, with zeros up to `count` entries."""
    result = np.zeros(count)
    for k in range(len(values)):
        result[k] = values[k]
    return result
