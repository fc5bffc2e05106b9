"""The commands' work in Python: `segment` one picture, `fit` a shared palette, `check` results."""

import difflib
import inspect
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NoReturn, TypedDict, Unpack

from dpseg.batch.executors import attempt
from dpseg.batch.inputs import plan
from dpseg.batch.preparation import prepare
from dpseg.errors import InputError, SettingError, WarningNote, warnings_among
from dpseg.image.read import files_in
from dpseg.mixture.trace import KPosterior
from dpseg.pipeline import shared, stages
from dpseg.pipeline.model import Model
from dpseg.pipeline.reading import Reader
from dpseg.pipeline.result import Segmentation, assemble
from dpseg.report.folder import replace_file
from dpseg.report.records import explain
from dpseg.runtime.scratch import scratch_folder
from dpseg.settings import MAX_MEGAPIXELS, Settings, pixel_limit, thread_count
from dpseg.settings.idle import idle_notes, spelt
from dpseg.settings.measuring import MEASURING
from dpseg.settings.recipe import Recipe, as_path
from dpseg.sources.names import stem
from dpseg.sources.pairing import Pairing

# These options act after the groups, so they are for `segment` and not for `fit`.
_AFTER_THE_FIT = (
    "regions",
    "detail",
    "subject",
    "objects",
    "min_size",
    "no_split",
    "pixel_size",
    *MEASURING,
)
_NOWHERE = Path(".dpseg-nowhere")  # The output folder of a fit, which writes nothing


class Options(TypedDict, total=False):
    """The command's options, with underscores. None leaves one at its default."""

    features: Literal["colour", "color", "texture", "deep"] | None
    weights: str | os.PathLike[str] | None
    groups: int | bool | None
    names: str | Sequence[str] | None
    marks_field: str | None
    discover: bool | None
    subject: bool | None
    objects: int | str | None
    min_size: int | None
    no_split: bool | None
    ring: float | str | None
    spots: int | str | None
    stains: Literal["hdab", "he"] | None
    positive: str | None
    pixel_size: str | None
    join: Literal["bands", "slices"] | None
    match_exposure: bool | None
    regions: int | bool | None
    detail: float | None
    bands: str | Sequence[int] | None
    stack: bool | None
    space: Literal["lab", "rgb", "oklab"] | None
    pixels: int | Literal["all"] | None
    paper: bool | None
    iters: int | Literal["auto"] | None
    burn_in: int | None
    chains: int | None
    init: Literal["kmeans", "random", "sequential", "one"] | None
    init_k: int | None
    seed: int | None
    sampler: Literal["blocked", "gibbs", "collapsed", "naive", "metropolis", "auxiliary"] | None
    split_merge: bool | None
    alpha: float | None
    alpha_prior: tuple[float, float] | None
    kappa0: float | None
    prior_scale: float | Literal["learn"] | None
    process: Literal["dp", "pitman-yor", "finite", "mfm"] | None
    discount: float | None
    components: int | None
    poisson_rate: float | None
    covariance: Literal["full", "diag"] | None
    base: Literal["niw", "independent"] | None


@dataclass(frozen=True, eq=False, repr=False)
class SharedModel:
    """What `fit` gives, and `segment` takes as its `model`.

    Attributes:
        notes: Remarks on the fit, a line each.
    """

    _model: Model
    notes: tuple[str, ...]

    @property
    def k(self) -> KPosterior:
        """The posterior of the number of classes, as in a `Segmentation`."""
        return self._model.classes.k

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the `notes` which mean that results may be wrong. Each result repeats them."""
        return warnings_among(self.notes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the command's `palette.json`, for `--model` or `segment(..., model=path)`."""
        replace_file(Path(path), self._model.dumps())

    def __repr__(self) -> str:
        return f"<SharedModel: K = {self.k.mode}, {self._model.group_count or 'no'} groups>"


