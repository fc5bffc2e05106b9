"""The `dpseg segment` command: check the options, run the batch, and report on it."""

import os
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from dpseg.batch import runner
from dpseg.batch.executors import DaskCluster, Executor, Here
from dpseg.batch.inputs import Target, plan
from dpseg.batch.jobs import saved_model
from dpseg.batch.output_folder import OutputFolder
from dpseg.batch.own_files import INDEX
from dpseg.batch.preparation import prepare
from dpseg.batch.warm_up import warming_up
from dpseg.cli import options
from dpseg.cli.console import FAILED, Console
from dpseg.errors import InputError, SettingError
from dpseg.report.folder import Record
from dpseg.report.records import failed
from dpseg.settings import MAX_MEGAPIXELS, Settings, pixel_limit, thread_count, whole
from dpseg.settings.idle import Saved, idle_notes
from dpseg.settings.recipe import Recipe
from dpseg.sources.names import is_folder

_COMMON = """--out --iters --pixels --groups --names --marks --objects --subject --features --bands
--stack --mask --shared-palette --model --html --export --json"""
_EXAMPLES = """Examples:
  dpseg segment photo.jpg --iters 1200
  dpseg segment logo.jpg --groups 3 --html      three kinds, and a page
  dpseg segment cells/ --objects brightest      count and measure bright things
  dpseg segment slides/ --marks marks/ --shared-palette
"""
_MORE = """\
  dpseg segment photo.jpg --pixels 300          fewer classes
  dpseg segment scene.tif --bands 4,3,2         bands as measurements
  dpseg segment photo.jpg --regions 5 --export  with masks and polygons
  dpseg segment slide.svs --tiled --stains he   every nucleus of a slide
  find . -name '*.tif' | dpseg segment - --json

A folder of masks or marks pairs with the inputs by stem.
Exit codes: 0 all done, 1 some input failed, 2 wrong usage, 130 interrupted.
"""
_QUICKER = "fewer --iters or --pixels, --no-regions, or --model would shorten it"


