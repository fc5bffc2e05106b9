"""Lay out one confusion table for many pictures, whose groups may have other ids in each."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dpseg.accuracy.matching import check_names, match
from dpseg.accuracy.results import Group, Result
from dpseg.errors import InputError, WarningNote
from dpseg.groups.marks.marks import Legend
from dpseg.report.pictures import false_colours

_WAYS = {
    "name": "by name",
    "paint": "by the colour of their paint",
    "id": "by id",
    "overlap": "one to one, so that most pixels agree",
}
Counts = Counter[tuple[int, int]]  # Pixels, by the id of their kind in the truth and their group's


class Row(NamedTuple):
    """A line of the confusion table: a kind of the truth, a group, or the two together."""

    id: int | None
    name: str | None
    truth: int | str | None


class Rows:
    """The lines of the confusion table. Tables of ids lead to a line's number from 1."""

    def __init__(
        self, results: Sequence[Result], counts: Sequence[Counts], legend: Legend, notes: list[str]
    ) -> None:
        by_model, groups = defaultdict[int, Counts](Counter), dict[int, tuple[Group, ...]]()
        for result, own in zip(results, counts, strict=True):
            by_model[result.model].update(own)
            groups[result.model] = result.groups
        try:
            check_names(legend.names.values(), [one for some in groups.values() for one in some])
        except InputError as error:
            raise InputError(f"--truth: {error}") from None
        matches = {
            model: match(groups[model], legend, own, notes) for model, own in by_model.items()
        }
        self.one_model = len(matches) == 1
        ways = [text for way, text in _WAYS.items() if any(way in m.ways for m in matches.values())]
        self.method = "Groups are matched to the truth's kinds " + ", or else ".join(ways)
        self.method += "." if self.one_model else ", for each model apart; ids are the truth's."

        present = {kind for own in by_model.values() for kind, _ in own}
        if len(present) == 1 and not (legend.names or legend.colours):
            notes.append(WarningNote("the truth has only one kind; its 0 means not labelled"))
        labels: dict[int, Any] = legend.colours | legend.names
        kinds = {
            kind: Row(
                None if self.one_model else kind, legend.names.get(kind), labels.get(kind, kind)
            )
            for kind in present.union(*(one.kinds.values() for one in matches.values()))
        }
        for model, found in matches.items():
            for group in (one for one in groups[model] if one.id in found.kinds):
                row = kinds[kind := found.kinds[group.id]]
                if self.one_model:
                    kinds[kind] = row._replace(id=group.id, name=group.name or row.name)
                elif group.marked and not row.name:
                    kinds[kind] = row._replace(name=group.name)

        def row_of(model: int, group: Group) -> Row:
            if group.id in matches[model].kinds:
                return kinds[matches[model].kinds[group.id]]
            if self.one_model:
                return Row(group.id, group.name, None)
            return Row(None, (group.marked and group.name) or "unmatched", None)

        each = {model: {g.id: row_of(model, g) for g in some} for model, some in groups.items()}
        every = {*kinds.values()}.union(*(own.values() for own in each.values()))
        self.rows = sorted(every, key=lambda r: (r.id is None, r.id, r.truth is None, str(r)))
        self.colours = false_colours(len(self.rows))
        self._numbers, self._groups = {row: n for n, row in enumerate(self.rows, 1)}, each
        self.of_kinds = self._table(kinds)

    def of_groups(self, result: Result) -> np.ndarray:
        return self._table(self._groups[result.model])

    def groups_in(self, result: Result) -> list[int | None]:
        """For each line, the id that its group has in this picture, if just one belongs to it."""
        own = self._groups[result.model]
        each = ([group for group in own if own[group] == row] for row in self.rows)
        return [some[0] if len(some) == 1 else None for some in each]

    def confusion(self, result: Result, counts: Counts) -> np.ndarray:
        table, of_groups = np.zeros((len(self.rows),) * 2, np.int64), self.of_groups(result)
        for (kind, group), pixels in counts.items():
            table[self.of_kinds[kind] - 1, of_groups[group] - 1] += pixels
        return table

    def _table(self, rows: dict[int, Row]) -> np.ndarray:
        table = np.zeros(max(rows) + 1, np.uint16)
        table[list(rows)] = [self._numbers[row] for row in rows.values()]
        return table
