"""Fit one model to many pictures, in passes over them: first the classes, and then the groups.

A pass asks each picture for a small summary, so that no two are ever in memory together.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dpseg.classes import Classes
from dpseg.classes.fit import shared_classes
from dpseg.errors import InputError
from dpseg.features.sample import Pool, pooled_sample
from dpseg.groups import choice
from dpseg.groups.base import Evidence
from dpseg.groups.names import names_for
from dpseg.image.levels import Extent, Scale
from dpseg.mixture import posterior
from dpseg.pipeline.model import Model
from dpseg.pipeline.reading import Reader
from dpseg.runtime.blas import one_blas_thread
from dpseg.runtime.scratch import with_scratch
from dpseg.sampling import thinned
from dpseg.settings import Settings

if TYPE_CHECKING:
    from dpseg.features.exposure import Levels, Reference

# The exposure warnings' limits were set by hand, on `alloy` and on drawn folders.
CONFOUNDED = 0.4  # Above this `uncertainty_coefficient`, the groups mostly tell the pictures apart.
_SUSPICIOUS = 0.05  # From here up to that, the pictures' fitted gains decide.
_SAME_GAIN = 1.3  # The largest ratio of gains that counts as one exposure
_MISFIT = 0.4  # Below it, as for an empty field, the gain is too loosely fitted to say so.
_COMPARED = 12  # Pictures, at most, whose gains are fitted for that


class Shared(NamedTuple):
    model: Model
    warnings: tuple[str, ...]  # For each picture's record


@dataclass
class Passes:
    """The pictures that are still in the fit, and where the work on them is done.

    Attributes:
        run: Takes calls with no arguments, and gives each one's number with its result or error.
        failed: Is told of each picture that drops out.
        scratch: A folder that keeps costly features from one pass to the next.
    """

    readers: list[Reader]
    run: Callable[[Sequence[Callable[[], Any]]], Iterator[tuple[int, Any]]]
    failed: Callable[[Reader, Exception], object]
    scratch: Path | None = None

    def each(
        self, readers: Sequence[Reader], function: Callable[..., Any], *arguments: Any
    ) -> dict[Reader, Any]:
        """function(reader, *arguments) for each, in their order. One that fails drops out."""
        readers, results = list(readers), {}
        calls = [partial(with_scratch, self.scratch, function, one, *arguments) for one in readers]
        for number, result in self.run(calls):
            if isinstance(result, Exception):
                self.drop(readers[number], result)
            else:
                results[number] = result
        return {readers[number]: results[number] for number in sorted(results)}

    def once(self, function: Callable[..., Any], *arguments: Any) -> Any:
        ((_, result),) = self.run([partial(function, *arguments)])
        if isinstance(result, Exception):
            raise result
        return result

    def drop(self, reader: Reader, error: Exception) -> None:
        self.readers.remove(reader)
        self.failed(reader, error)


def fit(passes: Passes, settings: Settings, threads: int) -> Shared | None:
    """None if every picture has dropped out."""
    model = _fit_classes(passes, settings, threads)
    if model is None:
        return None
    if not settings.groups:
        return Shared(model, ())
    marked = any(reader.marks is not None for reader in passes.readers)
    if marked:
        summaries = _summarise_marked(passes, model, settings)
    else:
        summaries = list(passes.each(passes.readers, _summary, model, False).values())
    if not summaries:
        if marked:
            raise InputError("--marks: no usable pixel is marked")
        return None
    chosen = passes.once(_groups, summaries, model.classes, settings)
    model, warnings = model.with_groups(chosen), tuple[str, ...]()
    if settings.names:
        model = replace(model, names=names_for(model.group_count, settings.names, ())[0])
    if len(summaries) > 1 and model.extractor.pointwise and not (marked or model.exposure):
        warnings = _exposure_warnings(choice.shares(chosen.model, summaries), model, passes)
    return Shared(model, warnings)


def _fit_classes(passes: Passes, settings: Settings, threads: int) -> Model | None:
    """From pixels of each picture, all of one kind, on one scale and, if asked, at one exposure."""
    count, exposure = len(passes.readers), None
    if not (pools := passes.each(passes.readers, _pool, count)):
        return None
    ((kind, _),) = Counter(pool.kind for pool in pools.values()).most_common(1)
    for reader, pool in pools.items():
        if pool.kind != kind:
            cause = f"it has {pool.kind}, but the shared palette is for {kind}; run it apart"
            passes.drop(reader, InputError(cause))
    scale = shared_scale([pools[reader].extent for reader in passes.readers])
    stale = [reader for reader in passes.readers if pools[reader].scale not in (None, scale)]
    if settings.match_exposure:
        from dpseg.features.exposure import Reference

        levels = passes.each(passes.readers, _levels, scale)
        stale = list(levels)
        exposure = passes.once(Reference.fit, list(levels.values())) if levels else None
    pools |= passes.each(stale, _pool, count, scale, exposure)
    if not passes.readers:
        return None
    model = passes.once(_classes, [pools[reader] for reader in passes.readers], settings, threads)
    return replace(model, exposure=exposure)


def shared_scale(ranges: Sequence[Extent | None]) -> Scale | None:
    """One scale for all the deep pictures, so that equal values get equal colours."""
    extents = [extent for extent in ranges if extent]
    if not extents:
        return None
    if len({extent.white for extent in extents}) > 1 and not any(e.narrow for e in extents):
        return Scale.plain(max(e.white or 1 for e in extents))  # Photos, in several types
    return Scale.fitting(extents)


@one_blas_thread()
def _pool(
    reader: Reader, pictures: int, scale: Scale | None = None, exposure: "Reference | None" = None
) -> Pool:
    picture = reader.picture(scale)
    picture = exposure.matched(picture) if exposure else picture
    return Pool.of(picture, reader.settings, pictures, reader.threads)


def _levels(reader: Reader, scale: Scale | None) -> "Levels":
    from dpseg.features.exposure import Levels

    return Levels.of(reader.picture(scale))


@one_blas_thread()
def _classes(pools: Sequence[Pool], settings: Settings, threads: int) -> Model:
    sample = pooled_sample(pools, settings)
    fitted = posterior.fit(sample.features, settings.mixture, step=sample.step, threads=threads)
    return Model(sample.extractor, shared_classes(fitted, sample))


@one_blas_thread()
def _summary(reader: Reader, model: Model, marked: bool) -> choice.Summary:
    picture = reader.picture_for(model)
    marks = reader.marks_on(picture, empty_ok=True)
    features = model.extractor.map(picture, reader.settings, reader.threads)
    seen = Evidence(features, model.classes, marks=marks, threads=reader.threads)
    return choice.summarise(seen, reader.settings, marked)


@one_blas_thread()
def _groups(summaries: list[choice.Summary], classes: Classes, settings: Settings) -> choice.Choice:
    return choice.fit_shared(summaries, classes, settings)


def _summarise_marked(passes: Passes, model: Model, settings: Settings) -> list[choice.Summary]:
    """The marks on some pictures serve all. The others are looked at only to discover new kinds."""
    from dpseg.groups.marks import MarkModel, discovers, searched

    marked = [reader for reader in passes.readers if reader.marks is not None]
    summaries = list(passes.each(marked, _summary, model, True).values())
    if summaries and discovers([summary[MarkModel] for summary in summaries], settings.discover):
        unmarked = searched([reader for reader in passes.readers if reader.marks is None])
        summaries += passes.each(unmarked, _summary, model, True).values()
    return summaries


def _exposure_warnings(shares: np.ndarray, model: Model, passes: Passes) -> tuple[str, ...]:
    """Shares (pictures, groups) that differ may be the pictures' own, or follow their exposures."""
    told = uncertainty_coefficient(shares / shares.sum(axis=1, keepdims=True))
    if told > CONFOUNDED:
        return (
            "the groups mostly tell the images apart; if their brightness or contrast differs, "
            "add --match-exposure",
        )
    if told >= _SUSPICIOUS:
        some, scale = thinned(passes.readers, _COMPARED), model.extractor.pixel.scale
        levels = list(passes.each(some, _levels, scale).values())
        if levels and passes.once(exposures_differ, levels):
            return (
                "the images' exposures differ, and the groups may follow them; "
                "add --match-exposure",
            )
    return ()


def uncertainty_coefficient(shares: np.ndarray) -> float:
    """Theil's: the share of the entropy of a pixel's group that knowing its picture removes."""

    def entropy(chances: np.ndarray) -> np.ndarray:
        return -(chances * np.log(chances.clip(1e-12))).sum(axis=-1)

    whole = entropy(shares.mean(axis=0))
    return float((whole - entropy(shares).mean()) / (whole + 1e-9))


def exposures_differ(pictures: Sequence["Levels"]) -> bool:
    from dpseg.features.exposure import Reference

    reference = Reference.fit(pictures)
    gains = [reference.exposure(one)[0] for one in pictures]
    return max(gains) > _SAME_GAIN * min(gains) and max(map(reference.misfit, pictures)) > _MISFIT
