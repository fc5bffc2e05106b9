"""Find the images' results in an output folder."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dpseg.report.folder import MODEL, SUMMARY, Record, ResultFolder
from dpseg.sources.digests import digest
from dpseg.sources.names import inert

_IMAGE_KEYS = {"input", "width", "height", "k", "classes", "notes", "settings", "outputs"}


class Stored(NamedTuple):
    """One image's result, as found on disk."""

    record: Record
    path: Path  # Its folder
    name: str  # The same, from the output folder, as the tables spell it
    note: str = ""  # Why it may no longer describe its input

    def model(self) -> str | None:
        """The digest of the model that labelled it. Older records have only their own copy."""
        return self.record.get("model_digest") or digest(self.path / MODEL)


def stored_in(root: Path) -> Iterator[Stored]:
    """Every image's result in or under a folder, in no order. A table's is passed over."""
    for place, names in walk(root):
        record = ResultFolder(place).record() if SUMMARY in names else None
        if record and _IMAGE_KEYS.issubset(record):
            yield Stored(record, place, inert(place.relative_to(root).as_posix()))


def walk(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Each folder with the names of its files, but for staging folders and a tool's own."""
    for place, folders, names in os.walk(root):
        # A hidden image that was named gets a hidden folder.
        folders[:] = [
            name
            for name in folders
            if name[0] != "." or os.path.isfile(Path(place, name, SUMMARY))  # noqa: PTH113
        ]
        yield Path(place), names
