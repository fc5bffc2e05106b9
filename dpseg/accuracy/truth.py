"""Check an output folder against a truth of any kind, and publish the report."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from dpseg.accuracy.folder import CheckFolder
from dpseg.accuracy.groups import compare_groups
from dpseg.accuracy.objects import compare_objects
from dpseg.accuracy.pictures import ErrorPictures
from dpseg.accuracy.points import files
from dpseg.accuracy.points.survey import check_points
from dpseg.accuracy.report import write_report
from dpseg.accuracy.results import Result, results_in
from dpseg.errors import InputError, SettingError
from dpseg.report.folder import Record
from dpseg.settings.recipe import as_path
from dpseg.sources.pairing import paired


def check_truth(
    out: Path,
    truth: Any,
    objects: bool = False,
    field: str | None = None,
    bar: Callable[[int], AbstractContextManager[None]] = lambda steps: nullcontext(),
    advance: Callable[[], None] = lambda: None,
) -> Record:
    """`bar` is told how many times `advance` will be called within it."""
    notes, path = list[str](), Path(truth) if isinstance(truth, str | os.PathLike) else None
    results, folder = results_in(out, "objects" if objects else "groups", notes), CheckFolder(out)
    if path and not os.path.exists(path):  # noqa: PTH110 (Path's raises for a name that is too long)
        raise InputError(f"--truth {path}: no such file or folder")
    if path and files.holds_points(path):
        if objects:
            raise SettingError(f"--objects needs an outline of each object, but {path} has points")
        return check_points(folder, results, path, notes)
    pairs, about = _pairs(results, truth, path, notes), {"truth": str(as_path(truth))}
    with folder.writing("report", notes) as staged, bar(len(pairs) * (1 if objects else 2)):
        errors = ErrorPictures(staged)
        if objects:
            found = {"method": "objects"} | compare_objects(pairs, errors, notes, advance)
        else:
            found = {"method": "pixels"} | compare_groups(pairs, field, errors, notes, advance)
        record, told = write_report(staged, folder, about | found, notes, errors.worst), len(notes)
    return record | {"notes": record["notes"] + notes[told:]}


def _pairs(
    results: list[Result], truth: Any, path: Path | None, notes: list[str]
) -> list[tuple[Result, Any]]:
    try:
        each = paired(path, [one.named for one in results], "--truth")
    except SettingError as error:
        raise InputError(str(error)) from None
    pairs = []
    for result, own in zip(results, each, strict=True):
        if isinstance(own, InputError):
            raise InputError(f"--truth for {result.input}: {own}")
        if own or not path:
            pairs.append((result, own or truth))
    if len(pairs) < len(results):
        notes.append(f"{len(results) - len(pairs):,} of {len(results):,} pictures have no truth")
    elif len(pairs) > 1 and not (path and path.is_dir()):
        notes.append("the truth is named for no input, so it is taken as the truth of each")
    return pairs
