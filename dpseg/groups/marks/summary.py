"""The small summary of a picture and its marks, to which a model is fitted."""

from dataclasses import dataclass, replace

import numpy as np

from dpseg.errors import InputError
from dpseg.groups.doubt import on_grid
from dpseg.groups.marks.discovery import Unmarked, sample_unmarked
from dpseg.groups.marks.labelling import Classifier
from dpseg.groups.marks.marked_picture import MarkedPicture, key_of
from dpseg.groups.marks.marks import LARGEST_ID, MOST_KINDS, Legend, Marks
from dpseg.groups.marks.pool import Pool
from dpseg.groups.marks.prepared import Prepared
from dpseg.groups.marks.strokes import Marked, Points, balanced, points_at, sample_strokes
from dpseg.runtime.cores import each
from dpseg.sampling import stratified, thinned

_DRAWN = 8000  # Pixels of a slice, from which the labelled points and the shares are taken
_LABELLED, _LEAST_LABELLED = 200, 12  # That are kept: of all kinds together, and of each
_LABELLED_SLICES = 3


@dataclass(frozen=True, eq=False)
class MarksSummary:
    """What one picture tells a model. It is small, and pickles.

    Attributes:
        unmarked: Points from all over each of a few slices, among which to discover kinds.
    """

    picture: MarkedPicture
    unmarked: tuple[Unmarked, ...]
    legend: Legend


def summary_of(
    seen: Prepared, marks: Marks | np.ndarray | None, discover: bool = False, carry: bool = True
) -> MarksSummary:
    """An array of `marks` is (slices, H, W) ids, with 0 for none.

    A picture with fewer than two marked kinds is always sampled for discovery too. Without `carry`
    it is quicker, and lacks what only other pictures need.
    """
    legend = marks.legend if isinstance(marks, Marks) else Legend()
    ids = marks.ids if isinstance(marks, Marks) else marks
    if ids is None:
        ids = np.broadcast_to(np.uint8(0), seen.picture.shape)
    picture, unmarked = marked_picture(seen, ids), []
    if discover or len(picture.ids) < 2:
        unmarked = each(lambda z: sample_unmarked(seen.plane(z)), seen.sampled(), seen.threads)
    if carry:
        picture = with_labels(picture, seen, ids)
    return MarksSummary(picture, tuple(unmarked), legend)


def marked_picture(seen: Prepared, marks: np.ndarray) -> MarkedPicture:
    """With no `labelled` points."""
    if marks.shape != (shape := seen.picture.shape):
        raise InputError(f"marks of shape {marks.shape} do not fit a picture of {shape}")

    def of_slice(index: int) -> tuple[Points, np.ndarray, np.ndarray]:
        plane = seen.plane(index)
        points = sample_strokes(plane, Marked.of(plane, marks[index]))
        return points, plane.descriptors.within, plane.descriptors.variance

    slices = _painted(seen, marks) or seen.sampled()
    parts, within, variance = zip(*each(of_slice, slices, seen.threads), strict=True)
    strokes = Points.joined(parts)
    return MarkedPicture(
        balanced(strokes) if len(strokes) else strokes,
        strokes[:0],
        np.empty(0, np.float32),
        seen.appearance(slices),
        np.mean(within, axis=0).astype(np.float32),
        np.mean(variance, axis=0).astype(np.float32),
        seen.pixel_size,
        key_of(strokes),
        round(seen.picture.width / seen.shape[1], 4),
    )


def _painted(seen: Prepared, marks: np.ndarray) -> list[int]:
    return [z for z in range(len(marks)) if marks[z].any() and seen.usable(z)]


def with_labels(
    picture: MarkedPicture, seen: Prepared, marks: np.ndarray, found: np.ndarray | None = None
) -> MarkedPicture:
    """With points from all over each kind, if its own strokes give each some of the picture.

    `found` (slices, H, W) are the ids that those strokes give, if they are known already.
    """
    if not 2 <= len(picture.ids) <= MOST_KINDS:
        return picture
    own = Classifier(seen, Pool().joined(picture).stroke_mixtures, marks)
    ids, slices, stride = own.ids, thinned(_painted(seen, marks), _LABELLED_SLICES), seen.stride
    most, parts = max(_LABELLED // len(ids), _LEAST_LABELLED) // len(slices), []
    counts = np.zeros(len(ids))
    for z in slices:
        labels = own.preview(LARGEST_ID, z).ids if found is None else on_grid(found[z], stride)
        some = stratified((1, *labels.shape), labels[None] > 0, _DRAWN)
        some = np.random.default_rng(0).permutation(some)
        of_kinds = [some[labels.take(some) == number] for number in ids]
        counts += list(map(len, of_kinds))
        y, x = np.unravel_index(np.concatenate([at[:most] for at in of_kinds]), labels.shape)
        points = points_at(seen.plane(z), y * stride, x * stride, seen.previewed(z)[0, y, x])
        # Each quarter of the picture counts as a stroke on each kind.
        quarters = 2 * (2 * y // labels.shape[0]) + 2 * x // labels.shape[1]
        strokes = 4 * np.searchsorted(ids, labels[y, x]) + quarters
        parts.append(replace(points, ids=labels[y, x].astype(np.int64), strokes=strokes))
    if not counts.all():
        return picture
    shares = (counts / counts.sum()).astype(np.float32)
    return replace(picture, labelled=Points.joined(parts), shares=shares)
