"""Compare the groups of each picture with a truth, pixel by pixel.

A first pass counts pairs of ids, from which the groups are matched. A second draws the errors.
Only the counts are kept in between.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpseg.accuracy.confusion import Counts, Row, Rows
from dpseg.accuracy.matching import folded
from dpseg.accuracy.pictures import ErrorPictures
from dpseg.accuracy.results import Result
from dpseg.accuracy.scores import adjusted_rand_index, contingency, kind_scores, ratio
from dpseg.arrays import hex_of
from dpseg.errors import InputError
from dpseg.groups.marks import read_marks
from dpseg.groups.marks.marks import LARGEST_ID, Legend
from dpseg.image import Picture
from dpseg.report.folder import Record


class _Read(NamedTuple):
    picture: Picture
    groups: np.ndarray
    truth: np.ndarray  # 0 where nothing is compared
    legend: Legend
    left_out: Counter[str]  # The truth's pixels, by why


def compare_groups(
    pairs: Sequence[tuple[Result, Any]],
    field: str | None,
    errors: ErrorPictures,
    notes: list[str],
    advance: Callable[[], None],
) -> Record:
    """Each result comes with its truth, as `read_marks` takes it."""
    compared, legends, counts, left_out = list[tuple[Result, Any]](), [], [], Counter[str]()
    spellings = dict[str, str]()
    for result, truth in pairs:
        read = _read(result, truth, field, spellings, notes, len(pairs) > 1)
        left_out += read.left_out
        cells = zip(*(col.tolist() for col in contingency(read.truth, read.groups)), strict=True)
        if own := Counter({(kind, group): n for kind, group, n in cells if kind}):
            compared.append((result, truth))
            legends.append(read.legend)
            counts.append(own)
        advance()
    notes += [f"{n:,} pixels of the truth are left out, since {why}" for why, n in left_out.items()]
    if not compared:
        why = " or ".join(left_out) or "it labels none"
        raise InputError(f"--truth: no pixel is left to compare, since {why}")
    if len({bool(one.names) for one in legends}) > 1:
        raise InputError("--truth: some files name their kinds, and some do not")
    legend, results = Legend.shared(legends), [result for result, _ in compared]
    tables = [one.table(legend) for one in legends]
    counts = [_renumbered(own, table) for own, table in zip(counts, tables, strict=True)]
    rows = Rows(results, counts, legend, notes)

    pooled, pictures = np.zeros((len(rows.rows),) * 2, np.int64), list[Record]()
    for (result, truth), own, table in zip(compared, counts, tables, strict=True):
        read, confusion = (
            _read(result, truth, field, spellings, [], True),
            rows.confusion(result, own),
        )
        true = rows.of_kinds[read.truth if table is None else table[read.truth]]
        wrong = true * (true != rows.of_groups(result)[read.groups])
        scores: Record = _scores(confusion, rows.rows) | {"adjusted_rand_index": _rand_index(own)}
        drawn = errors.add(result, read.picture, wrong, true > 0, rows.colours, scores["accuracy"])
        for line, group in zip(scores["groups"], rows.groups_in(result), strict=True):
            line["group"] = group
        pictures.append({"input": result.input, "folder": result.name, "errors": drawn} | scores)
        pooled += confusion
        advance()
    index = float(np.mean([one["adjusted_rand_index"] for one in pictures]))
    record: Record = _scores(pooled, rows.rows) | {
        "adjusted_rand_index": _rand_index(_sum(counts)) if rows.one_model else index,
        "matching": rows.method,
        "pictures": pictures,
    }
    for line, colour in zip(record["groups"], rows.colours, strict=True):
        line["error_colour"] = hex_of(colour)
    return record


def _read(
    result: Result,
    truth: Any,
    field: str | None,
    spellings: dict[str, str],
    notes: list[str],
    one_of_many: bool,
) -> _Read:
    picture, groups = result.picture_or_map(notes), result.map("groups")
    marks = read_marks(truth, picture, empty_ok=one_of_many, field=field, role="truth")
    for note in marks.notes:
        notes.append(type(note)(f"{result.input}: {note.replace('marks: ', 'truth: ')}"))
    ids = marks.ids if marks.names or marks.colours else _joined(result)[marks.ids]
    left_out = Counter[str]()
    unfit = {"they were marked": result.marked(notes, picture), "they hold no data": groups == 0}
    for why, where in unfit.items():
        if where is not None:
            left_out[why] = int(np.count_nonzero(ids[where]))
            ids = ids * ~where
    names = {kind: spellings.setdefault(folded(name), name) for kind, name in marks.names.items()}
    return _Read(picture, groups, ids, Legend(marks.colours, names), +left_out)


def _joined(result: Result) -> np.ndarray:
    """A table of ids in which marks that `--names` joined have their group's."""
    table = np.arange(LARGEST_ID + 1, dtype=np.uint16)
    names, ids = result.settings["names"] or [], {g.name: g.id for g in result.groups if g.marked}
    if all(name in names and names.index(name) + 1 == number for name, number in ids.items()):
        table[1 : len(names) + 1] = [ids.get(name, own) for own, name in enumerate(names, 1)]
    return table


def _renumbered(counts: Counts, table: np.ndarray | None) -> Counts:
    if table is None:
        return counts
    return _sum([Counter({(int(table[kind]), group): n}) for (kind, group), n in counts.items()])


def _sum(some: Sequence[Counts]) -> Counts:
    total: Counts = Counter()
    for counts in some:
        total.update(counts)
    return total


def _rand_index(counts: Counts) -> float:
    rows, columns = (np.unique(ids, return_inverse=True)[1] for ids in zip(*counts, strict=True))
    table = np.zeros((rows.max() + 1, columns.max() + 1), np.int64)
    table[rows, columns] = list(counts.values())
    return adjusted_rand_index(table)


def _scores(confusion: np.ndarray, rows: Sequence[Row]) -> Record:
    return {
        "accuracy": ratio(confusion.trace(), confusion.sum()),
        "pixels": int(confusion.sum()),
        "groups": [r._asdict() | one for r, one in zip(rows, kind_scores(confusion), strict=True)],
        "confusion": confusion.tolist(),
    }
