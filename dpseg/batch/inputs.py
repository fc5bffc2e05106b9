"""From the inputs that a user names to images, each with a result folder of its own."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from dpseg.report.folder import ResultFolder, folder_for, identity
from dpseg.suffixes import IMAGE_SUFFIXES


class Target(NamedTuple):
    source: Path
    folder: ResultFolder


class Unusable(NamedTuple):
    source: Path
    cause: str


def plan(inputs: Iterable[Path], out: Path) -> tuple[list[Target], list[Unusable]]:
    """Files go directly under `out`, and folders are mirrored there. No image is listed twice."""
    targets: dict[Path, Target] = {}
    unusable: list[Unusable] = []
    taken: set[str] = set()
    for given in inputs:
        is_folder = os.path.isdir(given)  # noqa: PTH112 (Path's raises for a name that is too long)
        found = list(_images_in(given, unusable)) if is_folder else [given]
        if not found and not any(bad.source == given for bad in unusable):
            unusable.append(Unusable(given, "no images in this folder"))
        for source in found:
            if identity(source) not in targets:
                parent = out / source.parent.relative_to(given) if is_folder else out
                targets[identity(source)] = Target(source, folder_for(source, parent, taken))
    return list(targets.values()), unusable


def _images_in(root: Path, unusable: list[Unusable]) -> Iterator[Path]:
    """In order of name, passing over hidden files, other kinds of file and dpseg's own."""

    def report(error: OSError) -> None:
        unusable.append(Unusable(Path(error.filename), error.strerror or "cannot be listed"))

    ours: set[Path] = set()
    visited = {root.resolve()}
    for place, folders, names in os.walk(root, onerror=report, followlinks=True):
        here = Path(place)
        ours.update(here / name for name in ResultFolder(here).files())
        for name in sorted(names):
            path = here / name
            if name[0] != "." and path.suffix.lower() in IMAGE_SUFFIXES and path not in ours:
                yield path
        # Links are followed, but no folder is entered twice, and none above the root.
        candidates, folders[:] = sorted(folders, key=lambda n: ((here / n).is_symlink(), n)), []
        for name in candidates:
            real = (here / name).resolve()
            if name[0] != "." and real not in visited and not root.resolve().is_relative_to(real):
                visited.add(real)
                folders.append(name)
