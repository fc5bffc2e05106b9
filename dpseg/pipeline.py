"""picture → features → mixture → classes → groups → regions, objects and the subject."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from dpseg.image import Picture
from dpseg.mixture.posterior import Progress
from dpseg.model import Model
from dpseg.result import Segmentation
from dpseg.result.assembly import assemble, find_objects, with_objects, with_regions, with_subject
from dpseg.runtime.cores import Background
from dpseg.settings import Settings
from dpseg.stages.analysis import Analysis, fitted, labelled, timed
from dpseg.stages.grouping import group

if TYPE_CHECKING:
    from dpseg.marks import Marks


def run(
    picture: Picture,
    settings: Settings,
    model: Model | None = None,
    threads: int = 1,
    progress: Progress | None = None,
    marks: "Marks | None" = None,
) -> Segmentation:
    """Segment a picture, with a model fitted to it unless one is given."""
    if model is None:
        analysis = fitted(picture, settings, threads, progress)
    else:
        analysis = labelled(picture, settings, model, threads)
    return finish(analysis, settings, marks, threads)


def finish(
    analysis: Analysis, settings: Settings, marks: "Marks | None" = None, threads: int = 1
) -> Segmentation:
    """The stages that follow the classes. `Segmentation.regroup` runs them again."""
    seconds = dict(analysis.seconds)
    cut = None
    if settings.regions and analysis.hierarchy and threads > 1:
        cut = Background(analysis.hierarchy.prepare, threads).start()
    with timed(seconds, "groups"):
        grouped = group(analysis, settings, marks, threads)
        result = assemble(analysis, grouped, settings, seconds)
    objects = None
    if settings.objects is not None:
        objects = Background(partial(find_objects, result, settings), threads).start()
    if settings.regions:
        with timed(seconds, "regions"):
            if cut:
                cut.result()
            result = with_regions(result, analysis, settings, threads)
    if objects:
        with timed(seconds, "objects"):
            result = with_objects(result, objects.result())
    if settings.subject:
        with timed(seconds, "subject"):
            result = with_subject(result, analysis)
    return replace(result, _finish=partial(finish, threads=threads))
