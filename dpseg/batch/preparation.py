"""Turn targets into jobs, each with its own mask and marks, and refuse what would lose a file."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from dpseg.batch.inputs import Target, Unusable
from dpseg.batch.jobs import Job
from dpseg.batch.output_folder import PALETTE, is_ours
from dpseg.errors import InputError, SettingError
from dpseg.report.folder import MODEL, ResultFolder
from dpseg.report.protect import endangered, refusal
from dpseg.settings.recipe import Recipe
from dpseg.sources.names import MARKS, stem
from dpseg.sources.pairing import Pairing

_UNMARKED = (
    "it has no marks, so its groups are automatic; with --shared-palette, the other images' "
    "marks serve it too"
)


def prepare(
    targets: list[Target], recipe: Recipe, out: Path, *, shared: bool = False
) -> tuple[list[Job], list[Unusable]]:
    """`recipe` has the mask and the marks as they were given, a file or a folder.

    With `shared`, all will have one model, so the marks on some images serve the others.

    Raises:
        SettingError: If a folder pairs with no input, or the run would replace a file it reads.
    """
    masks = _paired(recipe.mask, targets, out, "--mask")
    marks = _paired(recipe.marks, targets, out, "--marks")
    pairs = zip(targets, marks, strict=True)
    namesakes = Counter(
        own for one, own in pairs if isinstance(own, Path) and stem(own) == one.name
    )
    jobs, unusable = [], []
    for target, mask, own in zip(targets, masks, marks, strict=True):
        if recipe.mask and mask is None:
            mask = InputError(f"--mask {recipe.mask} has no image named {target.name}")
        if isinstance(mask, InputError) or isinstance(own, InputError):
            unusable.append(
                Unusable(target.source, str(mask if isinstance(mask, InputError) else own))
            )
        else:
            its = replace(recipe, mask=mask, marks=own)
            if recipe.marks and not (own or shared or recipe.model):
                its = replace(its, warnings=(_UNMARKED,))
            elif own and stem(own) == target.name and namesakes[own] > 1:
                warning = f"{own} is named for several inputs, and is taken as the marks of each"
                its = replace(its, warnings=(warning,))
            jobs.append(Job(target.source, target.folder.path, its, target.name, target.parts))
    _check_kept(jobs, out)
    return jobs, unusable


def _paired(
    given: Path | None, targets: list[Target], out: Path, flag: str
) -> list[Path | InputError | None]:
    """Each target's file. One file serves all, unless it is marks that bear one input's name."""
    painted = flag == "--marks"
    if given is None or not given.is_dir():
        owners = [painted and given is not None and _is_named_for(given, one) for one in targets]
        return [given if owner or not any(owners) else None for owner in owners]
    pairing = Pairing(given, flag.removeprefix("--"))
    found = list(_each(pairing, targets, out, top=True))
    if painted:  # Strokes are of one picture, so a file that mirrors an input serves no other.
        own = list(_each(pairing, targets, out, top=False))
        taken = set(own)
        found = [its if any_ in taken else any_ for its, any_ in zip(own, found, strict=True)]
    if targets and not any(found):
        raise SettingError(f"{flag} {given}: no image there has the stem of an input")
    return found


def _each(
    pairing: Pairing, targets: list[Target], out: Path, top: bool
) -> Iterator[Path | InputError | None]:
    for target in targets:
        try:
            yield pairing.find(
                target.source, target.name, target.folder.path.relative_to(out), top=top
            )
        except InputError as error:
            yield error


def _is_named_for(marks: Path, target: Target) -> bool:
    if marks.name in MARKS:
        return marks.parent.name == target.folder.path.name
    return stem(marks) == target.name


def _check_kept(jobs: list[Job], out: Path) -> None:
    """A result's model may be read while it is replaced, since its job then keeps that file."""
    files = {path: "" for job in jobs for path in job.parts or [job.source]}
    for job in jobs:
        files |= {path: f"--{name} " for name, path in job.recipe.paths().items() if path}
    for file, folder in endangered(files, [ResultFolder(job.folder) for job in jobs]):
        if not (files[file] == "--model " and file.resolve().name == MODEL):
            raise SettingError(files[file] + refusal(file, folder.path))
    for file, flag in files.items():
        real = Path(os.path.realpath(file))
        if real.name != PALETTE and is_ours(real) and real.is_relative_to(out.resolve()):
            raise SettingError(flag + refusal(file, out))
