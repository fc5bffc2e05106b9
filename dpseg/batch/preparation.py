"""Turn targets into jobs, each with its own mask and marks, and refuse what would lose a file."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

from dpseg.batch.inputs import Target, Unusable
from dpseg.batch.jobs import Job
from dpseg.batch.own_files import PALETTE, is_ours
from dpseg.errors import InputError, SettingError
from dpseg.report.folder import MODEL, ResultFolder
from dpseg.report.protect import endangered, refusal
from dpseg.settings.recipe import Recipe
from dpseg.sources.names import stem
from dpseg.sources.pairing import Named, paired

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
    inputs = [Named(one.source, one.name, one.folder.path.relative_to(out)) for one in targets]
    masks, marks = paired(recipe.mask, inputs, "--mask"), paired(recipe.marks, inputs, "--marks")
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
