"""Describe the work for one image as plain data, which any executor can run anywhere."""

import functools
import hashlib
import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from dpseg import __version__
from dpseg.errors import InputError
from dpseg.report.folder import MODEL, SUMMARY, Record, ResultFolder, TakenError, folder_for
from dpseg.report.protect import endangered, refusal
from dpseg.report.records import located, succeeded
from dpseg.settings.recipe import Recipe
from dpseg.sources import files_of
from dpseg.sources.digests import digest, version

if TYPE_CHECKING:
    import numpy as np

    from dpseg.pipeline.model import Model
    from dpseg.pipeline.reading import Reader

# Stages a job's files, given its fingerprint, and adds to the seconds. Returns the findings.
Tiled = Callable[["Job", Path, str, dict[str, float]], Record]


@dataclass(frozen=True)
class Job:
    source: Path
    folder: Path
    recipe: Recipe
    name: str = ""  # The source's stem
    parts: tuple[Path, ...] = ()  # The files to read, if `source` only stands for them

    def run(
        self, progress: Callable[[int], None] | None = None, tiled: "Tiled | None" = None
    ) -> Record:
        """Segment the image and publish its results, unless they are there already."""
        began, recipe = time.perf_counter(), self.recipe
        source, folder = recipe.base / self.source, ResultFolder(recipe.base / self.folder)
        files = self._files()
        everything = recipe.record() | {"warnings": recipe.warnings, "threshold": recipe.threshold}
        known: Record = {"fingerprint": fingerprint(everything, files)}
        if not recipe.force and (done := folder.finished(source, known["fingerprint"])):
            return self._as_seen_from_here(done) | {"status": "skipped"}
        for file, _ in endangered(files["source"], [folder]):
            raise InputError(refusal(file, self.folder))

        seconds: dict[str, float] = {}
        with folder.staging() as staged:  # Before the work, so that an unwritable -o fails at once.
            if tiled:
                found = tiled(self, staged, known["fingerprint"], seconds)
            else:
                found = self._segment(staged, seconds, progress)
            if recipe.model:
                known["model_digest"] = self._keep_model(folder, staged)
            seconds["total"] = round(time.perf_counter() - began, 3)
            return self._publish(staged, found | known, seconds)

    def _segment(
        self, staged: Path, seconds: dict[str, float], progress: Callable[[int], None] | None
    ) -> Record:
        from dpseg.pipeline import stages
        from dpseg.pipeline.analysis import timed
        from dpseg.pipeline.result import assemble
        from dpseg.report import segmentation

        recipe = self.recipe
        model, reader = saved_model(recipe), self.reader()
        with timed(seconds, "reading"):
            picture, marks = reader.picture_and_marks(model)
        findings = stages.run(
            picture, reader.settings, model, recipe.threads, progress, marks, recipe.threshold
        )
        del picture, marks
        named = self.parts if self.parts and recipe.settings.join else [self.source]
        seconds |= findings.seconds
        result = assemble(findings, recipe, named)
        return segmentation.write(result, staged, self.source, self.folder, seconds)

    def sorted_values(self) -> "np.ndarray":
        """The column that `--positive` names, for the folder's threshold."""
        from dpseg.pipeline import stages

        model, reader = saved_model(self.recipe), self.reader()
        picture, marks = reader.picture_and_marks(model)
        return stages.sorted_values(picture, reader.settings, model, reader.threads, marks)

    def reader(self) -> "Reader":
        from dpseg.pipeline.reading import Reader

        recipe = self.recipe
        mask, marks = (path and recipe.base / path for path in (recipe.mask, recipe.marks))
        settings = recipe.settings
        if settings.weights:
            settings = replace(settings, weights=str(recipe.base / settings.weights))
        return Reader(self._picture(), settings, recipe.max_pixels, recipe.threads, mask, marks)

    def _keep_model(self, folder: ResultFolder, staged: Path) -> str | None:
        """Leave `--model` as it is if it is this result's own copy. Returns its digest."""
        recipe = self.recipe
        assert recipe.model and recipe.model_file
        if any(endangered([recipe.base / recipe.model], [folder])):
            (staged / MODEL).write_bytes(recipe.model_file.read_bytes())
        return digest(recipe.model_file)

    def _publish(self, staged: Path, found: Record, seconds: dict[str, float]) -> Record:
        recipe = self.recipe
        source, folder = recipe.base / self.source, ResultFolder(recipe.base / self.folder)
        record = succeeded(self.source, self.folder, found, recipe.record(), seconds)
        try:
            return self._as_seen_from_here(
                folder.publish(staged, source, record, unless_done=not recipe.force, run=recipe.run)
            )
        except TakenError:
            (staged / SUMMARY).unlink()
            name = folder_for(source, folder.path.parent, set(), self.name).path.name
            return replace(self, folder=self.folder.with_name(name))._publish(
                staged, found, seconds
            )

    def _as_seen_from_here(self, record: Record) -> Record:
        """A record that another run may have written, from another working directory."""
        return record | {
            "input": str(self.source),
            "outputs": located(record["outputs"], self.folder),
        }

    def _files(self) -> dict[str, list[Path]]:
        """Every file that the job reads, by its role."""
        recipe, settings = self.recipe, self.recipe.settings
        files = {"source": files_of(self._picture(), join=settings.join, stack=settings.stack)}
        for role, path in (recipe.paths() | {"model": recipe.model_file}).items():
            if path:
                files[role] = files_of(recipe.base / path)
        return files

    def _picture(self) -> Path | list[Path]:
        base = self.recipe.base
        return [base / part for part in self.parts] or base / self.source


def fingerprint(settings: Record, files: Mapping[str, Sequence[Path]]) -> str:
    """`files` lists, for each role such as the mask, all the files that are read for it."""
    contents = {role: [(p.name, digest(p)) for p in paths] for role, paths in files.items()}
    everything = {"settings": settings, "files": contents, "dpseg": __version__}
    return hashlib.sha256(json.dumps(everything, sort_keys=True).encode()).hexdigest()


def saved_model(recipe: Recipe) -> "Model | None":
    path = recipe.model_file
    return _parsed(path, version(path)) if path else None


@functools.lru_cache(1)
def _parsed(path: Path, version: tuple[int, ...]) -> "Model":
    from dpseg.pipeline.model import Model

    return Model.load(path)
