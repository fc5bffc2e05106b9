"""picture → features → mixture → classes → regions."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from dpseg.classes import fitting
from dpseg.classes.labelling import label
from dpseg.classes.model import Model
from dpseg.classes.outlining import Outliner
from dpseg.classes.sample import draw_sample
from dpseg.image import Picture, display
from dpseg.mixture.posterior import Progress, fit
from dpseg.result import Segmentation, describe_classes
from dpseg.settings import Settings


def run(
    picture: Picture,
    settings: Settings,
    model: Model | None = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> Segmentation:
    """Segment a picture, with a model fitted to it unless one is given."""
    seconds: dict[str, float] = {}
    trace = None
    if model is None:
        with timed(seconds, "sampling"):
            fitted, step = draw_sample(
                picture, settings.space, settings.pixels, settings.mixture.seed
            )
            posterior = fit(fitted, settings.mixture, step=step, threads=threads, progress=progress)
            trace = posterior.trace
        with timed(seconds, "labelling"):
            assign = fitting.as_last_drawn if settings.paper else fitting.most_probable
            model, found = assign(picture, posterior, fitted, settings.space, threads)
    else:
        with timed(seconds, "labelling"):
            found = label(picture, model, threads)

    classes, image = describe_classes(model, found.counts), display(picture)
    result = Segmentation(
        image, found.labels, found.confidence, classes, trace, picture.notes, seconds, model
    )
    if settings.regions is False:
        return result
    with timed(seconds, "regions"):
        outliner = Outliner.of(picture, model, image, None, threads)
        return _with_regions(replace(result, _outliner=outliner), settings)


def _with_regions(result: Segmentation, settings: Settings) -> Segmentation:
    if settings.regions is True:
        return replace(result, regions=result.cut(detail=settings.detail))
    regions, notes = result.cut(regions=settings.regions), result.notes
    if regions.max() != settings.regions:
        notes += (f"--regions {settings.regions} is not possible; the nearest is {regions.max()}",)
    return replace(result, regions=regions, notes=notes)


@contextmanager
def timed(seconds: dict[str, float], stage: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    seconds[stage] = round(time.perf_counter() - began, 3)
