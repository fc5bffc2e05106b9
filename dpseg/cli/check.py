"""`dpseg check`: how accurate a run is, against a truth or from labelled points."""

import json
import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dpseg.cli import options, serving
from dpseg.cli.console import INTERRUPTED, Console
from dpseg.errors import SettingError, warnings_among
from dpseg.settings import Settings, whole

if TYPE_CHECKING:
    from dpseg.report.folder import Record

_COMMON = "--truth --objects --points --sample-only --seed --json --no-browser"
_EXAMPLES = """Examples:
  dpseg check results --truth truths/            compare the groups with a truth
  dpseg check results --truth nuclei/ --objects  compare the objects
  dpseg check results --points 200               label points, for shares with intervals
  dpseg check results --points 200 --sample-only
  dpseg check results --truth results/dpseg-check/points.csv
"""
_MOST_POINTS = 100_000  # Their file is written whole at every answer.
_MOST_NOTES = 20  # That are printed, since each of many pictures may have one


def _option(names: str, text: str, shown: object = None, **keywords: Any) -> options.Decorator:
    return options.option("Everyday", names, text, shown, **keywords)


@click.command(cls=options.Command, common=_COMMON, epilog=_EXAMPLES)
@click.argument("out", type=options.PATH, metavar="DIR")
@_option(
    "--truth", "What --marks takes, or labelled points.", type=options.PATH, metavar="FILE|FOLDER"
)
@_option("--objects", "The truth has an id for each object.", is_flag=True)
@_option("--points", "Draw this many points, to label in a browser.", type=int, metavar="N")
@_option("--sample-only", "Only write the points, to be labelled elsewhere.", is_flag=True)
@_option("--seed", "Which sample of points.", "the latest, or 0", type=int, metavar="N")
@_option("--json as_json", "Print the record as JSON on stdout.", is_flag=True)
@_option("-q --quiet", "Print only errors.", is_flag=True)
@options.declared(Settings, "marks_field")
@serving.no_browser
@serving.port
def check(
    out: Path,
    truth: Path | None,
    objects: bool,
    points: int | None,
    as_json: bool,
    quiet: bool,
    marks_field: str | None,
    **sampling: Any,
) -> int:
    """Say how accurate the results in DIR are. Nothing is fitted.

    The tables and the page go in DIR/dpseg-check/.
    """
    console = Console(quiet, as_json)
    if (truth is None) == (points is None):
        raise SettingError("give either --truth FILE|FOLDER, or --points N if there is no truth")
    idle = {"objects": objects, "marks_field": marks_field} if truth is None else sampling
    for name in (name for name, value in idle.items() if value is not None and value is not False):
        if name == "objects":
            raise SettingError("--objects needs a --truth; points check the groups")
        needed = "--truth" if truth is None else "--points"
        console.note(f"--{name.replace('_', '-')} does nothing without {needed}")
    if points is not None:
        if not 1 <= points <= _MOST_POINTS:
            raise SettingError(f"--points must be from 1 to {_MOST_POINTS:,}; got {points}")
        if sampling["seed"] is not None:
            whole("seed", sampling["seed"], 0)
        return _from_points(out, points, console, as_json, **sampling)

    from dpseg.accuracy.truth import check_truth

    def bar(steps: int) -> Any:
        return console.bar(steps, "steps", "a truth for fewer pictures would shorten it")

    _show(check_truth(out, truth, objects, marks_field, bar, console.advance), console, as_json)
    return 0


def _from_points(
    out: Path,
    points: int,
    console: Console,
    as_json: bool,
    sample_only: bool,
    seed: int | None,
    no_browser: bool,
    port: int | None,
) -> int:
    from dpseg.accuracy.folder import CheckFolder
    from dpseg.accuracy.points import files, survey
    from dpseg.accuracy.points.labelling import Labelling
    from dpseg.accuracy.results import results_in
    from dpseg.paint.server import listen
    from dpseg.paint.store import held

    notes, interrupted = list[str](), False
    results, folder = results_in(out, "groups", notes), CheckFolder(out)
    with ExitStack() as stack:
        busy = f"{out}: another dpseg check is labelling its points; stop that one first"
        stack.enter_context(held(folder.path / ".dpseg-lock", busy))
        sample = survey.sample_of(folder, results, points, seed, notes)
        survey.hand_out(sample, folder, results, notes, keep=sample_only)
        lasting = survey.remarks(sample, folder, results)
        _tell(notes + lasting, warnings_among(notes + lasting), console)
        if sample_only:
            table = folder.path / files.TABLE
            words = ", ".join(
                files.word_for(one.id, sample.design.groups) for one in sample.design.groups
            )
            console.say(f"{len(sample.points):,} points are in {table}")
            console.say(f"Fill its truth column with {words}, other or ?, then give it to --truth.")
            if as_json:
                print(json.dumps(survey.drawn(sample, folder, notes + lasting)))
            return 0
        if None in sample.answers:
            first = sample.points[sample.answers.index(None)].picture
            for result in (one for one in results if one.name == first):
                result.picture()  # Without the inputs there is nothing to label.
            site = stack.enter_context(
                closing(Labelling(sample, folder, results, warnings_among(lasting)))
            )
            server = stack.enter_context(listen(site, port, 0))
            site.finish = server.shutdown
            advice = "Label the points at this address. Every answer is kept, and Ctrl-C ends it."
            try:
                serving.serve(
                    server, console, advice, not no_browser, sys.stderr if as_json else sys.stdout
                )
            except KeyboardInterrupt:
                interrupted = None in sample.answers
            site.close()
            survey.hand_out(sample, folder, results, more := list[str](), keep=False)
            _tell(more, warnings_among(more), console)
        if any(answer is not None and answer >= 0 for answer in sample.answers):
            _show(survey.report(sample, folder, None, lasting), console, as_json, lasting)
        if None in sample.answers:
            console.say("The same command resumes.")
    return INTERRUPTED if interrupted else 0


def _tell(notes: Iterable[str], warnings: Iterable[str], console: Console) -> None:
    serious = set(warnings)
    ordered = sorted(dict.fromkeys(notes), key=lambda note: note not in serious)
    for note in ordered[:_MOST_NOTES]:
        console.say(f"{'warning' if note in serious else 'note'}: {note}")
    if len(ordered) > _MOST_NOTES:
        console.note(f"the record has {len(ordered) - _MOST_NOTES:,} more notes")


def _show(record: "Record", console: Console, as_json: bool, told: Iterable[str] = ()) -> None:
    from dpseg.accuracy import wording

    _tell([note for note in record["notes"] if note not in told], record["warnings"], console)
    if as_json:
        print(json.dumps(record))
    else:
        ending = filter(
            None, (record["sentence"], record.get("matching"), record["interval_covers"])
        )
        console.result([*wording.as_lines(wording.main_table(record)), "", *ending])
    console.say(f"The report is {record['outputs']['page']}")
