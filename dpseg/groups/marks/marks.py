"""A picture's marks, and one id for one paint or one name in all the pictures of a folder."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from dpseg.arrays import rgb_of
from dpseg.errors import InputError
from dpseg.groups.marks import paint

LARGEST_ID = 65535  # That `groups.png` can hold
MOST_KINDS = 64  # The fit's time and memory grow with them.


@dataclass(frozen=True)
class Legend:
    """What some marks' ids stand for. Plain ids have neither colours nor names.

    Attributes:
        colours: For painted marks, each id's paint as #rrggbb.
        names: For shapes, each id's name.
    """

    colours: dict[int, str] = field(default_factory=dict)
    names: dict[int, str] = field(default_factory=dict)

    @classmethod
    def shared(cls, each: Sequence[Self]) -> Self:
        """For several pictures, of which any may lack some kinds."""
        names = in_order({name for one in each for name in one.names.values()})
        if names and not all(one.names for one in each):
            raise InputError("--marks: some files name their kinds, and some do not")
        return cls(shared_colours([one.colours for one in each]), dict(enumerate(names, 1)))

    def table(self, shared: "Legend") -> np.ndarray | None:
        """From these ids to those of `shared`, with 0 where it has none. None if they stay."""
        if self.names and shared.names:
            ids = {name: number for number, name in reversed(shared.names.items())}
            return np.array([ids.get(self.names.get(n, ""), 0) for n in range(max(self.names) + 1)])
        return matching(self.colours, shared.colours) if self.colours and shared.colours else None


@dataclass(frozen=True, eq=False)
class Marks:
    """Some pixels' groups.

    Attributes:
        ids: (slices, H, W) uint16; 0 where there is no mark.
        colours, names: As in `Legend`.
        notes: One-line remarks on how they were read.
    """

    ids: np.ndarray
    colours: dict[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    names: dict[int, str] = field(default_factory=dict)

    @property
    def legend(self) -> Legend:
        return Legend(self.colours, self.names)

    def renumbered(self, legend: Legend) -> np.ndarray:
        """The ids, with each paint or name given the id that it has there. Others become 0."""
        table = self.legend.table(legend)
        return self.ids if table is None else table.astype(np.uint16)[self.ids]


def in_order(names: Iterable[str]) -> list[str]:
    """Alphabetical, but for whole numbers, which come first by their value."""
    return sorted(names, key=lambda n: (not n.isdecimal(), len(n) * n.isdecimal(), n.casefold(), n))


def shared_colours(each: Sequence[Mapping[int, str]]) -> dict[int, str]:
    """Ids for the paints of several pictures, of which any may lack some."""
    shared = dict[int, str]()
    for colours in sorted(each, key=len, reverse=True):
        known = matching(colours, shared)
        for number in (number for number in colours if not known[number]):
            shared[len(shared) + 1] = colours[number]
    order = paint.in_order(_rgb(shared.values()))
    return {1 + place: shared[1 + int(index)] for place, index in enumerate(order)}


def matching(own: Mapping[int, str], shared: Mapping[int, str]) -> np.ndarray:
    """A table from one picture's ids to the shared ids of the same paints; 0 if there is none."""
    table, ours, theirs = (
        np.zeros(max(own, default=0) + 1, int),
        _rgb(own.values()),
        _rgb(shared.values()),
    )
    distances = np.linalg.norm(ours[:, None] - theirs, axis=2)
    for i, j in zip(*np.unravel_index(distances.argsort(axis=None), distances.shape), strict=True):
        old, new = list(own)[i], list(shared)[j]
        if not table[old] and new not in table and paint.same_paint(ours[i], theirs[j]):
            table[old] = new
    return table


def _rgb(colours: Iterable[str]) -> np.ndarray:
    return rgb_of(colours).astype(float)
