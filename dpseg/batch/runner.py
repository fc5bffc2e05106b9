"""Run a batch's jobs on an executor, and report a record for each as it finishes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from dpseg.batch.executors import Executor
from dpseg.batch.jobs import Job, saved_model
from dpseg.batch.output_folder import OutputFolder
from dpseg.report.folder import Record
from dpseg.report.records import failed
from dpseg.runtime.scratch import scratch_folder, with_scratch
from dpseg.settings.picture import PRETRAINED
from dpseg.settings.recipe import Recipe

Report = Callable[[Record], None]


def fetch_weights(recipe: Recipe) -> None:
    """Find or download any pretrained network once, before the workers all ask for it."""
    model = saved_model(recipe)
    if (model.extractor.name if model else recipe.settings.features) == PRETRAINED:
        from dpseg.features.deep.weights import find_weights

        find_weights(recipe.settings.weights)


def run_jobs(
    jobs: list[Job],
    executor: Executor,
    report: Report,
    progress: Callable[[int], None] | None = None,
    scratch: Path | None = None,
) -> None:
    """Only the executor `Here` can take a `progress`."""
    tasks = [partial(with_scratch, scratch, job.run, progress) for job in jobs]
    for number, result in executor.run(tasks):
        report(failed(jobs[number].source, result) if isinstance(result, Exception) else result)


def run_with_shared_palette(
    jobs: list[Job], executor: Executor, report: Report, out: OutputFolder, threads: int
) -> None:
    """Fit one model to all the images, save it as the palette, and label each image with it."""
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
        if fitted := shared.fit(passes, jobs[0].recipe.settings, threads):
            palette, warnings = out.write_palette(fitted.model.dumps()), fitted.warnings
            left = [by_reader[reader] for reader in passes.readers]
            left = [
                replace(j, recipe=replace(j.recipe, model=palette, warnings=warnings)) for j in left
            ]
            run_jobs(left, executor, report, scratch=scratch)
