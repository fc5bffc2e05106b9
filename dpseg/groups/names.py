"""Give groups the user's names, and join those that have the same one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpseg.arrays import look_up
from dpseg.errors import WarningNote
from dpseg.groups.base import Grouping
from dpseg.image import to_srgb
from dpseg.image.colour.encoding import srgb_to_linear
from dpseg.image.colour.spaces import LAB
from dpseg.phrases import counted

Names = tuple[str, ...]  # In order of id. An empty name is none.


def names_for(
    count: int, given: Names | None, saved: Names, unnamed: int = 0
) -> tuple[Names, tuple[str, ...]]:
    """A name for each of `count` groups before any joining, and notes.

    `saved` are a model's. If they joined some, new names may be for the groups that are left.
    The last `unnamed` groups are not expected to have names.
    """
    if len(saved) != count:
        if saved and given is None:
            return ("",) * count, (
                f"the model's names are for {len(saved)} groups, so none is used",
            )
        saved = ("",) * count
    if given is None:
        return saved, ()
    members, padded = _members(saved), (*given, *[""] * count)[:count]
    if padded != saved and len(given) == members.max() + 1:
        return tuple(given[member] for member in members), ()
    notes: tuple[str, ...] = ()
    if not count - unnamed <= len(given) <= count:
        groups = counted(count, "group")
        notes = (WarningNote(f"--names gives {len(given)} for {groups}; check that they match"),)
    return padded, notes


def joined(grouping: Grouping, names: Names) -> tuple[Grouping, tuple[str | None, ...]]:
    """The grouping with equal names joined, and the name of each group that is left.

    Ids close up, in order of each name's first use. With marks, a group keeps its lowest id.
    """
    members = _members(names)
    firsts = np.unique(members, return_index=True)[1]
    left = tuple(names[first] or None for first in firsts)
    if len(firsts) == len(names):
        return grouping, left
    numbers = np.array(grouping.numbers)[firsts]
    if not any(grouping.marked):
        numbers = np.arange(1, len(firsts) + 1)
    table = np.zeros(max(grouping.numbers) + 1, grouping.ids.dtype)
    table[list(grouping.numbers)] = numbers[members]
    member_of = np.eye(len(firsts), dtype=np.int64)[:, members]
    return replace(
        grouping,
        ids=look_up(table, grouping.ids, np.empty_like(grouping.ids)),
        counts=member_of @ grouping.counts,
        colours=_mean_colours(grouping.colours, member_of * (grouping.counts + 1e-9)),
        numbers=tuple(numbers.tolist()),
        marked=tuple((member_of @ grouping.marked > 0).tolist()),
    ), left


def _members(names: Sequence[str]) -> np.ndarray:
    """For each name, the number from 0 of its joined group."""
    seen: dict[str | int, int] = {}
    return np.array([seen.setdefault(name or at, len(seen)) for at, name in enumerate(names)])


def _mean_colours(colours: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Means in CIELAB of sRGB colours (n, 3), one for each row of weights (m, n)."""
    lab = LAB.from_linear(srgb_to_linear(colours.T / 255)).T
    return to_srgb(weights @ lab / weights.sum(axis=1, keepdims=True), "lab")
