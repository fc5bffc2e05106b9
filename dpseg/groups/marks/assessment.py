"""How far marks carry to a picture that has none, and the warning if they may not.

The second opinion is that of the strokes alone, without the marked pictures' labelled points.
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

_CAUSES = (
    "it could as well have other shares under another exposure or stain",
    "parts of it look unlike any marked kind",
    "parts of it fall between the kinds that the strokes show",
    "its kinds look alike, as far as the marks show them",
    "its shares are far from those of the marked pictures, and its kinds are not clearly apart",
)


class Assessment(NamedTuple):
    """Of one picture.

    Attributes:
        doubt: From 0. Above 1 the picture is doubtful.
        share_gap: The most that another opinion differs in any share.
    """

    doubt: float = 0.0
    share_gap: float = 0.0
    warnings: tuple[str, ...] = ()


def assess(pictures: Sequence[MarkedPicture], classifier: Classifier) -> Assessment:
    """A stack is judged by one slice from its middle."""
    alignment, seen = classifier.alignment, classifier.seen
    if alignment is None or len(classifier.ids) < 2:
        return Assessment()
    slices, pool = seen.sampled(), pool_of(pictures)
    index = slices[len(slices) // 2]
    chances, area = classifier.scores(index).chances, seen.plane(index).graph.area
    second = Classifier(seen, pool.stroke_mixtures, shift=classifier.shift).scores(index).chances
    kinds, its_kinds = chances.argmax(axis=0), second.argmax(axis=0)
    shares, its_shares = (np.bincount(some, area, len(chances)) for some in (kinds, its_kinds))
    unusual = 0 if pool.usual is None else abs(shares - pool.usual).max()
    terms = np.array(tuned.DOUBT_WEIGHTS) * np.array(
        [area @ (kinds != its_kinds), area @ (1 - chances.max(axis=0)), unusual]
    )
    signs = [
        alignment.ambiguity / tuned.TOLERATED_AMBIGUITY,
        alignment.unexplained / tuned.TOLERATED_MISFIT,
        *terms.sum() * (terms == terms.max()),
    ]
    warning = WarningNote(f"{PROBABLY_WRONG}: {_CAUSES[np.argmax(signs)]}; mark this picture too")
    warnings = (warning,) * bool(max(signs) > 1) + _magnification(pictures, classifier)
    gap = max(abs(shares - its_shares).max(), alignment.ambiguity)
    return Assessment(float(max(signs)), float(gap), warnings)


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
