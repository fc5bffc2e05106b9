"""The files that stand beside the images' folders: the shared palette, its shares, the index."""

import csv
import io
import os
import re
from pathlib import Path

from dpseg.errors import InputError
from dpseg.report.folder import Record, replace_file
from dpseg.report.tables import as_csv, inert

PALETTE, SHARES, GROUP_SHARES = "palette.json", "shares.csv", "group-shares.csv"
_INDEXES = ("index.html", "dpseg-index.html")

_OPENINGS = {
    PALETTE: rb'\{"kind":"dpseg model"',
    SHARES: rb"input(,class_\d+)+\n",
    GROUP_SHARES: rb"input(,group_\d+)+\n",
}


def check_ours(out: Path) -> None:
    """Refuse to start if a shared palette's names are taken by files that dpseg did not write."""
    for name in (PALETTE, SHARES):
        if _stored(out / name) is None:
            raise InputError(f"{out / name} is in the way; move it, or choose another -o")


def write_palette(out: Path, text: str) -> None:
    if _stored(out / PALETTE) != text:
        for name in (SHARES, GROUP_SHARES):
            if _stored(out / name):
                (out / name).unlink(missing_ok=True)  # Its columns are another palette's.
        replace_file(out / PALETTE, text)


def write_shares(out: Path, records: list[Record]) -> None:
    replace_file(out / SHARES, as_csv(*_table(records, "classes", "class")))


def write_group_shares(out: Path, records: list[Record], *, adding: bool) -> str | None:
    """With `adding`, other images' rows stay. Returns a note if the name is a user's."""
    stored = _stored(out / GROUP_SHARES)
    if stored is None:
        return f"{out / GROUP_SHARES} is not dpseg's, so the groups' shares are only in the records"
    header, rows = _table(records, "groups", "group")
    old = list(csv.reader(io.StringIO(stored, newline="")))
    if adding and old[:1] == [header]:
        rows = sorted(
            {row[0]: row for row in [*filter(None, old[1:]), *rows]}.values(),
            key=lambda row: Path(row[0]),
        )
    replace_file(out / GROUP_SHARES, as_csv(header, rows))
    return None


def write_index(out: Path, records: list[Record], *, shared: bool) -> Path:
    """The folder's page, under a second name if the first is a user's."""
    from dpseg.report.page.index import index_html, is_ours

    for path in (out / name for name in _INDEXES):
        if not os.path.lexists(path) or is_ours(path):
            replace_file(path, index_html(records, out, shared))
            return path
    raise InputError(f"{path} is in the way; move it, or choose another -o")


def _table(records: list[Record], key: str, word: str) -> tuple[list[str], list[list]]:
    """A row for each image, and a column for each class or group."""
    header = ["input", *(f"{word}_{one['id']}" for one in records[0][key])]
    return header, [[inert(r["input"]), *(one["share"] for one in r[key])] for r in records]


def _stored(path: Path) -> str | None:
    """The text of one of our files; empty if there is none, and None if it is not ours."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return ""
    except IsADirectoryError:
        return None
    ours = re.match(_OPENINGS[path.name], content)
    return content.decode("utf-8", "surrogateescape") if ours else None