def segment(
    image: Any,
    *,
    mask: Any = None,
    marks: Any = None,
    model: SharedModel | str | os.PathLike[str] | None = None,
    threads: int | None = None,
    max_megapixels: float = MAX_MEGAPIXELS,
    **options: Unpack[Options],
) -> Segmentation:
    """Find a picture's colour classes, its groups and its regions.

    Args:
        image: A path, a Pillow image, or an array of shape (H, W) or (H, W, 1 to 4 channels).
            With `bands` the last axis may have any length, and with `stack` the slices come first.
            With `join`, a folder or a list of paths.
        mask: A path or an (H, W) array. Only pixels where it is not zero are used.
            A folder pairs with the image by stem, here and for `marks`.
        marks: A path, a Pillow image or an array: group ids with 0 for no mark, or painted strokes.
            A path may also hold shapes: GeoJSON, a shapefile or a GeoPackage.
        model: What `fit` gave, or a saved model's path, to label with in place of a new fit.
        threads: How many to use; by default one for each core. The result does not depend on it.
        max_megapixels: A larger file is refused.
        **options: The command's options, with underscores. `groups` and `regions` take a number,
            or False to skip the stage. For fewer classes, lower `pixels`; for more, raise it.

    Raises:
        InputError: The image, the mask, the marks or the model cannot be used.
        SettingError: An option is out of range.
    """
    settings, threads = _settings(segment, options), thread_count(threads)
    settings.check_marks(marks is not None, model is not None)
    limit, saved, warnings = pixel_limit(max_megapixels), None, tuple[str, ...]()
    if isinstance(model, SharedModel):
        saved, warnings = model._model, model.warnings
    elif model is not None:
        saved = Model.load(Path(model))
    mask, marks = _paired("mask", mask, image), _paired("marks", marks, image)
    traits = saved.traits if saved else None
    notes = idle_notes(options, settings, marked=marks is not None, model=traits)
    recipe = Recipe(settings, limit, as_path(mask), as_path(model), marks=as_path(marks))
    recipe = replace(recipe, threads=threads, warnings=warnings, notes=tuple(notes))

    reader = Reader(image, settings, limit, threads, mask, marks)
    picture, read = reader.picture_and_marks(saved)
    sources = [Path(image)] if _is_path(image) else files_in(image)
    return assemble(stages.run(picture, settings, saved, threads, marks=read), recipe, sources)


def fit(
    inputs: Any,
    *,
    mask: Any = None,
    marks: Any = None,
    threads: int | None = None,
    max_megapixels: float = MAX_MEGAPIXELS,
    **options: Unpack[Options],
) -> SharedModel:
    """Fit one model to many pictures, as `--shared-palette` does. Nothing is written.

    Args:
        inputs: A folder, or several pictures or folders. A picture is what `segment` takes.
        mask, marks: A file or a folder, which pairs with the inputs as in the command; an array for
            all; or a list with one for each input, in which None stands for none.
        threads, max_megapixels, **options: As in `segment`.

    Raises:
        InputError: An input, a mask or marks cannot be used.
        SettingError: An option is out of range.
    """
    settings, threads = _settings(fit, options), thread_count(threads)
    if settings.paper:
        raise SettingError("--paper and --shared-palette cannot be combined")
    settings.check_marks(marks is not None)
    recipe = Recipe(settings.counting(None), pixel_limit(max_megapixels), threads=threads)
    notes = list(idle_notes(options, settings, marked=marks is not None, shared=True))
    if later := [word for name, word in spelt(options).items() if name in _AFTER_THE_FIT]:
        notes.append(f"a fit labels nothing, so it ignores {', '.join(later)}, which segment takes")

    def refuse(reader: Reader, error: Exception) -> NoReturn:
        if isinstance(error, InputError) and reader.name not in str(error):
            raise InputError(f"{reader.name}: {error}") from None
        raise error

    readers = _readers(inputs, mask, marks, recipe, notes)
    with scratch_folder() as scratch:
        passes = shared.Passes(
            readers, lambda calls: enumerate(map(attempt, calls)), refuse, scratch
        )
        fitted = shared.fit(passes, settings, threads)
    assert fitted
    # As read back from its file, so that it labels exactly as the command's palette does.
    model = Model.from_record(json.loads(fitted.model.dumps()))
    return SharedModel(model, (*notes, *map(WarningNote, fitted.warnings)))


