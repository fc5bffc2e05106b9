"""Settle, from a sample, all that a large picture's tiles must share: the model, the scale, the
exposure, the noise, the light, and how far they overlap."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from dpseg.errors import EmptyError, InputError, SettingError
from dpseg.groups import choice
from dpseg.groups.base import Evidence
from dpseg.groups.pixels.model import PixelModel
from dpseg.groups.pixels.preprocess import stride_for
from dpseg.image import Picture
from dpseg.image.excerpt import Excerpt, Window
from dpseg.image.read import read_extent
from dpseg.image.spatial import SpatialMetadata, stack_axes
from dpseg.pipeline import stages
from dpseg.pipeline.analysis import Analysis, fitted, labelled
from dpseg.pipeline.model import Model
from dpseg.pipeline.reading import Reader
from dpseg.runtime.blas import one_blas_thread
from dpseg.settings import Settings

if TYPE_CHECKING:
    from dpseg.objects.targets import Contrasting

MAX_GIGAPIXELS = 100
_READ_THROUGH = 128e6  # Pixels, up to which the sample is a grid over the whole picture
_WINDOWS, _SIDE = 64, 672  # Of the sample of a larger one
_GUTTER = 8  # Pixels without data between those, which no measure of noise then crosses
_SIZED = 4  # Windows in which the objects' size is learnt
_TAUGHT = 1024  # The side of the windows that marks are learnt from
_UNMARKED = 12  # Windows that stand for the picture, under marks
_LEAST_OVERLAP, _MOST_OVERLAP = 128, 1024


@dataclass(frozen=True, eq=False)
class Survey:
    """What each tile is given.

    Attributes:
        settled: As in `Evidence`.
        stride: Of the groups' grid. A tile's window starts at a multiple of it.
        overlap: The pixels that a tile sees on each side of its own.
        contrast: How objects are shown to the network, unless they are a group's.
        group: The one that `--objects` names, or is the brightest or darkest.
    """

    reader: Reader
    model: Model
    shape: tuple[int, int]
    settled: Any
    stride: int
    overlap: int
    contrast: "Contrasting | None" = None
    group: int = 0


def check_tileable(settings: Settings, model: Model | None, marked: bool) -> None:
    """Raises SettingError for what cannot be done tile by tile."""
    for name in ("subject", "stack", "paper"):
        if getattr(settings, name):
            raise SettingError(f"--tiled and --{name} cannot be combined")
    if settings.join == "slices" or settings.pixels == "all":
        other = "--join slices" if settings.join == "slices" else "--pixels all"
        raise SettingError(f"--tiled and {other} cannot be combined")
    if (features := model.extractor.name if model else settings.features) != "colour":
        raise SettingError(f"--tiled takes no {features} features, whose groups are of regions")
    groups = (
        model.groups.model if model and model.groups and settings.groups and not marked else None
    )
    if groups and not (groups.supervised or isinstance(groups, PixelModel)):
        raise SettingError(
            "--tiled takes no --model of regions; fit one with --tiled, or with marks"
        )


@one_blas_thread()
def survey(reader: Reader, model: Model | None) -> tuple[Survey, stages.Findings]:
    """Also returns the findings in the sample, from which the record begins."""
    settings, threads = reader.settings, reader.threads
    spatial = read_extent(reader.source, settings.join, bands=settings.bands)
    assert spatial.excerpt
    shape = spatial.excerpt.whole
    if math.prod(shape) > MAX_GIGAPIXELS * 1e9:
        raise InputError(
            f"{shape[1]} x {shape[0]} is above the limit of {MAX_GIGAPIXELS} gigapixels"
        )
    stride, plain = stride_for(*shape), replace(settings.counting(None), min_size=None)
    if model and (reference := reader.reference_of(model)):
        from dpseg.features.exposure import Levels

        as_it_is = _sample(replace(reader, exposure=(1.0, 0.0)), model, shape, stride)
        reader = replace(reader, exposure=reference.exposure(Levels.of(as_it_is, reference.window)))
    sample = _sample(reader, model, shape, stride)
    if model is None and settings.match_exposure:  # It is the standard itself.
        reader = replace(reader, exposure=(1.0, 0.0))
    analysis = labelled(sample, plain, model, threads) if model else fitted(sample, plain, threads)
    analysis = _on_one_scale(analysis)
    if settings.groups and (reader.marks is not None or analysis.model.traits.supervised):
        analysis, settled = _under_marks(reader, analysis, spatial)
        found, stride = stages.finish(analysis, plain, None, threads), 1
    else:
        found, settled = stages.finish(analysis, plain, None, threads), None
        if found.grouped.grouping and (chosen := found.grouped.model.groups):
            assert isinstance(chosen.model, PixelModel)
            groups = chosen.model.recut(settings.group_count or len(chosen.model))
            settled = groups.conditions(analysis.evidence(None, threads), stride)
    whole = Survey(reader, found.grouped.model, shape, settled, stride, _LEAST_OVERLAP)
    return (whole if settings.objects is None else _for_objects(whole, sample, found)), found


def _on_one_scale(analysis: Analysis) -> Analysis:
    """An older model may leave the scale of deep values to each picture, but no tile may choose."""
    extractor = analysis.model.extractor
    if extractor.pixel.scale or not analysis.picture.scale:
        return analysis
    extractor = replace(extractor, scale=analysis.picture.scale)  # type: ignore[type-var]
    return replace(analysis, model=replace(analysis.model, extractor=extractor))


def _spread(shape: tuple[int, int], side: int, count: int) -> tuple[tuple[Window, ...], int]:
    """About so many windows in the middles of a grid's cells, and how many there are in a row."""
    down = int(np.clip(round(math.sqrt(count * shape[0] / shape[1])), 1, count))
    counts = [
        max(1, min(n, length // side))
        for n, length in zip((down, count // down), shape, strict=True)
    ]
    height, width = (min(side, length) for length in shape)
    starts = (
        [(2 * place + 1) * length // (2 * n) - size // 2 for place in range(n)]
        for n, length, size in zip(counts, shape, (height, width), strict=True)
    )
    return tuple(Window(top, left, height, width) for top, left in product(*starts)), counts[1]


def _sample(reader: Reader, model: Model | None, shape: tuple[int, int], stride: int) -> Picture:
    """One small picture that is laid out as the large one is."""
    if math.prod(shape) > _READ_THROUGH:
        windows, across = _spread(shape, _SIDE, _WINDOWS)
        with suppress(EmptyError):
            sample = replace(reader, excerpt=Excerpt(windows, stride, shape)).picture_for(model)
            if sample.usable > sample.height * sample.width * 2:
                return _mosaic(sample, across)
        # Next to nothing has data, so only a grid over the whole is sure to meet some.
        stride = max(stride, math.ceil(math.sqrt(math.prod(shape) / 8e6)))
    return replace(reader, excerpt=Excerpt((Window(0, 0, *shape),), stride, shape)).picture_for(
        model
    )


def _mosaic(windows: Picture, across: int) -> Picture:
    def laid_out(slices: np.ndarray, mode: Any) -> np.ndarray:
        gutters = [(0, 0), (0, _GUTTER), (0, _GUTTER), *[(0, 0)] * (slices.ndim - 3)]
        padded = np.pad(slices, gutters, mode)
        rows = padded.reshape(-1, across, *padded.shape[1:]).swapaxes(1, 2)
        return rows.reshape(1, len(rows) * padded.shape[1], -1, *slices.shape[3:])

    bands, source = windows.file_bands, windows.source
    return replace(
        windows,
        samples=laid_out(windows.samples, "edge"),
        valid=laid_out(windows.usable_in(()), "constant"),
        source=None if source is None else laid_out(source, "edge"),
        file_bands=bands and bands._replace(values=laid_out(bands.values, "edge")),
    )


def _busiest(whole: Survey, sample: Picture, side: int, count: int) -> list[Window]:
    """Windows where the sample varies most from pixel to pixel."""
    grey = sample.samples[0].mean(axis=2, dtype=np.float32)
    change = abs(np.diff(grey, axis=1, append=grey[:, -1:])) * sample.usable_in(())[0]
    windows = _spread(whole.shape, side, _WINDOWS)[0]

    def busyness(window: Window) -> float:
        ends = zip(window.box, grey.shape, whole.shape, strict=True)
        return float(
            change[
                tuple(slice(one.start * n // m, one.stop * n // m + 1) for one, n, m in ends)
            ].mean()
        )

    return sorted(windows, key=busyness, reverse=True)[:count]


def _for_objects(whole: Survey, sample: Picture, found: stages.Findings) -> Survey:
    """With an overlap that holds the largest of some objects, and its ring."""
    from dpseg.objects.finding import find_objects
    from dpseg.objects.measuring import ring_width
    from dpseg.objects.moments import Moments
    from dpseg.objects.targets import Contrasting, named_group, polarity

    (_, grouping, names, _), settings = found.grouped, whole.reader.settings
    if grouping is None:
        raise SettingError("--objects needs groups, and the model holds none")
    whole = replace(whole, group=named_group(grouping, names, settings))
    bright, largest = polarity(settings, names, any(grouping.marked)), 0
    contrast = None if bright is None else Contrasting.of(sample, bright, settings.stains)
    for window in _busiest(whole, sample, _SIDE, _SIZED) if contrast else ():
        with suppress(EmptyError):
            picture = replace(whole.reader, excerpt=Excerpt((window,))).picture_for(whole.model)
            assert contrast
            ids, confidence = find_objects(
                replace(contrast, picture=picture).image(0), whole.reader.threads
            )
            moments = Moments.of(ids[None], len(confidence) - 1)
            largest = max(largest, (moments.high - moments.low).max())
    reach = max(largest, _LEAST_OVERLAP * (1 + (contrast is None))) + 2 * ring_width(
        sample, settings
    )
    corner = contrast and replace(contrast, picture=Picture(sample.samples[:, :1, :1].copy()))
    return replace(whole, overlap=min(math.ceil(reach / 32) * 32, _MOST_OVERLAP), contrast=corner)


def _under_marks(
    reader: Reader, analysis: Analysis, spatial: SpatialMetadata
) -> tuple[Analysis, Any]:
    """The analysis of a few windows at full size, with a model of marks; and what tiles share."""
    from dpseg.groups.marks import MarkModel
    from dpseg.groups.marks.blocks import WORKING_SIDE, Setting, marked_windows
    from dpseg.groups.marks.prepared import Prepared

    assert spatial.excerpt
    model, shape, threads = analysis.model, spatial.excerpt.whole, reader.threads
    settings, notes = reader.settings, analysis.notes

    def stack(windows: tuple[Window, ...]) -> Picture:
        picture = replace(reader, excerpt=Excerpt(windows, 1, shape)).picture_for(model)
        return replace(picture, spatial=replace(picture.spatial, axes=stack_axes(len(windows), 1)))

    if not model.traits.supervised:
        if not (marked := marked_windows(reader.marks, spatial, _TAUGHT, settings.marks_field)):
            raise InputError(
                f"marks {reader.marks}: nothing is marked, or all lies outside the image"
            )
        others = _spread(shape, _TAUGHT, _UNMARKED)[0] if settings.discover else ()
        picture = stack(tuple(dict.fromkeys([*marked, *others])))
        marks = reader.marks_on(picture, empty_ok=False)
        seen = Evidence(
            model.extractor.map(picture, settings, threads),
            model.classes,
            marks=marks,
            threads=threads,
        )
        model, notes = (
            model.with_groups(choice.fit(seen, settings)[0]),
            (*notes, *(marks.notes if marks else ())),
        )
    assert model.groups and isinstance(model.groups.model, MarkModel)
    if not (zoom := model.groups.model.zoom_for(analysis.picture.spatial.pixel_size)):
        notes += ("the model does not say at what scale it was taught, so full size is assumed",)
    zoom = float(np.clip(zoom or 1, 1, 8))
    picture = stack(_spread(shape, round(zoom * WORKING_SIDE), _UNMARKED)[0])
    height, width = (max(1, round(side / zoom)) for side in picture.shape[1:])
    prepared = Prepared(picture, None, threads, (height, width))
    prepared.whole = prepared.appearance(prepared.sampled())
    analysis = replace(
        labelled(picture, settings, model, threads), notes=notes, trace=analysis.trace
    )
    return replace(analysis, kept={"prepared": prepared}), Setting(zoom, prepared.whole)
