"""Expand the inputs that a user names into pictures, each with a result folder of its own."""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dpseg.batch.own_files import is_ours
from dpseg.report.folder import ResultFolder, folder_for
from dpseg.sources import Source, gather, suffix
from dpseg.sources.dicom import is_dicom_file
from dpseg.sources.names import CHECK, MARKS, identity, is_folder, is_zarr

_EXTENSIONS_LISTED = 8  # In the note on files that were passed over


class Target(NamedTuple):
    source: Path
    folder: ResultFolder
    name: str  # The source's stem
    parts: tuple[Path, ...] = ()  # The files to read, if `source` only stands for them


class Unusable(NamedTuple):
    source: Path
    cause: str


def plan(
    inputs: Iterable[Path],
    out: Path,
    *,
    join: str | None = None,
    stack: bool = False,
    apart: Sequence[Path] = (),
    note: Callable[[str], object] = id,
) -> tuple[list[Target], list[Unusable]]:
    """Files go directly under `out`, and folders are mirrored there. No picture is listed twice.

    Args:
        apart: Files and folders, such as those of masks, that a search does not take.
        note: Is given each remark on the files.
    """
    inputs, unusable = list(inputs), list[Unusable]()
    files = [path for path in inputs if not is_folder(path)]
    named = gather(files, join=join, stack=stack, named=True)
    by_path = {source.path: source for source in named.sources}
    found, hints, passed_over = list[tuple[Source, Path]](), list(named.hints), Counter[str]()
    for given in dict.fromkeys(inputs):
        if given in by_path:
            found.append((by_path[given], out))
        elif is_folder(given):
            before = len(found)
            for here, paths in _search(given, out, apart, unusable):
                some, mirror = gather(paths, join=join, stack=stack), out / here.relative_to(given)
                for source in some.sources:  # A joined folder's results take the place of its own.
                    joined = source.path == here and here != given
                    found.append((source, mirror.parent if joined else mirror))
                hints += some.hints
                passed_over.update(map(suffix, some.passed_over))
            if len(found) == before and not any(bad.source == given for bad in unusable):
                unusable.append(Unusable(given, "no images in this folder"))
    for hint in [*dict.fromkeys(hints), *_counted(passed_over)]:
        note(hint)

    targets, taken = dict[Path, Target](), set[str]()
    for (path, name, parts), parent in found:
        if identity(path) not in targets:
            former = _former_name(parts, parent, name)
            folder = folder_for(path, parent, taken, former or name)
            targets[identity(path)] = Target(path, folder, name, parts)
    return list(targets.values()), unusable


def _former_name(parts: tuple[Path, ...], parent: Path, name: str) -> str | None:
    """Of a DICOM series' results, if it has changed as other series came or went beside it."""
    if len(parts) < 2 or not is_dicom_file(parts[0]) or (parent / name).is_dir():
        return None
    bare, files = re.sub(r"-series-\d+$", "", name), {str(identity(part)) for part in parts}
    for path in [parent / bare, *parent.glob(f"{glob.escape(bare)}-series-*")]:
        if ((ResultFolder(path).manifest() or {}).get("source") or {}).get("path") in files:
            return path.name
    return None


def _search(
    root: Path, out: Path, apart: Sequence[Path], unusable: list[Unusable]
) -> Iterator[tuple[Path, list[Path]]]:
    """Each folder with its files, in order of name, but for hidden ones and dpseg's own."""

    def report(error: OSError) -> None:
        unusable.append(Unusable(Path(error.filename), error.strerror or "cannot be listed"))

    ours: set[Path] = set()
    top, results = root.resolve(), out.resolve()
    visited = {top, *(path.resolve() for path in apart)}
    for place, folders, names in os.walk(root, onerror=report, followlinks=True):
        here, real = Path(place), Path(place).resolve()
        if written := ResultFolder(here).files():
            ours.update(here / name for name in (*written, "summary.json"))
        if here != root and (written or real.is_relative_to(results)):
            ours.update(here / name for name in MARKS)
        stores = {name for name in folders if is_zarr(here / name)}
        folders[:] = set(folders) - stores
        paths = (here / name for name in sorted([*names, *stores]) if name[0] != ".")
        yield here, [p for p in paths if not (p in ours or real / p.name in visited or is_ours(p))]
        # Links are followed, but no folder is entered twice, and none above the root.
        candidates, folders[:] = sorted(folders, key=lambda n: ((here / n).is_symlink(), n)), []
        for name in candidates:
            real = (here / name).resolve()
            hidden = name[0] == "." or name == CHECK
            if not hidden and real not in visited and not top.is_relative_to(real):
                visited.add(real)
                folders.append(name)


def _counted(extensions: Counter[str]) -> Iterator[str]:
    if total := extensions.total():
        common = extensions.most_common(_EXTENSIONS_LISTED)
        kinds = [f"{count:,} {extension or 'without an extension'}" for extension, count in common]
        kinds += ["…"] * (len(extensions) > len(common))
        what = "file that is not an image" if total == 1 else "files that are not images"
        yield f"passed over {total:,} {what}: {', '.join(kinds)}"
