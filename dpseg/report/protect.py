"""Refuse a run that would replace or remove a file that it reads."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from dpseg.report.folder import SUMMARY, ResultFolder

_DEPTH = 2  # A result's files lie at most this deep in its folder.


def endangered(
    files: Iterable[Path], folders: Iterable[ResultFolder]
) -> Iterator[tuple[Path, ResultFolder]]:
    """Each of the files that is, or links to, part of the result in one of the folders."""
    known = {key: folder for folder in folders if (key := _key(folder.path))}
    for file in files if known else ():
        real = Path(os.path.realpath(file))
        for parent in real.parents[:_DEPTH]:
            if folder := known.get(_key(parent) or ()):
                written = {name.casefold() for name in (*folder.files(), SUMMARY)}
                if real.relative_to(parent).as_posix().casefold() in written and real.exists():
                    yield file, folder


def refusal(file: Path, folder: Path) -> str:
    return (
        f"{file} is among the results in {folder}, which this run would replace; "
        "copy it elsewhere, or choose another -o"
    )


def _key(folder: Path) -> tuple[int, ...] | None:
    """One value for a folder, however its path is spelt."""
    with suppress(OSError):
        status = folder.stat()
        return status.st_dev, status.st_ino
    return None
