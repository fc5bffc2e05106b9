"""The stages in order: classes, groups, regions, objects and the subject."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from dpseg.groups.confidence.calibrated import Confidence, confidence
from dpseg.groups.confidence.intervals import share_intervals
from dpseg.groups.confidence.warning import doubt_notes
from dpseg.image import Picture
from dpseg.mixture.posterior import Progress
from dpseg.pipeline.analysis import Analysis, fitted, labelled, timed
from dpseg.pipeline.grouping import Grouped, group
from dpseg.pipeline.model import Model
from dpseg.regions import Hierarchy
from dpseg.regions.runs import Runs
from dpseg.runtime.blas import one_blas_thread
from dpseg.runtime.cores import Background
from dpseg.runtime.heap import return_freed_memory
from dpseg.settings import Settings
from dpseg.settings.measuring import parse_positive

if TYPE_CHECKING:
    from dpseg.groups.marks import Marks
    from dpseg.objects.result import Objects


@dataclass(eq=False)
class Findings:
    """What the stages have found so far. One that is not asked for leaves None.

    Attributes:
        confidence: Of the groups.
        intervals: (groups, 2) of the groups' shares.
        hierarchy: The merge tree that the regions were cut from, which crisp groups may change.
    """

    analysis: Analysis
    settings: Settings
    grouped: Grouped
    notes: list[str]
    seconds: dict[str, float]
    confidence: Confidence | None = None
    intervals: np.ndarray | None = None
    hierarchy: Hierarchy | None = None
    regions: Runs | None = None
    objects: "Objects | None" = None
    subject: np.ndarray | None = None


@one_blas_thread()
def run(
    picture: Picture,
    settings: Settings,
    model: Model | None = None,
    threads: int = 1,
    progress: Progress | None = None,
    marks: "Marks | None" = None,
    threshold: float | None = None,
) -> Findings:
    """Segment a picture, with a model fitted to it unless one is given.

    `threshold` is that of `--positive`, if it has been found for a whole folder.
    """
    if model is None:
        analysis = fitted(picture, settings, threads, progress)
    else:
        analysis = labelled(picture, settings, model, threads)
    return finish(analysis, settings, marks, threads, threshold)


def finish(
    analysis: Analysis,
    settings: Settings,
    marks: "Marks | None",
    threads: int,
    threshold: float | None = None,
) -> Findings:
    """The stages that follow the classes. Those that can overlap do so, on other threads."""
    picture, seconds = analysis.picture, dict(analysis.seconds)
    return_freed_memory(picture.usable)
    with timed(seconds, "groups"):
        _, grouping, names, notes = grouped = group(analysis, settings, marks, threads)
        notes = (*picture.notes, *analysis.notes, *notes)
        found = Findings(analysis, settings, grouped, list(notes), seconds)
    judge = Background(partial(_add_confidence, found, threads), threads).start()
    if picture.bands:
        found.notes.append(picture.bands.composite.legend(picture.bands.names))

    objects = None
    if settings.objects is not None:
        from dpseg.objects.result import objects_of

        assert grouping
        measure = partial(objects_of, picture, grouping, names, settings, threads, threshold)
        objects = Background(measure, threads).start()
    if settings.regions:
        with timed(seconds, "regions"):
            _add_regions(found, threads)
    with timed(seconds, "groups"):
        found.notes += judge.result()
    if objects:
        with timed(seconds, "objects"):
            found.objects = objects.result()
            found.notes += found.objects.notes
    if settings.subject:
        from dpseg.subject import find_subject

        with timed(seconds, "subject"):
            strokes = marks.ids[0] if marks else None
            found.subject, notes = find_subject(
                analysis.features, analysis.hierarchy, grouping, strokes
            )
            found.notes += notes
    return_freed_memory(picture.usable)
    return found


def _add_confidence(found: Findings, threads: int) -> tuple[str, ...]:
    """Returns any warning."""
    if (grouping := found.grouped.grouping) is None:
        return ()
    found.confidence = sure = confidence(grouping, found.analysis.labelling.labels, threads)
    assert grouping.doubt
    shares = grouping.counts / grouping.counts.sum()
    found.intervals = share_intervals(shares, sure.wrong, grouping.doubt.share_gap)
    found.grouped = found.grouped._replace(grouping=replace(grouping, doubt=None))
    return doubt_notes(grouping, sure, found.settings)


def _add_regions(found: Findings, threads: int) -> None:
    settings, hierarchy, grouping = found.settings, found.analysis.hierarchy, found.grouped.grouping
    if hierarchy is None:
        idle = "".join(settings.arguments(["regions", "detail"])[:1])
        note = "regions are not found in stacks"
        found.notes.append(f"{note}, so {idle} does nothing with --stack" if idle else note)
        return
    found.hierarchy = hierarchy.with_groups(grouping.ids[0], threads) if grouping else hierarchy
    found.regions = found.hierarchy.runs(settings.detail, settings.region_count)
    if settings.region_count not in (None, count := found.regions.label.max()):
        found.notes.append(f"--regions {settings.regions} is not possible; the nearest is {count}")


@one_blas_thread()
def regroup(before: Findings, settings: Settings, marks: "Marks", threads: int) -> Findings:
    """The stages that follow the classes once more, with groups that these marks alone decide.

    If objects were counted in a group whose name is now gone, the group that overlaps it most
    takes its place.
    """
    analysis = replace(before.analysis, model=before.analysis.model.with_groups(None))
    name, old = str(settings.objects), before.grouped
    if before.objects and old.grouping and name in old.names and name not in (settings.names or ()):
        new = group(analysis, settings, marks, threads).grouping
        assert new
        inside = new.ids[old.grouping.ids == before.objects.group]
        shared = np.bincount(inside, minlength=max(new.numbers) + 1)[list(new.numbers)]
        overlaps = shared / np.maximum(len(inside) + new.counts - shared, 1)
        settings = replace(settings, objects=new.numbers[int(overlaps.argmax())])
    return finish(analysis, settings, marks, threads)


@one_blas_thread()
def sorted_values(
    picture: Picture, settings: Settings, model: Model | None, threads: int, marks: "Marks | None"
) -> np.ndarray:
    """The column that `--positive` names, with no more work than it needs."""
    from dpseg.objects.counting import count_objects
    from dpseg.objects.measuring import measure
    from dpseg.objects.targets import Contrasting, polarity

    column, _ = parse_positive(settings.positive or "")
    names = settings.names or (model.names if model else ())
    bright = polarity(settings, names, bool(marks or (model and model.traits.supervised)))
    if bright is None:
        brief = replace(settings, regions=False, subject=False)
        objects = run(picture, brief, model, threads, marks=marks, threshold=math.nan).objects
        assert objects
        return objects.table[column]
    counted = count_objects(Contrasting.of(picture, bright, settings.stains), settings, threads)
    return measure(picture, counted, settings, threads).table[column]
