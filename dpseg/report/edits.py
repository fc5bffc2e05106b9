"""Notice that a result's tables have been edited, and keep the edits from being overwritten."""

import itertools
import os
import re
import shutil
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dpseg.sources.digests import digest

OBJECTS = "objects.csv"
_COLUMNS = rb"id,(frame,)?x,y,(z,)?pixels,\w+,unit,(mean_\w+,)*touches_edge,[a-z_,]+,solidity\n"


def table_digests(folder: Path, files: Iterable[str]) -> dict[str, str | None]:
    """A record's `digests`."""
    return {name: digest(folder / name) for name in files if name.endswith(".csv")}


def edited(folder: Path, record: Mapping[str, Any]) -> list[str]:
    """The tables that somebody has changed since they were written with this record."""
    if "digests" in record:
        written = record["digests"].items()
        return [name for name, then in written if digest(folder / name) not in (then, None)]
    # Older records have no digests, but the table of objects has a known form.
    with suppress(OSError, KeyError, TypeError), (folder / OBJECTS).open("rb") as file:
        header = file.readline()
        expected = Counter({header.count(b","): record["objects"]["count"]})
        rows = Counter(line.count(b",") if line[-2:] != b"\r\n" else 0 for line in file)
        return [] if re.fullmatch(_COLUMNS, header) and rows == expected else [OBJECTS]
    return []


def keep_edits(folder: Path, record: Mapping[str, Any]) -> list[str]:
    """Copy each table that was edited to a name that is the user's. Returns notes."""
    notes = []
    for path in (folder / name for name in edited(folder, record)):
        shutil.copy2(path, kept := place_for_edits(path))
        notes.append(f"{path.name} had been edited, so that version is kept as {kept.name}")
    return notes


def place_for_edits(path: Path) -> Path:
    """A free name beside a file: NAME-edited, NAME-edited-2, and so on."""
    names = (f"{path.stem}-edited" + f"-{n}" * (n > 1) for n in itertools.count(1))
    return next(one for one in map(path.with_stem, names) if not os.path.lexists(one))
