"""The costly half of the pipeline: a picture's features, classes and merge tree.

None of it depends on marks, names or counts, so a result can be regrouped without redoing it.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dpseg.classes import Labelling, predict
from dpseg.classes.fit import as_last_drawn, most_probable
from dpseg.classes.misfit import misfit_notes
from dpseg.features import FeatureMap
from dpseg.features.merge_tree import merge_tree
from dpseg.features.sample import draw_sample
from dpseg.groups.base import Evidence
from dpseg.image import Picture, display
from dpseg.mixture.posterior import Progress, fit
from dpseg.mixture.trace import Trace, unmoved_notes
from dpseg.pipeline.model import Model
from dpseg.regions import Hierarchy
from dpseg.runtime import cache
from dpseg.runtime.cores import Background
from dpseg.settings import Settings

if TYPE_CHECKING:
    from dpseg.groups.marks import Marks

_SPACE_OF_BANDS = "--space does nothing without colours, and these are bands"


@dataclass(frozen=True, eq=False)
class Analysis:
    """What is known of a picture before it has groups.

    Attributes:
        image: (slices, H, W, 3) uint8, the picture as displayed.
        model: The saved model, or the new one, which has no groups yet.
        trace: What the chains did; None under a saved model.
        hierarchy: None for a stack, or without regions; a stage that then needs it builds it.
    """

    features: FeatureMap
    image: np.ndarray
    model: Model
    labelling: Labelling
    trace: Trace | None
    hierarchy: Hierarchy | None
    notes: tuple[str, ...]
    seconds: dict[str, float]
    kept: dict[str, Any] = field(default_factory=dict)  # As in `Evidence`; copies share it.
    settled: Any = None  # As in `Evidence`

    @property
    def picture(self) -> Picture:
        return self.features.picture

    def evidence(self, marks: "Marks | None" = None, threads: int = 1) -> Evidence:
        """What a group model is given."""
        seen = self.features, self.model.classes, self.labelling.labels, self.hierarchy
        return Evidence(*seen, marks, threads, self.kept, self.settled)


def fitted(
    picture: Picture, settings: Settings, threads: int, progress: Progress | None = None
) -> Analysis:
    """Fit a new model to the picture. The merge tree is built while the chains run."""
    seconds = dict[str, float]()
    with timed(seconds, "sampling"):
        sample = draw_sample(picture, settings, threads)
        features = sample.extractor.map(picture, settings, threads)
        tree = Background(partial(_display_and_tree, features, settings, threads), threads)
        if cache.filled("mixture"):  # Otherwise it would keep the compiler from the sampler.
            tree.start()

        def step(k: int) -> None:
            tree.start()
            if progress:
                progress(k)

        posterior = fit(
            sample.features, settings.mixture, step=sample.step, threads=threads, progress=step
        )
    with timed(seconds, "labelling"):
        assign = as_last_drawn if settings.paper else most_probable
        classes, found = assign(features, posterior, sample, threads)
    with timed(seconds, "regions"):
        image, hierarchy = tree.result()
    model = Model(sample.extractor, classes)
    if settings.match_exposure:  # Later pictures are then matched to this one.
        from dpseg.features.exposure import Levels, Reference

        model = replace(model, exposure=Reference.fit([Levels.of(picture)]))
    notes = (_SPACE_OF_BANDS,) * (picture.bands is not None and settings.space != Settings.space)
    if (unmoved := unmoved_notes(posterior.k)) and not _has_flat_colours(picture):
        notes += unmoved
    return Analysis(features, image, model, found, posterior.trace, hierarchy, notes, seconds)


def _has_flat_colours(picture: Picture) -> bool:
    """Whether ten pixels or more share the average colour, as in a drawing, where K is plain."""
    some = picture.at(picture.scatter(1000))
    return len(np.unique(some, axis=0)) <= max(len(some) / 10, 8)


def labelled(picture: Picture, settings: Settings, model: Model, threads: int) -> Analysis:
    """Apply a saved model to the picture."""
    seconds = dict[str, float]()
    with timed(seconds, "labelling"):
        features = model.extractor.map(picture, settings, threads)
        tree = Background(partial(_display_and_tree, features, settings, threads), threads).start()
        found = predict(features, model.classes, threads)
        notes = misfit_notes(features, model.classes)
    with timed(seconds, "regions"):
        image, hierarchy = tree.result()
    return Analysis(features, image, model, found, None, hierarchy, notes, seconds)


def _display_and_tree(
    features: FeatureMap, settings: Settings, threads: int
) -> tuple[np.ndarray, Hierarchy | None]:
    picture, image = features.picture, display(features.picture)
    if picture.slices > 1 or not (settings.regions or settings.subject):
        return image, None
    tokens = None if features.embedding is None else features.embedding[0]
    hierarchy = merge_tree(picture, image=image[0], embedding=tokens)
    if settings.regions and threads > 1:  # Before the other maps take their memory
        hierarchy.runs()
    return image, hierarchy


@contextmanager
def timed(seconds: dict[str, float], stage: str) -> Iterator[None]:
    """Add the block's duration to a stage's."""
    began = time.perf_counter()
    yield
    seconds[stage] = round(seconds.get(stage, 0) + time.perf_counter() - began, 3)
