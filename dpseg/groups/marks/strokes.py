"""From a map of marks to a small sample of each stroke's pixels, with their features."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from dpseg.arrays import centres
from dpseg.groups.marks.pixels import colours_of
from dpseg.groups.marks.plane import Plane
from dpseg.image import to_features

_LEAST, _MANY = 12, 44  # A stroke has two points a superpixel, and fewer once they are many.
_POINTS, _LEAST_POINTS = 640, 36  # That a model has of all kinds together, and of each
_LOOKED_AT = 40_000  # Marked pixels of one kind in one slice
_PIECES = 3  # A kind's only stroke is left out in so many pieces, in cross-validation.
_SMOOTHING = np.outer([1, 2, 1], [1, 2, 1]).ravel().astype(np.float32)  # A 3 × 3 binomial filter


@dataclass(frozen=True, eq=False)
class Points:
    """P marked pixels. The last three attributes are as in `Descriptors`.

    Attributes:
        ids: (P,) each one's mark.
        strokes: (P,) a number that the pixels of one stroke share.
        pieces: (P,) which third of its stroke each lies in.
        shown: (P, 3) CIELAB, as displayed.
        colours: (P, 2, D) as they are, and smoothed.
        tokens: (P, E), where E is 0 without a pretrained network.
    """

    ids: np.ndarray
    strokes: np.ndarray
    pieces: np.ndarray
    shown: np.ndarray
    colours: np.ndarray
    appearance: np.ndarray
    layout: np.ndarray
    tokens: np.ndarray

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, which: np.ndarray | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The points of all, with their strokes kept apart."""
        starts = np.cumsum([0] + [part.strokes.max(initial=-1) + 1 for part in parts])
        apart = [replace(p, strokes=p.strokes + s) for p, s in zip(parts, starts[:-1], strict=True)]
        return cls(*(np.concatenate([getattr(p, f.name) for p in apart]) for f in fields(cls)))


@dataclass(frozen=True, eq=False)
class Marked:
    """The usable marked pixels of one slice: their rows, columns, ids and superpixels."""

    rows: np.ndarray
    columns: np.ndarray
    ids: np.ndarray
    superpixels: np.ndarray

    @classmethod
    def of(cls, plane: Plane, marks: np.ndarray) -> Self:
        """`marks` is (H, W). A kind with a great many pixels gives only some."""
        flat, valid = marks.ravel(), plane.picture.valid
        where = np.flatnonzero(flat != 0)
        if valid is not None:
            where = where[valid.ravel()[where]]
        ids = flat[where].astype(np.int64)
        if len(where) > _LOOKED_AT:
            chance = _LOOKED_AT / np.bincount(ids).clip(1)
            kept = np.random.default_rng(0).random(len(ids), np.float32) < chance[ids]
            where, ids = where[kept], ids[kept]
        rows, columns = np.divmod(where, marks.shape[1])
        numbers = plane.graph.numbers
        y, x = map(centres, numbers.shape, marks.shape)
        return cls(rows, columns, ids, numbers[y[rows], x[columns]])


def sample_strokes(plane: Plane, marked: Marked) -> Points:
    """Points spread evenly along each stroke.

    A stroke is the pixels of one id in superpixels that touch, since those say much the same.
    """
    graph = plane.graph
    chosen, strokes, pieces = ([np.empty(0, np.int64)] for _ in range(3))
    for number in np.unique(marked.ids):
        own = np.flatnonzero(marked.ids == number)
        crossed = np.bincount(marked.superpixels[own], minlength=len(graph)) > 0
        piece = graph.components(crossed)
        stroke_of, sizes = piece[marked.superpixels[own]], np.bincount(piece)
        for stroke in np.unique(stroke_of):
            pixels = own[stroke_of == stroke]
            y, x = marked.rows[pixels], marked.columns[pixels]
            along = pixels[np.argsort(x, kind="stable")] if np.ptp(x) > np.ptp(y) else pixels
            size = int(sizes[stroke])
            count = min(len(pixels), max(_LEAST, min(2 * size, _MANY + size // 6)))
            place = (np.arange(count) + 0.5) / count
            chosen.append(along[(place * len(along)).astype(int)])
            strokes.append(np.full(count, len(strokes) - 1))
            pieces.append((place * _PIECES).astype(int))
    at = np.concatenate(chosen)
    points = points_at(plane, marked.rows[at], marked.columns[at], marked.superpixels[at])
    return replace(
        points, ids=marked.ids[at], strokes=np.concatenate(strokes), pieces=np.concatenate(pieces)
    )


def points_at(
    plane: Plane, rows: np.ndarray, columns: np.ndarray, superpixels: np.ndarray
) -> Points:
    """The features of some usable pixels, with 0 for their marks and strokes."""
    picture, described = plane.picture, plane.descriptors
    down, across = np.indices((3, 3)).reshape(2, 9) - 1
    y = (rows[:, None] + down).clip(0, picture.height - 1)
    x = (columns[:, None] + across).clip(0, picture.width - 1)
    around = colours_of(picture, picture.samples[0, y, x])
    weights = (_SMOOTHING * picture.usable_in(np.s_[:1,])[0, y, x])[..., None]
    colours = np.stack([around[:, 4], (around * weights).sum(1) / weights.sum(1).clip(1)], axis=1)
    tokens = described.layout[:, :0] if described.tokens is None else described.tokens
    none = np.zeros(len(rows), np.int64)
    described_by = (a[superpixels] for a in (described.appearance, described.layout, tokens))
    shown = to_features(picture, picture.samples[0, rows, columns], "lab", dimensions=3)
    return Points(none, none, none, shown, colours, *described_by)


def balanced(points: Points, most: int = _POINTS) -> Points:
    """In order of id, and not too many. A kind's strokes share its points equally."""
    ids, kept = np.unique(points.ids), []
    for number in ids:
        own = np.flatnonzero(points.ids == number)
        _, first, stroke, sizes = np.unique(points.strokes[own], True, True, True)
        # A golden-ratio sequence ranks a stroke's points so that the first few span it.
        turn = (np.arange(len(own)) - first[stroke]) * 0.618 % 1
        rank = np.empty(len(own), np.int64)
        rank[np.lexsort((turn, stroke))] = np.arange(len(own)) - np.repeat(first, sizes)
        order = np.lexsort((stroke * 0.618 % 1, rank))
        kept.append(np.sort(own[order[: max(most // len(ids), _LEAST_POINTS)]]))
    return points[np.concatenate(kept)]
