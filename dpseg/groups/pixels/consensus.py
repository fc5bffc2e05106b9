"""A dendrogram of subclasses for each posterior draw, and the count and cut that they agree on."""

from dataclasses import dataclass

import numpy as np

from dpseg.groups.dendrogram import KEPT_DRAWS, cut
from dpseg.groups.pixels import tuned
from dpseg.groups.pixels.merging import Step, fitted_classifier, merges
from dpseg.groups.pixels.sample import StratifiedSample
from dpseg.groups.pixels.statistics import accumulate
from dpseg.groups.pixels.student import StudentMixture
from dpseg.sampling import thinned

_NEVER = 30.0  # Finite log odds that stand for certainty


@dataclass(frozen=True, eq=False)
class Dendrogram:
    """The order in which subclasses merge, from which any count of groups can be cut."""

    subclasses: StudentMixture
    merges: np.ndarray  # (subclasses − 1, 2)

    def cut(self, count: int) -> StudentMixture:
        return self.subclasses.joined(cut(self.merges, count))


class Dendrograms:
    """Each posterior draw's merges, and the chance that it should stop at each count."""

    def __init__(self, sample: StratifiedSample, subclasses: np.ndarray, black: np.ndarray) -> None:
        """`subclasses` (draws, 4, n) has each draw's subclass for each of `probes(sample)`."""
        self._sample, self._subclasses = sample, subclasses[:, 0]
        self._steps = list(merges(accumulate(sample, subclasses, black), fitted_classifier()))

    def chances(self, fewest: int, many_bands: bool) -> np.ndarray:
        """(draws, counts from 1) the chance that each draw stops at each count."""
        steps = self._steps
        if many_bands:
            steps = [s._replace(odds=s.odds + _doubt(s)) for s in steps]
        return stops(steps, len(self._subclasses), fewest)

    def partitions(self, chances: np.ndarray, leaves: np.ndarray) -> np.ndarray:
        """(draws, leaves) where each draw, stopped at random, puts most of each leaf of a tree."""
        draws, size = np.arange(len(chances)), int(leaves.max()) + 1
        uniforms = np.random.default_rng(0).permutation(draws + 0.5) / len(draws)
        counts = 1 + np.sum(chances.cumsum(axis=1) < uniforms[:, None], axis=1)
        found = []
        for labels in thinned(self._labels(counts), KEPT_DRAWS):
            table = np.zeros((size, labels.max() + 1))
            np.add.at(table, (leaves, labels), self._sample.weights)
            found.append(np.unique(table.argmax(axis=1), return_inverse=True)[1])
        return np.array(found)

    def _labels(self, counts: np.ndarray | int) -> np.ndarray:
        """(draws, n) each sampled pixel's group, once each draw has that many left."""
        draws, size = np.arange(len(self._subclasses)), int(self._subclasses.max()) + 1
        groups = np.tile(np.arange(size), (len(draws), 1))
        for step in self._steps:
            moved = (groups == step.gone[:, None]) & (step.groups > counts)[:, None]
            groups = np.where(moved, step.kept[:, None], groups)
        return groups[draws[:, None], self._subclasses]

    def tree(self, count: int) -> tuple[Dendrogram, np.ndarray]:
        """The tree of the draw whose `count` groups are most like the other draws' (Dahl, 2006).

        Also returns each sampled pixel's leaf in it.
        """
        labels = self._labels(count)[:, :: 1 + len(self._sample.weights) // 256].astype(np.int16)
        together = (labels[:, :, None] == labels[:, None]).reshape(len(labels), -1).astype("f4")
        losses = together @ (1 - 2 * together.mean(axis=0))
        if self._steps:  # A draw with too few subclasses comes last.
            losses += together.shape[1] * 2.0 * (count - self._steps[0].groups).clip(0)
        return self._tree_of(int(losses.argmin()))

    def _tree_of(self, draw: int) -> tuple[Dendrogram, np.ndarray]:
        present, subclasses = np.unique(self._subclasses[draw], return_inverse=True)
        members = (subclasses == np.arange(len(present))[:, None]) * self._sample.weights
        mixture = StudentMixture.of(
            self._sample.centres, members * self._sample.flatness, members.sum(axis=1)
        )
        pairs = [(step.kept[draw], step.gone[draw]) for step in self._steps[: len(present) - 1]]
        return Dendrogram(mixture, np.searchsorted(present, pairs).reshape(-1, 2)), subclasses


def _doubt(step: Step) -> np.ndarray:
    """Log odds against a scene's last large merges, since it seldom has under four land covers."""
    return np.interp(step.share, *tuned.SCENE_ODDS) * (step.groups <= tuned.SCENE_GROUPS)


def stops(steps: list[Step], draws: int, fewest: int = 1) -> np.ndarray:
    """(draws, counts from 1) the chance that merges so far joined one thing, and the rest two."""
    odds = np.full((draws, len(steps) + 1), -_NEVER)
    for step in steps:
        odds[np.arange(draws), step.groups - 1] = step.odds.clip(-_NEVER, _NEVER)
    scores = odds.cumsum(axis=1)
    scores[:, : min(fewest - 1, len(steps))] = -np.inf
    chances = np.exp(scores - scores.max(axis=1, keepdims=True))
    return chances / chances.sum(axis=1, keepdims=True)
