"""Cut out a photograph's subject: choose it among the regions, label its pixels, and matte it."""

from typing import NamedTuple

import numpy as np

from dpseg.errors import WarningNote
from dpseg.features import FeatureMap
from dpseg.groups.base import Grouping
from dpseg.regions import Hierarchy
from dpseg.regions.cut import Cut
from dpseg.subject import probe, saliency, tuned
from dpseg.subject.cues import cut_of, frame_shares
from dpseg.subject.matting import cut_out, shrunk
from dpseg.subject.pixels import Decided, by_colours, on_plain_ground

__all__ = ["Subject", "find_subject"]

_CURE = "--marks can say what to cut out"
_NONE = WarningNote(f"no clear subject was found; {_CURE}")
_DOUBTFUL = WarningNote(f"the cut-out is doubtful, and may lack a part or keep background; {_CURE}")


class Subject(NamedTuple):
    rgba: np.ndarray | None  # (H, W, 4) uint8, with straight alpha; None for a stack
    notes: tuple[str, ...]


def find_subject(
    features: FeatureMap,
    hierarchy: Hierarchy | None,
    grouping: Grouping | None = None,
    marks: np.ndarray | None = None,
) -> Subject:
    """The picture's subject; if `grouping` comes from marks, the kind that avoids the frame.

    `marks` (H, W) is above 0 where there are strokes, which nothing overrules.
    """
    if hierarchy is None:
        return Subject(None, (WarningNote("--subject is for single pictures, and not stacks"),))
    notes: tuple[str, ...] = ()
    if grouping is not None and any(grouping.marked):
        found = _marked(hierarchy, marked_subject(grouping), marks)
    else:
        found, notes = _found(hierarchy, features)
    return Subject(cut_out(hierarchy.image, found.mask, hierarchy.valid), notes)


def _found(hierarchy: Hierarchy, features: FeatureMap) -> tuple[Decided, tuple[str, ...]]:
    graph = cut_of(hierarchy)
    if features.tokens:
        (scores, peak), least = probe.scores(graph, features.tokens[0]), tuned.LEAST_SCORE
    else:
        (scores, peak), least = saliency.scores(graph, hierarchy.maps), tuned.LEAST_CHANCE
    chosen = main_parts(graph, scores)
    prior = np.where(chosen, scores.clip(0.51, 1), scores.clip(0, tuned.STRAY))[graph.numbers]
    found = on_plain_ground(hierarchy, prior)
    if found is None:
        found = by_colours(hierarchy, prior)
        if peak < least or chosen.all():
            return found, (_NONE,)
    return found, (_DOUBTFUL,) if found.stability < tuned.STABLE else ()


def _marked(hierarchy: Hierarchy, mask: np.ndarray, marks: np.ndarray | None) -> Decided:
    """A plain ground leads only if it bears out the strokes of both sides."""
    prior, strokes = shrunk(mask, hierarchy.shape), np.zeros(hierarchy.shape, np.float32)
    if marks is not None and (painted := marks > 0).any():
        strokes = np.sign(
            shrunk(painted & mask, prior.shape) - shrunk(painted & ~mask, prior.shape)
        )
        if found := on_plain_ground(hierarchy, prior, strokes > 0):
            side, wrong = mask[painted], (found.mask != mask)[painted]
            if (np.bincount(side, wrong) <= tuned.ASTRAY * np.bincount(side)).all():
                return found
    return by_colours(hierarchy, prior, strokes)


def main_parts(graph: Cut, scores: np.ndarray) -> np.ndarray:
    """(n,) the regions that score above a half, but for stray ones; never none."""
    chosen = scores >= min(0.5, scores.max())
    parts = graph.components(chosen)
    areas = np.bincount(parts, graph.area * chosen)
    return chosen & (areas >= tuned.LESSER * areas.max())[parts]


def marked_subject(grouping: Grouping) -> np.ndarray:
    """(H, W) the marked kind that has least of the frame, for its size.

    A lone marked kind is the subject unless it has most of the frame. Then all the rest is.
    """
    ids, numbers = grouping.ids[0], np.array(grouping.numbers)
    frame = (frame_shares(ids, int(numbers.max())) @ tuned.SIDES / tuned.SIDES.sum())[numbers - 1]
    kinds = np.flatnonzero(np.array(grouping.marked) & (grouping.counts > 0))
    if not len(kinds):
        return np.zeros(ids.shape, bool)
    counts = grouping.counts[kinds]
    best = kinds[np.lexsort([-counts, frame[kinds] / np.sqrt(counts)])[0]]
    if len(kinds) == 1 and frame[best] > 0.5:
        return (ids != numbers[best]) & (ids > 0)
    return ids == numbers[best]
