"""A check's record in words and rounded figures, for the terminal and the page."""

from collections.abc import Callable

from dpseg.phrases import counted, rounded
from dpseg.report.folder import Record

Table = list[list[str]]  # The first row is the header.

COVERS = (
    "The intervals cover the chance of which points were drawn. They do not cover other specimens, "
    "or the labeller's own mistakes."
)


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"


def signed(share: float | None) -> str:
    return "–" if share is None else f"{round(share, 3) + 0:+.1%}"


def score(value: float | None) -> str:
    return "–" if value is None else f"{value:.3f}"


def title_of(group: Record) -> str:
    number = None if group["id"] is None else f"Group {group['id']}"
    return str(group["name"] or number or f"Truth {group['truth']}")


def main_table(record: Record) -> Table:
    if objects := record["objects"]:
        return [_OBJECTS, _object_cells(objects)]
    groups = record["groups"]
    columns: dict[str, Callable[[Record], str]] = {"Group": title_of}
    if record["method"] == "points":
        columns["Share (95% interval)"] = lambda g: _with_interval(g, "share", percent)
        for key in ("hectares", "area", "volume"):
            if key in groups[0]:
                heading = key.title() + f", {record['unit']}" * (key != "hectares")
                columns[heading] = lambda g, key=key: _with_interval(g, key, rounded)  # type: ignore[misc]
                break
    else:
        columns["In the truth"] = lambda g: "–" if g["truth"] is None else str(g["truth"])
        columns["True share"] = lambda g: percent(g["share"])
    columns["Mapped"] = lambda g: percent(g["mapped_share"])
    if record["method"] != "points":
        columns["Error"] = lambda g: signed(g["share_error"])
    cells = [
        [cell(g) for cell in columns.values()] + [score(g[key.lower()]) for key in _SCORES]
        for g in groups
    ]
    return [[*columns, *_SCORES], *cells]


def confusion_table(record: Record) -> Table:
    titles = list(map(title_of, record["groups"]))
    cell = percent if record["method"] == "points" else "{:,}".format
    rows = zip(titles, record["confusion"], strict=True)
    return [["Truth \\ map", *titles], *([title, *map(cell, row)] for title, row in rows)]


def pictures_table(record: Record) -> Table:
    """The worst first."""
    if record["objects"]:
        pictures = sorted(record["pictures"], key=lambda one: one["f1"])
        return [["Input", *_OBJECTS], *([one["input"], *_object_cells(one)] for one in pictures)]
    rows = [["Input", "Pixels", "Accuracy", "Largest share error", "Adjusted Rand index"]]
    for one in sorted(record["pictures"], key=lambda one: one["accuracy"]):
        error = percent(max(abs(group["share_error"]) for group in one["groups"]))
        figures = f"{one['pixels']:,}", percent(one["accuracy"]), error
        rows.append([one["input"], *figures, score(one["adjusted_rand_index"])])
    return rows


def sentence(record: Record) -> str:
    """The finding, as it could stand in a report."""
    if objects := record["objects"]:
        return (
            f"In {counted(len(record['pictures']), 'picture')} with "
            f"{counted(objects['true_count'], 'true object')}, {objects['count']:,} were found. "
            f"The mean F1 was {objects['f1']:.3f}, with a match at an overlap above one half."
        )
    accuracy = percent(record["accuracy"])
    if record["method"] == "pixels":
        return (
            f"On {counted(record['pixels'], 'labelled pixel')} in "
            f"{counted(len(record['pictures']), 'picture')}, the accuracy was {accuracy} and the "
            f"adjusted Rand index {record['adjusted_rand_index']:.3f}."
        )
    points = record["points"]
    shares = [f"{title_of(g)} {_with_interval(g, 'share', percent)}" for g in record["groups"]]
    return (
        f"From {counted(points['labelled'], 'labelled point')} in "
        f"{counted(points['pictures'], 'picture')}, stratified by the map, the shares (with 95% "
        f"confidence intervals) were: {', '.join(shares)}. The map's accuracy was "
        f"{_with_interval(record, 'accuracy', percent)}."
    )


def as_lines(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    ]


_SCORES = ["Overlap", "Precision", "Recall"]
_OBJECTS = ["F1", "Precision", "Recall", "Count", "True count", "Count error"]


def _object_cells(scores: Record) -> list[str]:
    counts = f"{scores['count']:,}", f"{scores['true_count']:,}", signed(scores["count_error"])
    return [*(score(scores[key]) for key in ("f1", "precision", "recall")), *counts]


def _with_interval(record: Record, key: str, worded: Callable[[float], str]) -> str:
    low, high = map(worded, record[f"{key}_interval"])
    return f"{worded(record[key])} ({low} to {high})"
