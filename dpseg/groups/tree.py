"""The order in which pieces merge, from which any count of groups can be cut."""

from dataclasses import dataclass

import numpy as np

from dpseg.groups.looks import Looks


@dataclass(frozen=True, eq=False)
class Tree:
    pieces: Looks
    merges: np.ndarray  # (pieces − 1, 2): at each step the second piece joins the first

    def groups(self, count: int) -> np.ndarray:
        """Each piece's group, from 0, once only `count` are left."""
        groups = np.arange(len(self.pieces))
        for kept, gone in self.merges[: max(0, len(groups) - count)]:
            groups[groups == gone] = kept
        return np.unique(groups, return_inverse=True)[1]

    def cut(self, count: int) -> Looks:
        return self.pieces.joined(self.groups(count))

    def is_whole(self) -> bool:
        """Whether every merge joins two pieces that are still there."""
        left = set(range(len(self.pieces)))
        for kept, gone in self.merges.tolist():
            if kept == gone or not {kept, gone} <= left:
                return False
            left.remove(gone)
        return True
