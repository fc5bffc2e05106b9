"""Pair each input with its own file in a folder of masks or marks."""

import os
from collections import defaultdict
from pathlib import Path

from dpseg.errors import InputError
from dpseg.sources.names import IMAGE_SUFFIXES, SHAPE_SUFFIXES, identity, stem, suffix


class Pairing:
    """The files of a folder that mirrors the inputs' folders, or holds them all side by side.

    It may also be an output folder, in which `dpseg mark` has saved marks beside each result.
    """

    def __init__(self, folder: Path, role: str) -> None:
        """`role` is "mask" or "marks", which is also what such a file is called in a result."""
        self._folder, self._role = folder, role
        self._suffixes = IMAGE_SUFFIXES | SHAPE_SUFFIXES if role == "marks" else IMAGE_SUFFIXES
        self._listings: dict[Path, dict[str, list[Path]]] = {}

    def find(self, source: Path, name: str, result: Path, *, top: bool = True) -> Path | None:
        """For an input with this stem, whose results go to the relative folder `result`.

        With `top`, a file at the top of the folder serves an input in a subfolder too.

        Raises InputError if several files have the stem, and none has the input's whole name.
        """
        for extension in ("png", "tif"):
            if os.path.isfile(path := self._folder / result / f"{self._role}.{extension}"):  # noqa: PTH113
                return path
        for place in (self._folder / result.parent, self._folder)[: 1 + top]:
            found = self._listing(place).get(name, [])
            found = [path for path in found if identity(path) != identity(source)]
            found = [path for path in found if path.name == source.name] or found
            if len(found) > 1:
                raise InputError(f"both {found[0]} and {found[1]} have its stem; keep one")
            if found:
                return found[0]
        return None

    def _listing(self, place: Path) -> dict[str, list[Path]]:
        if place not in self._listings:
            self._listings[place] = defaultdict(list)
            for path in sorted(place.iterdir()) if place.is_dir() else ():
                if suffix(path) in self._suffixes:
                    self._listings[place][stem(path)].append(path)
        return self._listings[place]
