"""Cut out a photograph's subject: choose it among the regions, then matte its edge."""

from typing import NamedTuple

import numpy as np

from dpseg.errors import WarningNote
from dpseg.features import FeatureMap
from dpseg.groups.base import Grouping
from dpseg.regions import Hierarchy
from dpseg.regions.cut import Cut
from dpseg.subject import probe, saliency, tuned
from dpseg.subject.cues import cut_of, frame_shares
from dpseg.subject.matting import cut_out

__all__ = ["Subject", "find_subject"]


class Subject(NamedTuple):
    rgba: np.ndarray | None  # (H, W, 4) uint8, with straight alpha; None for a stack
    notes: tuple[str, ...]


def find_subject(
    features: FeatureMap, hierarchy: Hierarchy | None, grouping: Grouping | None = None
) -> Subject:
    """The picture's subject; if `grouping` comes from marks, the kind that avoids the frame."""
    if hierarchy is None:
        return Subject(None, (WarningNote("--subject is for single pictures, and not stacks"),))
    notes: tuple[str, ...] = ()
    if grouping is not None and any(grouping.marked):
        mask = marked_subject(grouping)
    else:
        graph = cut_of(hierarchy)
        if features.tokens:
            (scores, peak), least = probe.scores(graph, features.tokens[0]), tuned.LEAST_SCORE
        else:
            (scores, peak), least = saliency.scores(graph, hierarchy.maps), tuned.LEAST_CHANCE
        chosen = main_parts(graph, scores)
        mask = hierarchy.enlarge(np.append(0, 1 + chosen)[graph.labels]) == 2
        if peak < least or chosen.all():
            notes = (WarningNote("no clear subject was found; --marks can say what to cut out"),)
    return Subject(cut_out(hierarchy.image, mask, hierarchy.valid), notes)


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
