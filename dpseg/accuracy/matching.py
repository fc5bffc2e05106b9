"""Decide which group stands for which kind of a truth.

Groups are tied to kinds by name, and marked ones also by paint or id. The automatic ones that are
left are matched one to one, so that most pixels agree.
"""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dpseg.accuracy.results import Group
from dpseg.errors import InputError, WarningNote
from dpseg.groups.marks.marks import Legend, matching

OTHER = "other"  # The name of whatever no group stands for


class Match(NamedTuple):
    kinds: dict[int, int]  # By a group's id, the id of its kind in the truth
    ways: set[str]  # "name", "paint", "id" or "overlap"


def folded(name: str) -> str:
    """A name without what a spreadsheet or a typist may change in it."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removeprefix("'")


def check_names(names: Iterable[str], groups: Sequence[Group]) -> None:
    """Refuse a name that is none of the groups', where they are meant to be compared by name."""
    known, names = {folded(one.name or ""): one.name for one in groups}, list(names)
    unknown = [name for name in names if folded(name) not in (*known, OTHER)]
    meant = any(one.marked for one in groups) or any(folded(name) in known for name in names)
    if unknown and meant and "" not in known:
        listed = ", ".join(map(repr, known.values()))
        raise InputError(
            f"no group is called {unknown[0]!r}; give {listed}, or {OTHER!r} for any other kind"
        )


def match(
    groups: Sequence[Group], legend: Legend, counts: Mapping[tuple[int, int], int], notes: list[str]
) -> Match:
    """For groups of one model. `counts` has the pixels of each pair of a kind and a group."""
    from scipy.optimize import linear_sum_assignment

    kinds, way = _tied(groups, legend)
    present, ways = {kind for kind, _ in counts}, {way} if kinds else set()
    free = [one.id for one in groups if not (one.marked or one.id in kinds)]
    if any(one.marked for one in groups) and (
        not kinds or (way == "id" and not present & {*kinds})
    ):
        notes.append(
            WarningNote(
                "the truth shares no name, paint or id with the marked groups, so they are "
                "matched by overlap, which would hide two that are exchanged"
            )
        )
        kinds, ways, free = {}, set(), [one.id for one in groups]
    others = {kind for kind, name in legend.names.items() if folded(name) == OTHER}
    left = sorted(present - {*kinds.values()} - others)
    table = np.array([[counts.get((kind, one), 0) for one in free] for kind in left], float)
    if table.size:
        pairs = zip(*linear_sum_assignment(table, maximize=True), strict=True)
        kinds |= {free[column]: left[row] for row, column in pairs if table[row, column]}
        ways.add("overlap")
    return Match(kinds, ways)


def _tied(groups: Sequence[Group], legend: Legend) -> tuple[dict[int, int], str]:
    if legend.names:
        ids = {folded(name): kind for kind, name in legend.names.items()}
        names = {one.id: folded(one.name) for one in groups if one.name}
        return {one: ids[name] for one, name in names.items() if name in ids}, "name"
    if legend.colours:
        paints = {one.id: one.paint for one in groups if one.paint}
        table = matching(paints, legend.colours)
        return {one: int(table[one]) for one in paints if table[one]}, "paint"
    return {one.id: one.id for one in groups if one.marked}, "id"