@click.command(cls=options.Command, common=_COMMON, epilog=_EXAMPLES, more=_MORE)
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@options.output("dpseg-out")
@options.mixture
@options.groups
@options.picture
@options.option(
    "Groups",
    "--marks",
    "Your strokes on each kind, which decide the groups.",
    type=options.PATH,
    metavar="FILE|FOLDER",
)
@options.option(
    "Picture",
    "--tiled",
    "Work at full size, tile by tile, on a slide or a large scene.",
    is_flag=True,
)
def segment(
    inputs: tuple[str, ...],
    out: Path,
    quiet: bool,
    as_json: bool,
    threads: int | None,
    jobs: int | None,
    scheduler: str | None,
    shared_palette: bool,
    model: Path | None,
    mask: Path | None,
    marks: Path | None,
    max_megapixels: float,
    export: bool,
    force: bool,
    html: bool,
    tiled: bool,
    **given: Any,
) -> int:
    """Find each image's classes (the mixture's Gaussians), groups (kinds of thing) and regions.

    INPUT is an image, a folder of them, or - for a list on stdin. Each image's results go in
    DIR/<stem>/; start with overview.png there.
    """
    console, cores = Console(quiet, as_json), thread_count(threads)
    settings, limit = _settings(given, shared_palette, model), pixel_limit(max_megapixels)
    wanted = cores if jobs is None else whole("jobs", jobs, 1, 1024)
    settings.check_marks(marks is not None, model is not None)
    _check_files(out, {"--mask": mask, "--marks": marks})
    recipe = Recipe(settings, limit, mask, model, export, force, html=html, marks=marks)
    saved = _checked_model(recipe) if model else None
    if tiled:
        recipe = _tiled(recipe, shared_palette)
    notes = idle_notes(given, settings, marked=bool(marks), shared=shared_palette, model=saved)
    idle = ("--jobs does nothing with --scheduler, whose workers set the pace",) * bool(
        jobs and scheduler
    )
    recipe = replace(recipe, notes=(*recipe.notes, *notes, *idle))
    console.note_for_all(recipe.notes)
    paths, folder = _paths(inputs), OutputFolder(out)
    apart = [path for path in (marks, mask) if path and (path is marks or path.is_dir())]
    targets, unusable = plan(
        paths, out, join=settings.join, stack=settings.stack, apart=apart, note=console.note
    )

    workers = wanted if tiled else max(1, min(wanted, len(targets)))
    many = len(targets) + len(unusable) > 1 or "-" in (inputs or "-")
    many |= any(is_folder(path) for path in paths if not settings.join)
    index = folder.place(INDEX) if html and (many or folder.has(INDEX)) else None
    share = (threads or 1) if scheduler else max(1, cores // workers)
    recipe = replace(recipe, threads=share, base=Path.cwd() if scheduler else Path(), index=index)
    batch, unpaired = prepare(targets, recipe, out, shared=shared_palette)
    unusable += unpaired
    if batch and not scheduler:
        runner.fetch_weights(recipe)
    alone = len(batch) == 1 and not (scheduler or shared_palette or model or tiled)
    done: list[Record] = []

    def report(record: Record) -> None:
        if len(batch) > 1:
            console.advance()
        console.report(record)
        done.append(record)

    def refresh(index: bool = False) -> list[str]:
        broken = {record["input"] for record in done if record["status"] == "failed"}
        stale = [target.folder.path for target in targets if str(target.source) in broken]
        return folder.refresh(done, index=index, model=model, failed=stale)

    with _kept_true(targets, refresh):
        with (
            warming_up() if cores > 1 and not (scheduler or model) else nullcontext(),
            closing(
                _executor(scheduler, workers, workers if tiled else len(batch), console)
            ) as executor,
            console.sampling(settings.mixture, "--pixels")
            if alone
            else nullcontext()
            if tiled
            else console.bar(len(batch) + len(unusable), "images", _QUICKER),
            runner.running(batch, out) as batch,
        ):
            if len(batch) > 1:
                console.advance(steps=0)
            for bad in unusable:
                report(failed(*bad))
            remarks = []
            if tiled:
                remarks = runner.run_tiled(batch, executor, report, console.steps)
            elif shared_palette and batch:
                remarks = runner.run_with_shared_palette(batch, executor, report, folder, cores)
            else:
                runner.run_jobs(batch, executor, report, console.advance if alone else None)
        done.sort(key=lambda record: Path(record["input"]))
        for note in remarks + refresh(html and many):
            console.note(note)
    if index and many:
        console.say(f"Open {index} to look through them")
    elif html and "view" in done[0].get("outputs", ()):
        console.say(f"Open {done[0]['outputs']['view']}")
    return _close(done, out, console)


class _Stopped(BaseException):
    """A signal that would have ended the process at once. Its argument is the signal's number."""


@contextmanager
def _kept_true(targets: list[Target], refresh: Callable[[], object]) -> Iterator[None]:
    """However the block is cut short, the folder's tables follow the results that it replaced."""

    def handle(action: Any) -> None:
        with suppress(ValueError):  # Only the main thread may set a handler.
            for number in signals:
                signal.signal(number, action)

    def stop(number: int, _: object) -> None:
        handle(signal.SIG_IGN)  # `timeout` sends a second one, to the whole process group.
        raise _Stopped(number)

    known = (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name))
    signals = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    handle(stop)
    try:
        yield
    except BaseException:
        for target in targets:
            target.folder.wait()
        with suppress(OSError):
            refresh()
        raise
    finally:
        for target in targets:
            target.folder.tidy(ours_too=sys.exception() is not None)
        handle(signal.SIG_DFL)
        if isinstance(stopped := sys.exception(), _Stopped):
            signal.raise_signal(*stopped.args)


