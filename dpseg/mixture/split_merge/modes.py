"""Find the posterior's local modes, by EM from the chains' states and by crossover between modes.

Two modes often differ in several separate parts of the data, and each may be the better in another.
So each such part of a mode is also tried in the best mode, as in a genetic algorithm.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from itertools import islice
from typing import NamedTuple

import numpy as np

from dpseg.mixture.priors.partitions import PartitionPrior
from dpseg.mixture.split_merge.buffers import Plan
from dpseg.mixture.split_merge.comparison import Clusters, crossovers, is_among
from dpseg.mixture.split_merge.refit import climbed, log_mass
from dpseg.mixture.state import Problem

_STEPS = 15  # Of EM, before a state is compared with the modes that are known
_CROSSES, _GENERATIONS = 24, 4
_GAIN = 2.0  # Nats by which the best mode must improve, for another generation to be bred


class Mode(NamedTuple):
    clusters: Clusters
    log_mass: float  # Laplace's estimate of its probability, but for a constant


class Modes:
    """The modes that have been found so far.

    Attributes:
        found: The most probable first.
    """

    def __init__(self, problem: Problem, prior: PartitionPrior, pool: Executor) -> None:
        self.found: list[Mode] = []
        self._model, self._prior, self._each = (problem, Plan.of(problem, prior)), prior, pool.map
        self._tried: list[Clusters] = []

    def search(self, starts: Sequence[np.ndarray]) -> None:
        """Add the modes that are reached from these mixtures, and then by crossover."""
        self._add(starts)
        for _ in range(_GENERATIONS):
            best = self.found[0]
            self._add([*islice(self._untried(best), _CROSSES)])
            if self.found[0].log_mass < best.log_mass + _GAIN:
                return

    def reached(self, atoms: np.ndarray) -> Mode:
        """The mode that EM climbs to from a mixture."""
        atoms, mass = log_mass(
            *self._model, self._prior, climbed(*self._model, atoms, _STEPS), _STEPS // 2
        )
        return Mode(Clusters.of(atoms), mass)

    def _untried(self, best: Mode) -> Iterator[np.ndarray]:
        known = [mode.clusters for mode in self.found]
        for donor in known[1:]:
            for child in crossovers(best.clusters, donor):
                if not is_among(child, known + self._tried):
                    self._tried.append(child)
                    yield child.atoms

    def _add(self, starts: Sequence[np.ndarray]) -> None:
        known = [mode.clusters for mode in self.found]
        for clusters in self._each(
            lambda atoms: Clusters.of(climbed(*self._model, atoms, _STEPS)), starts
        ):
            if not is_among(clusters, known):
                known.append(clusters)
        new = self._each(self.reached, [clusters.atoms for clusters in known[len(self.found) :]])
        ranked, self.found = sorted([*self.found, *new], key=lambda mode: -mode.log_mass), []
        for mode in ranked:
            if not is_among(mode.clusters, [better.clusters for better in self.found]):
                self.found.append(mode)
