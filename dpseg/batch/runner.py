"""Run a batch's jobs, and hand back a record for each."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from dpseg.batch import shared
from dpseg.batch.executors import Executor
from dpseg.batch.jobs import Job, failed
from dpseg.report.folder import Record, replace_file


def run_jobs(
    jobs: list[Job], executor: Executor, progress: Callable[[int], None] | None = None
) -> Iterator[Record]:
    """In the order in which they finish. Only the executor `Here` can take a `progress`."""
    for number, result in executor.run([partial(job.run, progress) for job in jobs]):
        yield failed(jobs[number].source, result) if isinstance(result, Exception) else result


def run_with_shared_palette(
    jobs: list[Job], executor: Executor, out: Path, threads: int
) -> Iterator[Record]:
    """Gather pixels from every image, fit one palette to them, and label every image with it."""
    shared.check_ours(out)
    recipe, pools = jobs[0].recipe, {}
    count = shared.pool_size(recipe.settings, len(jobs))
    for number, pool in executor.run([partial(job.pool, count) for job in jobs]):
        if isinstance(pool, Exception):
            yield failed(jobs[number].source, pool)
        else:
            pools[number] = pool
    # In order of name, so that the palette does not depend on how the inputs were listed.
    readable = sorted(pools, key=lambda number: jobs[number].source)
    if not readable:
        return

    fit = partial(shared.fit_palette, [pools[n] for n in readable], recipe.settings, threads)
    ((_, text),) = executor.run([fit])
    if isinstance(text, Exception):
        raise text
    replace_file(out / shared.PALETTE, text)

    recipe, records = replace(recipe, model=out / shared.PALETTE), []
    (out / shared.SHARES).unlink(missing_ok=True)  # Its columns are another palette's.
    for record in run_jobs([replace(jobs[n], recipe=recipe) for n in readable], executor):
        if record["status"] != "failed":
            records.append(record)
        yield record
    if records:
        records.sort(key=lambda record: Path(record["input"]))
        replace_file(out / shared.SHARES, shared.shares_csv(records))
