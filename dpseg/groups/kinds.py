"""What a model keeps of its groups, so that an id means the same in every picture."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpseg.groups.looks import Looks
from dpseg.groups.tree import Tree


@dataclass(frozen=True, eq=False)
class Kinds:
    looks: Looks
    ids: np.ndarray  # (G,) the id of each of the looks, from 1
    plain: bool  # Whether each pixel goes by its own features alone
    tree: Tree  # For other counts
    spread: dict[int, float]  # The share of posterior draws that give each automatic count

    @classmethod
    def of(cls, looks: Looks, tree: Tree, spread: dict[int, float]) -> "Kinds":
        return cls(looks, _ranks(looks.shares), False, tree, spread)

    def __len__(self) -> int:
        return len(self.looks)

    def ranked(self, sizes: np.ndarray) -> "Kinds":
        """With ids by falling size. `sizes` is in the order of the looks."""
        return replace(self, ids=_ranks(sizes))

    def recut(self, count: int) -> "Kinds":
        """That many groups, or as many as the tree has."""
        if min(count, len(self.tree.pieces)) == len(self):
            return self
        return Kinds.of(self.tree.cut(count).tempered(), self.tree, self.spread)

    def record(self) -> dict[str, Any]:
        return {
            "looks": _record(self.looks),
            "ids": self.ids.tolist(),
            "plain": self.plain,
            "pieces": _record(self.tree.pieces),
            "merges": self.tree.merges.tolist(),
            "spread": {str(count): share for count, share in self.spread.items()},
        }

    @classmethod
    def from_record(cls, record: dict[str, Any], classes: int, dimensions: int) -> "Kinds":
        """Raises KeyError, TypeError or ValueError if the record is damaged."""
        looks, pieces = _looks(record["looks"], dimensions), _looks(record["pieces"], dimensions)
        tree = Tree(pieces, np.array(record["merges"], np.int64).reshape(len(pieces) - 1, 2))
        ids = np.array(record["ids"], np.int64)
        spread = {int(count): float(share) for count, share in dict(record["spread"]).items()}
        if sorted(ids) != list(range(1, len(looks) + 1)) or ids.ndim != 1 or not tree.is_whole():
            raise ValueError("the groups' ids or merges are out of order")
        if not spread or min(spread) < 1 or not all(0 < share <= 1 for share in spread.values()):
            raise ValueError("the spread of the groups' count is not a distribution")
        for checked in (looks, pieces.tempered()):
            np.linalg.cholesky(checked.covariances)  # Raises unless all are positive definite.
        return cls(looks, ids, bool(record["plain"]), tree, spread)


def _ranks(sizes: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(-sizes, kind="stable")) + 1


def _record(looks: Looks) -> dict[str, Any]:
    return {name: getattr(looks, name).tolist() for name in ("shares", "means", "covariances")}


def _looks(record: dict[str, Any], dimensions: int) -> Looks:
    arrays = [np.array(record[name], np.float64) for name in ("shares", "means", "covariances")]
    for extra, array in enumerate(arrays):
        if array.shape != (len(arrays[0]), *[dimensions] * extra) or not np.isfinite(array).all():
            raise ValueError("the groups have the wrong shape, or are not finite")
    if arrays[0].min() <= 0:
        raise ValueError("a group's share is not positive")
    return Looks(*arrays)
