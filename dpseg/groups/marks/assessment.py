"""How far marks carry to a picture that has none, and the warning if they may not.

The second opinion is that of each marked picture alone, or of the strokes alone if there is one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpseg.errors import WarningNote
from dpseg.groups.confidence.warning import PROBABLY_WRONG
from dpseg.groups.marks import tuned
from dpseg.groups.marks.labelling import Classifier
from dpseg.groups.marks.marked_picture import MarkedPicture, nearest_size
from dpseg.groups.marks.pool import pool_of

_OPINIONS = 3
_CAUSES = (
    "it could as well have other shares under another exposure or stain",
    "parts of it look unlike the marked kinds",
    "the marked pictures disagree on it",
    "its kinds look alike, as far as the marks show them",
)


class Assessment(NamedTuple):
    """Of one picture.

    Attributes:
        doubt: From 0. Above 1 the picture is doubtful.
        share_gap: The most that a second opinion differs in any share.
    """

    doubt: float = 0.0
    share_gap: float = 0.0
    warnings: tuple[str, ...] = ()


def assess(pictures: Sequence[MarkedPicture], classifier: Classifier) -> Assessment:
    """A stack is judged by one slice from its middle."""
    alignment, seen = classifier.alignment, classifier.seen
    if alignment is None or len(classifier.ids) < 2:
        return Assessment()
    slices = seen.sampled()
    index, appearance = slices[len(slices) // 2], seen.appearance(slices)
    chances, area = classifier.scores(index).chances, seen.plane(index).graph.area
    kinds, whole = chances.argmax(axis=0), [p for p in pictures if len(p.ids) == len(chances)]
    alone = whole[:_OPINIONS] if len(whole) > 1 else [one.strokes_only for one in whole]
    differing, gaps = [], [alignment.ambiguity]
    for pool in (pool_of([one]) for one in alone):
        other = Classifier(seen, pool.mixtures, shift=pool.align(appearance).shift)
        its = other.scores(index).chances.argmax(axis=0)
        differing.append(area @ (its != kinds))
        first, second = (np.bincount(some, area, len(chances)) for some in (kinds, its))
        gaps.append(abs(first - second).max())
    disagreement, unsure = np.mean(differing or [0]), area @ (1 - chances.max(axis=0))
    doubtful = (disagreement + unsure) / tuned.TOLERATED_DOUBT
    signs = (
        alignment.ambiguity / tuned.TOLERATED_AMBIGUITY,
        alignment.unexplained / tuned.TOLERATED_MISFIT,
        doubtful * (len(whole) > 1 and disagreement > unsure),
        doubtful,
    )
    cause = _CAUSES[int(np.argmax(signs))]
    warning = WarningNote(f"{PROBABLY_WRONG}: {cause}; mark this picture too")
    warnings = (warning,) * bool(max(signs) > 1) + _magnification(pictures, classifier)
    return Assessment(float(max(signs)), float(max(gaps)), warnings)


def _magnification(pictures: Sequence[MarkedPicture], classifier: Classifier) -> tuple[str, ...]:
    """A warning if the working size could not make up for another pixel size."""
    own = classifier.seen.pixel_size
    if not own or not (wanted := nearest_size(pictures, own)):
        return ()
    if (ratio := max(own / wanted, wanted / own)) <= tuned.TOLERATED_ZOOM:
        return ()
    way = "coarser" if own > wanted else "finer"
    return (
        WarningNote(
            f"by its pixel size, its texture is seen {ratio:,.1f} times {way} than that of the "
            "marked pictures; mark a picture at this magnification too"
        ),
    )