def check(
    folder: str | os.PathLike[str],
    truth: Any,
    objects: bool = False,
    *,
    marks_field: str | None = None,
) -> dict[str, Any]:
    """Compare the results in an output folder with a truth, as `dpseg check --truth` does.

    Args:
        truth: A file or a folder of what `marks` takes, an array, or a file of labelled points.
        objects: Compare the objects, with a truth that has an id for each.
        marks_field: The attribute that has the kind, in a truth of shapes.

    Returns:
        The record, which is also in `folder`/dpseg-check/, beside the tables and the page.

    Raises:
        InputError: The results or the truth cannot be used.
    """
    from dpseg.accuracy.truth import check_truth

    if truth is None:
        raise SettingError("check needs a truth; without one, run dpseg check --points N")
    return check_truth(Path(folder), truth, objects, marks_field)


def _readers(inputs: Any, mask: Any, marks: Any, recipe: Recipe, notes: list[str]) -> list[Reader]:
    """Files and folders are searched and paired as the command does it, and sorted by path."""
    several = isinstance(inputs, Iterable) and not (_is_path(inputs) or hasattr(inputs, "shape"))
    inputs, settings = list(inputs) if several else [inputs], recipe.settings
    if not inputs:
        raise SettingError("fit() needs at least one input")
    by_path = {name: Path(one) for name, one in (("mask", mask), ("marks", marks)) if _is_path(one)}
    listed = {}
    for name, given in (("mask", mask), ("marks", marks)):
        if isinstance(given, list | tuple):
            if len(given) != len(inputs) or any(
                _is_path(one) and Path(one).is_dir() for one in inputs
            ):
                raise SettingError(f"a list as {name}= needs one entry for each picture of a list")
            listed[name] = given
    if listed or not all(map(_is_path, inputs)):
        masks, strokes = (
            listed.get(name) or [_paired(name, given, one) for one in inputs]
            for name, given in (("mask", mask), ("marks", marks))
        )
        each = zip(inputs, masks, strokes, strict=True)
        return [
            Reader(one, settings, recipe.max_pixels, recipe.threads, *own) for one, *own in each
        ]

    apart = [path for name, path in by_path.items() if name == "marks" or path.is_dir()]
    how: dict[str, Any] = {"join": settings.join, "stack": settings.stack, "note": notes.append}
    targets, unusable = plan(map(Path, inputs), _NOWHERE, apart=apart, **how)
    recipe = replace(recipe, mask=by_path.get("mask"), marks=by_path.get("marks"))
    jobs, unpaired = prepare(targets, recipe, _NOWHERE, shared=True)
    for bad in unusable + unpaired:
        raise InputError(explain(*bad))
    arrays = {name: one for name, one in (("mask", mask), ("marks", marks)) if name not in by_path}
    return [replace(job.reader(), **arrays) for job in sorted(jobs, key=lambda job: job.source)]


def _settings(function: Callable[..., Any], options: Mapping[str, Any]) -> Settings:
    for keyword in options.keys() - Options.__annotations__.keys():
        known = {*Options.__annotations__, *inspect.signature(function).parameters} - {"options"}
        (nearest,) = difflib.get_close_matches(keyword, sorted(known), n=1, cutoff=0)
        raise TypeError(
            f"{function.__name__}() got an unexpected keyword argument {keyword!r}; "
            f"did you mean {nearest!r}?"
        )
    return Settings.of(**options)


def _paired(role: str, given: Any, image: Any) -> Any:
    """A folder stands for its file with the image's stem, or for what `dpseg mark` saved there."""
    if not (_is_path(given) and Path(given).is_dir()):
        return given
    if not _is_path(image):
        raise SettingError(f"--{role} {given}: a folder pairs by stem, so the image must be a path")
    name = stem(Path(image))
    if found := Pairing(Path(given), role).find(Path(image), name, Path(name)):
        return found
    raise InputError(f"{role} {given}: no files have the stem of {image}")


def _is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)
