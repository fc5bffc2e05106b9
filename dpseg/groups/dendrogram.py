"""What the automatic group models share: a dendrogram, as a list of merges, and its cuts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from dpseg.groups.base import Evidence, Grouping
from dpseg.settings import Settings

MOST_GROUPS = 256  # A larger `--groups` gets this many, and a note.
KEPT_DRAWS = 100  # Of the partition, in a model


@dataclass(frozen=True, eq=False)
class AutomaticModel(ABC):
    """A cut of a dendrogram.

    Attributes:
        ids: (G,) the id of each cluster of the cut, from 1.
        spread: The chance of each automatic count.
        draws: (draws, leaves) partitions of the dendrogram's leaves. Older models have none.
    """

    supervised: ClassVar[bool] = False

    ids: np.ndarray
    spread: dict[int, float]
    draws: np.ndarray

    def __len__(self) -> int:
        return len(self.ids)

    def ranked(self, sizes: np.ndarray) -> Self:
        """With ids by falling size. `sizes` is in order of the present ids."""
        return replace(self, ids=ranks(sizes)[self.ids - 1])

    def label(self, seen: Evidence, settings: Settings) -> Grouping:
        return self.recut(settings.group_count or len(self)).apply(seen)

    @abstractmethod
    def recut(self, count: int) -> Self:
        """That many groups, or as many as the dendrogram has leaves."""

    @abstractmethod
    def apply(self, seen: Evidence) -> Grouping:
        """A picture's groups under this cut."""

    @abstractmethod
    def shares(self, summary: Any) -> np.ndarray:
        """(G,) about how much of a summarised picture is in each group."""

    def record(self) -> dict[str, Any]:
        spread = {str(count): share for count, share in self.spread.items()}
        draws = {"draws": self.draws.tolist()} if len(self.draws) else {}
        return {"ids": self.ids.tolist(), "spread": spread} | draws

    def partitions(self, merges: np.ndarray) -> np.ndarray:
        """The draws; or for want of them, cuts of the dendrogram as often as they are likely."""
        if len(self.draws):
            return self.draws
        times = np.ceil(KEPT_DRAWS * np.array(list(self.spread.values()))).astype(int)
        return np.repeat([cut(merges, count) for count in self.spread], times, axis=0)


def cut(merges: np.ndarray, count: int) -> np.ndarray:
    """Each leaf's group, from 0, once `count` are left. In a merge the second joins the first."""
    groups = np.arange(len(merges) + 1)
    for kept, gone in merges[: max(0, len(groups) - count)]:
        groups[groups == gone] = kept
    return np.unique(groups, return_inverse=True)[1]


def ranks(sizes: np.ndarray) -> np.ndarray:
    """Ids from 1, by falling size."""
    return np.argsort(np.argsort(-sizes, kind="stable")) + 1


def spread_of(chances: np.ndarray) -> dict[int, float]:
    """The chances of 1, 2, ... groups by count, without those that would round to nothing."""
    kept = np.where(chances >= min(0.01, chances.max()), chances, 0)
    return {int(i) + 1: float(kept[i] / kept.sum()) for i in np.flatnonzero(kept)}


def likeliest(spread: dict[int, float]) -> int:
    return max(spread, key=spread.__getitem__)


def stored_merges(record: dict[str, Any], leaves: int) -> np.ndarray:
    """Raises ValueError unless every merge joins two clusters that are still there."""
    merges, left = np.array(record["merges"], np.int64).reshape(leaves - 1, 2), set(range(leaves))
    for kept, gone in merges.tolist():
        if kept == gone or not {kept, gone} <= left:
            raise ValueError("the groups' merges are out of order")
        left.remove(gone)
    return merges


def stored_spread(record: dict[str, Any]) -> dict[int, float]:
    spread = {int(count): float(share) for count, share in dict(record["spread"]).items()}
    if not spread or min(spread) < 1 or not all(0 < share <= 1 for share in spread.values()):
        raise ValueError("the spread of the groups' count is not a distribution")
    return spread


def stored_ids(record: dict[str, Any], fewest: int, most: int) -> np.ndarray:
    ids = np.array(record["ids"], np.int64)
    if ids.ndim != 1 or not fewest <= len(ids) <= most or sorted(ids) != [*range(1, len(ids) + 1)]:
        raise ValueError("the groups' ids are out of order")
    return ids


def stored_draws(record: dict[str, Any], leaves: int) -> np.ndarray:
    draws = np.array(record.get("draws", ()), np.int64).reshape(-1, leaves)
    if ((draws < 0) | (draws >= leaves)).any():
        raise ValueError("the draws of the groups are out of range")
    return draws
