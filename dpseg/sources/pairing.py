"""Pair each input with its own file in a folder of masks, marks or truths."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dpseg.errors import InputError, SettingError
from dpseg.sources.names import IMAGE_SUFFIXES, MARKS, SHAPE_SUFFIXES, identity, stem, suffix


class Named(NamedTuple):
    """An input, by all that a file may be named after."""

    source: Path
    name: str  # Its stem
    result: Path  # Its results' folder, from the output folder


def paired(
    given: Path | None, inputs: Sequence[Named], flag: str
) -> list[Path | InputError | None]:
    """Each input's file. One file serves all, unless it is no mask and bears one input's name.

    Raises:
        SettingError: If `given` is a folder that pairs with no input.
    """
    painted = flag != "--mask"
    if given is None or not given.is_dir():
        owners = [painted and given is not None and _is_named_for(given, one) for one in inputs]
        return [given if owner or not any(owners) else None for owner in owners]
    pairing = Pairing(given, "marks" if painted else "mask")

    def each(top: bool) -> Iterator[Path | InputError | None]:
        for one in inputs:
            try:
                yield pairing.find(*one, top=top)
            except InputError as error:
                yield error

    found = list(each(top=True))
    if painted:  # Strokes are of one picture, so a file that mirrors an input serves no other.
        taken = set(own := list(each(top=False)))
        found = [its if any_ in taken else any_ for its, any_ in zip(own, found, strict=True)]
    if inputs and not any(found):
        raise SettingError(f"{flag} {given}: no image there has the stem of an input")
    return found


def _is_named_for(marks: Path, one: Named) -> bool:
    if marks.name in MARKS:
        return marks.parent.name == one.result.name
    return stem(marks) == one.name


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
