"""Run a batch's jobs on an executor, and report a record for each as it finishes."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dpseg.batch.executors import Executor, attempt
from dpseg.batch.jobs import Job, saved_model
from dpseg.batch.output_folder import OutputFolder
from dpseg.errors import SettingError
from dpseg.report.folder import Record, writing
from dpseg.report.records import failed
from dpseg.report.staging import clear, staging_folder
from dpseg.runtime.scratch import scratch_folder, with_scratch
from dpseg.settings.measuring import parse_positive
from dpseg.settings.picture import PRETRAINED
from dpseg.settings.recipe import Recipe
from dpseg.sources.digests import digest

if TYPE_CHECKING:
    from dpseg.batch.tiled import Bar

Report = Callable[[Record], None]
_RUNS = ".dpseg-run"  # In an output folder, it holds a folder for each run that is going on.


def fetch_weights(recipe: Recipe) -> None:
    """Find or download any pretrained network once, before the workers all ask for it."""
    model = saved_model(recipe)
    if (model.extractor.name if model else recipe.settings.features) == PRETRAINED:
        from dpseg.features.deep.weights import find_weights

        find_weights(recipe.settings.weights)


@contextmanager
def running(jobs: list[Job], out: Path) -> Iterator[list[Job]]:
    """The jobs, with a copy of any model. After the block, none can publish, wherever it runs."""
    with ExitStack() as stack:
        stack.callback(_leave_as_found, out, was_there=out.is_dir())
        with suppress(OSError):  # A folder that is read-only may be up to date all the same.
            clear(out / _RUNS)
            run = stack.enter_context(staging_folder(out / _RUNS)).absolute()
            jobs = [replace(job, recipe=replace(job.recipe, run=run)) for job in jobs]
            if jobs and (model := jobs[0].recipe.model) and model.is_file():
                jobs = _with_model(jobs, model, model.read_bytes())
        yield jobs


def _leave_as_found(out: Path, was_there: bool) -> None:
    if not was_there:
        with suppress(OSError):  # It holds results.
            out.rmdir()


def _with_model(jobs: list[Job], model: Path, content: bytes) -> list[Job]:
    copy = (run := jobs[0].recipe.run) and run / model.name
    if copy:
        with writing(copy):
            copy.write_bytes(content)
    changes: dict[str, Any] = {"model": model, "model_copy": copy}
    return [replace(job, recipe=replace(job.recipe, **changes)) for job in jobs]


def run_jobs(
    jobs: list[Job],
    executor: Executor,
    report: Report,
    progress: Callable[[int], None] | None = None,
    scratch: Path | None = None,
) -> None:
    """Only the executor `Here` can take a `progress`."""
    if _open_column(jobs):
        jobs = _with_one_threshold(jobs, executor, report, scratch)
    tasks = [partial(with_scratch, scratch, job.run, progress) for job in jobs]
    for number, result in executor.run(tasks):
        report(failed(jobs[number].source, result) if isinstance(result, Exception) else result)


def run_tiled(jobs: list[Job], executor: Executor, report: Report, bar: "Bar") -> list[str]:
    """One picture after another, since each keeps all the workers busy. Returns notes."""
    from dpseg.batch.tiled import segment_tiles

    for job in jobs:
        result = attempt(partial(job.run, tiled=partial(segment_tiles, executor, bar)))
        report(failed(job.source, result) if isinstance(result, Exception) else result)
    column = _open_column(jobs)
    own = f"each picture has its own threshold; for one, give --positive {column}:THRESHOLD"
    return [own] if column else []


def _open_column(jobs: list[Job]) -> str | None:
    """What `--positive` names, if there are several pictures and it gives them no threshold."""
    positive = jobs[0].recipe.settings.positive if len(jobs) > 1 else None
    return positive if positive and parse_positive(positive)[1] is None else None


def _with_one_threshold(
    jobs: list[Job], executor: Executor, report: Report, scratch: Path | None
) -> list[Job]:
    """A first pass measures every image's objects. Returns the jobs that did not fail in it."""
    import numpy as np

    from dpseg.objects.positive import threshold_of

    values = {}
    for number, result in executor.run(
        [partial(with_scratch, scratch, j.sorted_values) for j in jobs]
    ):
        if isinstance(result, Exception):
            report(failed(jobs[number].source, result))
        else:
            values[number] = result
    ((_, found),) = executor.run([partial(threshold_of, np.concatenate([[], *values.values()]))])
    if isinstance(found, Exception):
        raise found
    left = (jobs[number] for number in sorted(values))
    return [replace(job, recipe=replace(job.recipe, threshold=found)) for job in left]


def run_with_shared_palette(
    jobs: list[Job], executor: Executor, report: Report, out: OutputFolder, threads: int
) -> list[str]:
    """Fit one model to all the images, save it as the palette, and label each. Returns notes."""
    from dpseg.pipeline import shared

    out.check_free_for_palette()
    # In order of name, so that the palette does not depend on how the inputs were listed.
    by_reader = {job.reader(): job for job in sorted(jobs, key=lambda job: job.source)}
    with scratch_folder() as scratch:
        passes = shared.Passes(
            list(by_reader),
            executor.run,
            lambda reader, error: report(failed(by_reader[reader].source, error)),
            scratch,
        )
        if fitted := shared.fit(passes, passes.readers[0].settings, threads):
            content, left = fitted.model.dumps().encode(), [by_reader[r] for r in passes.readers]
            try:
                fitted.model.check_objects(jobs[0].recipe.settings)
            except SettingError as error:  # Every image would fail, so any old palette stays.
                for job in left:
                    report(failed(job.source, error))
                return []
            palette = out.write_palette(content)
            left = [_warned(job, fitted.warnings) for job in _with_model(left, palette, content)]
            run_jobs(left, executor, report, scratch=scratch)
            if digest(palette) != hashlib.sha256(content).hexdigest():
                return [f"another run has replaced {palette}; each result's model.json has ours"]
    return []


def _warned(job: Job, warnings: tuple[str, ...]) -> Job:
    return replace(job, recipe=replace(job.recipe, warnings=(*job.recipe.warnings, *warnings)))