def _close(done: list[Record], out: Path, console: Console) -> int:
    outcomes = Counter(record["status"] for record in done)
    broken = [record["input"] for record in done if record["status"] == "failed"]
    if outcomes.total() > 1:
        counts = ", ".join(f"{outcomes[status]} {status}" for status in ("ok", "skipped", "failed"))
        warned = sum(bool(record.get("warnings")) for record in done)
        counts += f", {warned} with warnings" * bool(warned)
        console.say(f"{counts}; results in {out}" + "".join(f"\n  failed: {p}" for p in broken))
    return FAILED if broken else 0


def _settings(given: dict[str, Any], shared_palette: bool, model: Path | None) -> Settings:
    for name in ("groups", "regions"):
        given[name] = options.count_or_none(given, name)
    modes = {"--paper": given["paper"], "--shared-palette": shared_palette, "--model": model}
    if len(chosen := [name for name, value in modes.items() if value]) > 1:
        raise SettingError(f"{' and '.join(chosen)} cannot be combined")
    return Settings.of(**given)


def _tiled(recipe: Recipe, shared_palette: bool) -> Recipe:
    """Refuse what cannot be done tile by tile, and say what is left out."""
    from dpseg.pipeline.tiled.survey import check_tileable

    settings, limit = recipe.settings, pixel_limit(MAX_MEGAPIXELS)
    if shared_palette:
        raise SettingError(
            "--tiled and --shared-palette cannot be combined; give the others one picture's --model"
        )
    check_tileable(settings, saved_model(recipe), recipe.marks is not None)
    idle = settings.arguments(["regions", "detail"])[:1] * (settings.regions is not False)
    idle += ["--max-megapixels"] * (recipe.max_pixels != limit)
    idle += ["--export"] * (recipe.export and settings.objects is None)
    notes = [f"{word} does nothing with --tiled" for word in idle]
    notes += ["--tiled writes no page for a picture; open its overview.png"] * recipe.html
    plain = replace(settings, regions=False, detail=Settings.detail)
    return replace(recipe, settings=plain, max_pixels=limit, tiled=True, notes=tuple(notes))


def _check_files(out: Path, files: dict[str, Path | None]) -> None:
    """Catch, once and before any work, what would fail every image."""
    options.check_output(out)
    for name, path in files.items():
        if path and not (os.path.isfile(path) or os.path.isdir(path)):  # noqa: PTH112, PTH113
            raise SettingError(f"{name} {path}: no such file or folder")


def _checked_model(recipe: Recipe) -> Saved:
    from dpseg.pipeline.reading import check_bands

    try:
        model = saved_model(recipe)
    except InputError as error:
        raise SettingError(f"--model {error}") from None
    assert model is not None
    check_bands(model, recipe.settings.bands)
    return model.traits


def _paths(inputs: tuple[str, ...]) -> list[Path]:
    if not inputs and (sys.stdin is None or sys.stdin.isatty()):
        raise SettingError("no INPUT: name an image or a folder, or see dpseg segment --help")
    if "" in inputs:
        raise SettingError("an INPUT is empty")  # As a path it would mean the working directory.
    names = [name for given in inputs or "-" for name in (_listed() if given == "-" else [given])]
    if not names:
        raise SettingError("no INPUT: name an image or a folder, or list them on stdin")
    return [Path(name) for name in names]


def _listed() -> Iterator[str]:
    """The names on stdin: one a line, or separated by NUL as `find -print0` has them."""
    data = sys.stdin.buffer.read().removeprefix(b"\xef\xbb\xbf")
    return map(os.fsdecode, filter(None, data.split(b"\0") if b"\0" in data else data.splitlines()))


def _executor(scheduler: str | None, workers: int, images: int, console: Console) -> Executor:
    if not scheduler and images <= 1:
        return Here()
    if not scheduler:
        from dpseg.batch.processes import Processes

        return Processes(workers)
    cluster = DaskCluster(scheduler)
    if not cluster.has_workers():
        console.note(f"{scheduler} has no workers yet; waiting for one")
    return cluster
