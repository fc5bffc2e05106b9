"""Which of the files that cover a whole output folder are ours. A user's is never touched."""

import csv
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from dpseg.report.edits import OBJECTS
from dpseg.report.folder import Content, encoded, replace_file

PALETTE, SHARES, GROUP_SHARES = "palette.json", "shares.csv", "group-shares.csv"
RESULTS, SIZES, INDEX = "results.csv", "object-sizes.png", "index.html"
OBJECT_SUMMARY, POSITIVE = "object-summary.csv", "object-positive.png"
SIGNATURE = "Written by dpseg"
_SIGNED_PNG = rb"(?s)\x89PNG.{1,80}Software\x00" + SIGNATURE.encode()
# How each of our files begins. The index carries a seal instead.
_OPENINGS = {
    PALETTE: rb'\{"kind":"dpseg model"',
    SHARES: rb"input(,class_\d+)+\n",
    GROUP_SHARES: rb"input(,group_\d+)+\n",
    RESULTS: rb"input,group,name,hex,share,[a-z_,]+,objects,folder(,note)?(,warnings[\w,]*)?\n",
    OBJECTS: rb"input,id,[a-z_,0-9]+,solidity,folder[\w,]*\n",
    OBJECT_SUMMARY: rb"input,count,density,density_per,covered,d10,d50,d90,unit,folder[,\n]",
    SIZES: _SIGNED_PNG,
    POSITIVE: _SIGNED_PNG,
}
_OPENING_BYTES = 1 << 20  # How much of a file is read to tell whether it is ours
SECOND_NAME = "dpseg-"  # Put before the name of one of these if a user's file has the first
_RENAMED = (RESULTS, OBJECTS, OBJECT_SUMMARY, SIZES, POSITIVE, INDEX)


@dataclass(frozen=True)
class OwnFiles:
    path: Path

    def place(self, name: str) -> Path | None:
        """Where a file of ours is or would go; None if the user's files have taken its names."""
        paths = [self.path / name] + [self.path / (SECOND_NAME + name)] * (name in _RENAMED)
        free = (path for path in paths if not os.path.lexists(path))
        return next(filter(is_ours, paths), None) or next(free, None)

    def has(self, name: str) -> bool:
        return (path := self.place(name)) is not None and path.exists()

    def _listed(self, name: str = RESULTS) -> Iterator[dict[str, str]]:
        """The rows of one of our tables as it stands."""
        with suppress(OSError, csv.Error):
            if table := self.place(name):
                with table.open(encoding="utf-8", errors="surrogateescape", newline="") as file:
                    yield from csv.DictReader(file, restval="")

    def _put(self, name: str, content: Content | None, notes: list[str]) -> bool:
        """Write a file, or remove it if there is no content. Returns whether it was written."""
        if content is None:
            self._remove(name)
            return False
        path = self.place(name)
        if path != self.path / name:
            instead = f"see {path}" if path else "it was left as it is"
            notes.append(f"{self.path / name} is not dpseg's; {instead}")
        if path is None or holds(path, content):
            return False
        replace_file(path, content)
        return True

    def _remove(self, name: str) -> None:
        if (path := self.place(name)) and path.exists():
            path.unlink(missing_ok=True)


def is_ours(path: Path) -> bool:
    """Whether this is a file that dpseg wrote for a whole output folder."""
    name = path.name.removeprefix(SECOND_NAME)
    if (name not in _OPENINGS and name != INDEX) or not os.path.isfile(path):  # noqa: PTH113
        return False
    if name == INDEX:
        from dpseg.report.page import index

        return index.is_ours(path)
    with suppress(OSError), path.open("rb") as file:
        return re.match(_OPENINGS[name], file.read(_OPENING_BYTES)) is not None
    return False


def holds(path: Path, content: Content) -> bool:
    with suppress(FileNotFoundError), path.open("rb") as file:
        return all(file.read(len(part)) == part for part in encoded(content)) and not file.read(1)
    return False
