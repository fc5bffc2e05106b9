"""The `dpseg cluster` command."""

import time
from pathlib import Path
from typing import Any

import click

from dpseg.cli import options
from dpseg.cli.console import FAILED, Console
from dpseg.errors import InputError, SettingError
from dpseg.settings import MixtureSettings, thread_count
from dpseg.settings.declare import split_list

_COMMON = "--out --columns --ignore --sheet --groups --iters --prior-scale --seed --json"
_EXAMPLES = """Examples:
  dpseg cluster measurements.csv
  dpseg cluster cells.xlsx --sheet Nuclei --ignore fov,label
  dpseg cluster dpseg-out/objects.csv
  dpseg cluster shapes.csv --prior-scale learn --groups 3
  dpseg cluster points.npy --process mfm --covariance diag --json
"""


@click.command(cls=options.Command, common=_COMMON, epilog=_EXAMPLES)
@click.argument("table", type=options.PATH)
@options.output("dpseg-out")
@options.mixture
@options.groups
@options.option("Everyday", "--columns", "Cluster only these, by name or number.", metavar="A,B")
@options.option("Everyday", "--ignore", "Leave these columns out.", metavar="A,B")
@options.option("Everyday", "--sheet", "A workbook's sheet, by name or number.", metavar="NAME")
def cluster(
    table: Path, out: Path, quiet: bool, as_json: bool, threads: int | None, **given: Any
) -> int:
    """Cluster the rows of a table of numbers, and join the clusters into groups of any shape.

    TABLE is CSV, TSV, whitespace-separated, .xlsx or .npy. Results go in DIR/<stem>/.
    """
    from dpseg.batch.executors import Here
    from dpseg.report.records import failed

    groups = options.count_or_none(given, "groups")
    reading: dict[str, Any] = {
        name: _listed(name, given.pop(name)) for name in ("columns", "ignore")
    }
    reading["sheet"] = given.pop("sheet")
    console, settings = Console(quiet, as_json), MixtureSettings.of(**given)
    cores = thread_count(threads)
    options.check_output(out)
    with console.sampling(settings):
        ((_, result),) = Here().run(
            [lambda: _cluster(table, reading, out, settings, groups, cores, console)]
        )
    if isinstance(result, SettingError):
        raise result
    record = failed(table, result) if isinstance(result, Exception) else result
    console.report(record)
    return FAILED if record["status"] == "failed" else 0


def _listed(option: str, text: str | None) -> list[str]:
    names = [] if text is None else [name for name in split_list(option, text) if name]
    if text is not None and not names:
        raise SettingError(f"--{option} names no column")
    return names


def _cluster(
    source: Path,
    reading: dict[str, Any],
    out: Path,
    settings: MixtureSettings,
    groups: int | bool,
    threads: int,
    console: Console,
) -> dict[str, Any]:
    from dpseg.mixture.posterior import fit
    from dpseg.mixture.trace import unmoved_notes
    from dpseg.pipeline.rows import assign_rows, prior_notes
    from dpseg.report import clustering
    from dpseg.report.folder import folder_for
    from dpseg.report.protect import endangered, refusal
    from dpseg.report.records import succeeded
    from dpseg.table import read_table

    began, table = time.perf_counter(), read_table(source, **reading)
    folder = folder_for(source, out, set())
    if any(endangered([source], [folder])):
        raise InputError(refusal(source, folder.path))
    posterior = fit(table.values, settings, threads=threads, progress=console.advance)
    rows = assign_rows(table.rows, table.complete, posterior, groups)
    notes = [
        *table.notes,
        *(rows.fitted.notes if rows.fitted else ()),
        *unmoved_notes(posterior.k),
        *prior_notes(posterior, settings),
    ]
    with folder.staging() as staged:
        found = clustering.write(table, posterior, rows, notes, staged, source.name)
        seconds = {"total": round(time.perf_counter() - began, 3)}
        record = succeeded(
            source, folder.path, found, settings.record() | {"groups": groups} | reading, seconds
        )
        return folder.publish(staged, source, record)
