"""`dpseg mark`: paint marks in a browser."""

import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dpseg.batch.inputs import plan
from dpseg.batch.preparation import prepare
from dpseg.batch.runner import fetch_weights
from dpseg.cli import options, serving
from dpseg.cli.console import INTERRUPTED, Console
from dpseg.errors import InputError, SettingError
from dpseg.report.records import failed
from dpseg.settings import MAX_MEGAPIXELS, MixtureSettings, Settings, pixel_limit, thread_count
from dpseg.settings.declare import options_of
from dpseg.settings.recipe import Recipe

if TYPE_CHECKING:
    from dpseg.paint.inputs import Input

_COMMON = """--out --marks --names --discover --objects --features --bands --stack --mask
--match-exposure --html --export --no-browser --port"""
_EXAMPLES = """Examples:
  dpseg mark photo.jpg
  dpseg mark slides/ -o results                 one model from strokes on several
  dpseg mark scene.tif --bands all --names water,forest,town
  dpseg mark cells.tif --objects 2              count the objects of kind 2
  dpseg mark photo.jpg --no-browser --port 8123   through ssh -L 8123:127.0.0.1:8123

Ctrl-C ends it. Every stroke is kept, and the same command resumes.
"""
_NOT_HERE = ("paper", "groups", "discover")
_FOR_SAVE = "On Save, add"


@click.command(cls=options.Command, common=_COMMON, epilog=_EXAMPLES)
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@options.output("dpseg-out")
@serving.no_browser
@serving.port
@options.option("Everyday", "--html", f"{_FOR_SAVE} a page for each image.", is_flag=True)
@options.option("Regions", "--export", f"{_FOR_SAVE} masks, GeoJSON and arrays.", is_flag=True)
@options.option(
    "Groups", "--marks", "Start from these marks.", type=options.PATH, metavar="FILE|FOLDER"
)
@options.option("Groups", "--discover", "Also find kinds that nobody marked.", is_flag=True)
@options.option(
    "Groups", "--groups", "Offer this many groups to adopt.", "automatic", type=int, metavar="N"
)
@options.option(
    "Picture",
    "--mask",
    "Use only pixels where this is not black.",
    type=options.PATH,
    metavar="FILE|FOLDER",
)
@options.option(
    "Picture", "--max-megapixels", "Refuse larger images.", MAX_MEGAPIXELS, type=float, metavar="X"
)
@options.declared(Settings, *(name for name in options_of(Settings) if name not in _NOT_HERE))
@options.declared(MixtureSettings, *(n for n in options_of(MixtureSettings) if n != "seed"))
def mark(
    inputs: tuple[str, ...],
    out: Path,
    quiet: bool,
    threads: int | None,
    no_browser: bool,
    port: int | None,
    marks: Path | None,
    mask: Path | None,
    max_megapixels: float | None,
    html: bool,
    export: bool,
    **given: Any,
) -> int:
    """Paint a few strokes in a browser, and watch the groups follow.

    INPUT is an image or a folder of them; all their strokes teach one model. Save writes
    DIR/<stem>/marks.png, and the results of `dpseg segment --marks`.
    """
    console, cores = Console(quiet), thread_count(threads)
    settings = Settings.of(regions=options.count_or_none(given, "regions"), **given)
    limit = pixel_limit(MAX_MEGAPIXELS if max_megapixels is None else max_megapixels)
    options.check_output(out)
    if "" in inputs or "-" in inputs:
        raise SettingError("an INPUT must name an image or a folder")
    paths = [Path(name) for name in inputs]
    found = _inputs(paths, out, Recipe(settings, limit, mask, marks=marks), console)
    words = ["--html"] * html + ["--export"] * export
    words += ["--threads", str(threads)] if threads else []
    words += ["--max-megapixels", f"{max_megapixels:.12g}"] if max_megapixels else []

    from dpseg.paint.document import Document
    from dpseg.paint.inputs import Pictures
    from dpseg.paint.saving import Command
    from dpseg.paint.server import listen
    from dpseg.paint.session import Session
    from dpseg.paint.store import Store

    pictures = Pictures(found, settings, limit, cores)
    pictures.first(found)  # Before anything is written
    with ExitStack() as stack:
        store = stack.enter_context(closing(Store(out)))
        document = Document(found, pictures, store, lambda line: console.say(f"warning: {line}"))
        document.start_from(settings)
        command = Command(paths, out, settings, words, mask)
        session = Session(document, pictures, command, cores, store.name, console.say)
        stack.callback(session.close)
        server = stack.enter_context(listen(session, port, store.port))
        store.port = server.port
        try:
            advice = "Paint at this address. Ctrl-C ends the session; every stroke is kept."
            serving.serve(server, console, advice, not no_browser, sys.stdout)
        except KeyboardInterrupt:
            stale = ", but not all are in the results yet: those are stale until the next Save"
            stale *= session.close()
            console.say(f"\nStopped. The strokes are kept{stale}; the same command resumes.")
    return INTERRUPTED  # So that `main` does not wait for the threads


def _inputs(paths: list[Path], out: Path, recipe: Recipe, console: Console) -> list["Input"]:
    """The pictures that `segment` would find, each with its own mask and marks."""
    from dpseg.paint.inputs import Input

    files = {f"--{name}": path for name, path in recipe.paths().items() if path}
    for flag, path in files.items():
        if not path.exists():
            raise SettingError(f"{flag} {path}: no such file or folder")
    join, stack = recipe.settings.join, recipe.settings.stack
    apart = [path for flag, path in files.items() if flag == "--marks" or path.is_dir()]
    targets, unusable = plan(paths, out, join=join, stack=stack, apart=apart, note=console.note)
    jobs, unpaired = prepare(targets, recipe, out)
    errors = [failed(*one)["error"] for one in unusable + unpaired]
    if not jobs:
        raise InputError(errors[0])
    for error in errors:
        console.error(error)
    fetch_weights(recipe)
    return [Input(j.source, j.folder, j.parts, j.recipe.mask, j.recipe.marks) for j in jobs]
