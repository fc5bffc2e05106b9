"""Digests of files, by which a later run knows whether they have changed."""

import functools
import hashlib
import os
from pathlib import Path


def digest(path: Path) -> str | None:
    """The SHA-256 of a file. None if there is no such file; its reader will say so."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a name that is too long)
        return None
    return _digest(path, version(path))


def version(path: Path) -> tuple[int, ...]:
    """A key under which to remember a file, which changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns


@functools.lru_cache(16)  # A batch's model and mask are read once.
def _digest(path: Path, version: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
