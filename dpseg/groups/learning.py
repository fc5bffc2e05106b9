"""From sites and their pieces to kinds: how many groups there are, and what each looks like."""

from collections import Counter

import numpy as np

from dpseg.groups.judge import fitted_judge
from dpseg.groups.looks import Looks
from dpseg.groups.merging import Step, merges
from dpseg.groups.sites import Sites
from dpseg.groups.tallies import tally
from dpseg.groups.tree import Tree

_SUREST = 3.0  # No one merge counts for more than these log odds in choosing where to stop


class Forest:
    """Each posterior draw's merges, and the count at which it would stop."""

    def __init__(
        self, sites: Sites, pieces: np.ndarray, black: np.ndarray, fewest: int = 1
    ) -> None:
        """`pieces` (draws, 4, n) has the piece of each of `tallies.probes(sites)` in each draw."""
        self._sites, self._pieces = sites, pieces[:, 0]
        self._steps = list(merges(tally(sites, pieces, black), fitted_judge()))
        self.counts = stops(self._steps, len(pieces), fewest)

    def spread(self) -> dict[int, float]:
        tallied = Counter(self.counts.tolist())
        return {count: tallied[count] / len(self.counts) for count in sorted(tallied)}

    def tree(self, count: int) -> Tree:
        """The tree of the draw whose `count` groups are most like the other draws' (Dahl, 2006)."""
        draws, size = np.arange(len(self._pieces)), int(self._pieces.max()) + 1
        groups = np.tile(np.arange(size), (len(draws), 1))
        for step in self._steps:
            moved = (groups == step.gone[:, None]) & (step.groups > count)[:, None]
            groups = np.where(moved, step.kept[:, None], groups)
        some = slice(None, None, 1 + len(self._sites.weights) // 256)
        labels = groups[draws[:, None], self._pieces[:, some]].astype(np.int16)
        together = (labels[:, :, None] == labels[:, None]).reshape(len(draws), -1).astype("f4")
        losses = together @ (1 - 2 * together.mean(axis=0))
        if self._steps:  # A draw with too few pieces comes last.
            losses += together.shape[1] * 2.0 * (count - self._steps[0].groups).clip(0)
        return self._tree_of(int(losses.argmin()))

    def _tree_of(self, draw: int) -> Tree:
        present, pieces = np.unique(self._pieces[draw], return_inverse=True)
        members = (pieces == np.arange(len(present))[:, None]) * self._sites.weights
        looks = Looks.of(self._sites.centres, members * self._sites.flatness, members.sum(axis=1))
        pairs = [(step.kept[draw], step.gone[draw]) for step in self._steps[: len(present) - 1]]
        return Tree(looks, np.searchsorted(present, pairs).reshape(-1, 2))


def stops(steps: list[Step], draws: int, fewest: int = 1) -> np.ndarray:
    """Each draw's likeliest count: the merges before it joined one thing, and those after, two."""
    odds = np.full((draws, len(steps) + 1), -_SUREST)
    for step in steps:
        odds[np.arange(draws), step.groups - 1] = step.odds.clip(-_SUREST, _SUREST)
    fewest = min(fewest, len(steps) + 1)
    return odds.cumsum(axis=1)[:, fewest - 1 :].argmax(axis=1) + fewest
