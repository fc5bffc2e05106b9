"""The small summary of a picture and its marks, to which a model is fitted."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dpseg.errors import InputError
from dpseg.groups.marks.discovery import Unmarked, sample_unmarked
from dpseg.groups.marks.marked_picture import MarkedPicture, key_of
from dpseg.groups.marks.marks import MOST_KINDS, Legend, Marks
from dpseg.groups.marks.plane import Plane
from dpseg.groups.marks.pool import Pool
from dpseg.groups.marks.prepared import Prepared
from dpseg.groups.marks.stacking import scores_of
from dpseg.groups.marks.strokes import Marked, Points, balanced, points_at, sample_strokes
from dpseg.runtime.cores import each
from dpseg.sampling import thinned

_GRID = 8000  # Pixels of a slice that are labelled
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
    if carry and 2 <= len(picture.ids) <= MOST_KINDS:
        picture = _labelled(picture, seen, ids)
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
    )


def _painted(seen: Prepared, marks: np.ndarray) -> list[int]:
    return [z for z in range(len(marks)) if marks[z].any() and seen.usable(z)]


def _labelled(picture: MarkedPicture, seen: Prepared, marks: np.ndarray) -> MarkedPicture:
    """With points from all over each kind, if its own strokes give each some of the picture."""
    mixtures, ids = Pool().joined(picture).stroke_mixtures, np.array(sorted(picture.ids))
    slices = thinned(_painted(seen, marks), _LABELLED_SLICES)
    most, parts = max(_LABELLED // len(ids), _LEAST_LABELLED) // len(slices), []
    counts = np.zeros(len(ids))
    for z in slices:
        plane = seen.plane(z)
        rows, columns, pixels = _grid(plane)
        kinds = scores_of(plane, mixtures, marks[z]).at(pixels).argmax(axis=0)
        counts += np.bincount(kinds, minlength=len(ids))
        order = np.random.default_rng(0).permutation(len(kinds))
        at = np.concatenate([order[kinds[order] == kind][:most] for kind in range(len(ids))])
        points = points_at(plane, rows[at], columns[at], pixels[0, at])
        # Each quarter of the picture counts as a stroke on each kind.
        quarters = 2 * (2 * rows[at] // marks.shape[1]) + 2 * columns[at] // marks.shape[2]
        parts.append(replace(points, ids=ids[kinds[at]], strokes=4 * kinds[at] + quarters))
    if not counts.all():
        return picture
    shares = (counts / counts.sum()).astype(np.float32)
    return replace(picture, labelled=Points.joined(parts), shares=shares)


def _grid(plane: Plane) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, columns and `Plane.pixels` (3, n) of the usable points of a coarse grid."""
    picture = plane.picture
    step = math.ceil(math.sqrt(picture.usable / _GRID))
    rows, columns = (np.arange(0, side, step) for side in picture.shape[1:])
    y, x = np.nonzero(picture.usable_in(np.s_[:, ::step, ::step])[0])
    return rows[y], columns[x], plane.pixels(rows, columns)[:, y, x]
