"""What a step is given, and what it maps to what."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpseg.mixture.data import Data
from dpseg.mixture.gaussian import assign, matrices, moments_of
from dpseg.mixture.priors.base import Base
from dpseg.mixture.priors.partitions import PartitionPrior
from dpseg.runtime.jit import helper, kernel


@dataclass(frozen=True)
class Problem:
    """What stays fixed along a chain."""

    data: Data
    base: Base
    threads: int = 1
    helpers: Executor | None = None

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


def settled(
    problem: Problem, labels: np.ndarray, atoms: np.ndarray, prior: PartitionPrior
) -> State:
    """The state with these labels, which may leave some of the atoms unused."""
    moments = moments_of(problem.data.points, labels, len(atoms))
    return State(labels, *drop_empty(labels, moments, atoms), prior)


@kernel
def drop_empty(
    labels: np.ndarray, moments: np.ndarray, atoms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Close the gaps that empty clusters leave, in place; return the moments and atoms in use."""
    renamed = np.zeros(len(atoms), np.int32)
    count, moved = 0, False
    for k in range(len(atoms)):
        if moments[k, 0, 0] > 0.5:
            assign(moments[count], moments[k])
            assign(atoms[count], atoms[k])
            renamed[k] = count
            moved |= count != k
            count += 1
    if moved:
        for i in range(len(labels)):
            labels[i] = renamed[labels[i]]
    return moments[:count], atoms[:count]


@helper
def with_room(stack: np.ndarray, count: int) -> np.ndarray:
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
