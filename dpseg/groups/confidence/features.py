"""The signs that a pixel's group may be wrong, from which the network gives its confidence.

They are the model's own scores, the draws' agreement, the classes' second opinion, and the map's
layout. The last two catch what the model's draws all get wrong together.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from PIL import Image, ImageFilter

from dpseg.arrays import blocks, strips
from dpseg.groups.base import Grouping
from dpseg.groups.confidence import draws
from dpseg.groups.doubt import Doubt, on_grid
from dpseg.runtime.cores import each

NAMES = (
    "lead of its group's score",
    "score below its group's best",
    "support of the draws",
    "completeness in the draws",
    "share of its class in its group, nearby",
    "share of its class in its group, around",
    "share of its group around",
    "distance to a border",
    "that distance over the side",
    "log odds that regions would suit it better",
    "groups of regions",
    "groups from marks",
)
_NEAR, _AROUND = 2, 1 / 64  # Radii: in points of the grid, and as a share of its side
_FAR = 1 / 4  # A border that is further off, as a share of the side, counts as that far.
_DECIDED = 30  # A greater lead in log odds counts as this.
_REGION_ODDS = (-8, 2)
_BARRED = np.float32(1e9)  # Taken from a score, it rules that one out.
_SCORES = 1 << 18  # That are worked out at once


def _logit(share: np.ndarray, margin: float = 0.02) -> np.ndarray:
    return np.log((share + margin) / (1 + margin - share)).astype(np.float32)


_LOGITS = _logit(np.linspace(0, 1, 256))


@dataclass(frozen=True, eq=False)
class Signs:
    """A picture's groups on the grid of their `Doubt`, and what is known of them as a whole.

    Attributes:
        groups: (slices, h, w) from 1 to G, in order of id; 0 is no data.
        members: The group that most of each of the model's own groups ended in.
        opinions: (classes + 1, G + 1) uint8, the share of each class that is in each group.
        agreement: (2, units, G + 1) in log odds.
    """

    doubt: Doubt
    groups: np.ndarray
    classes: np.ndarray
    members: np.ndarray
    opinions: np.ndarray
    agreement: np.ndarray

    @classmethod
    def of(cls, grouping: Grouping, classes: np.ndarray) -> Self:
        """`classes` (slices, H, W) are the picture's class ids."""
        doubt, count = grouping.doubt, len(grouping.counts)
        assert doubt
        places = np.zeros(max(grouping.numbers) + 1, np.uint16)
        places[list(grouping.numbers)] = np.arange(1, count + 1)
        groups, classes = (
            places[on_grid(grouping.ids, doubt.stride)],
            on_grid(classes, doubt.stride),
        )
        ended = _table(doubt.labels, groups, len(doubt.scores(0, slice(0))), count)
        held = _table(classes, groups, int(classes.max()), count)
        opinions = np.rint(255 * held / held.sum(axis=1, keepdims=True).clip(1)).astype(np.uint8)
        opinions[:, 0] = 255
        agreement = _logit(draws.by_unit(doubt, groups, count))
        return cls(doubt, groups, classes, ended[1:].argmax(axis=1), opinions, agreement)

    def features(self, z: int, threads: int = 1) -> np.ndarray:
        """(len(NAMES), h, w) float32, of a slice."""
        groups = self.groups[z]
        index, side = groups.astype(np.intp), groups.size**0.5
        features = np.empty((len(NAMES), *groups.shape), np.float32)
        around, width = max(1, _AROUND * side), self.opinions.shape[1]
        present = np.flatnonzero(np.bincount(index.ravel())[1:]) + 1

        def of_the_model() -> None:
            (own, rival), best = self._scores(z), np.zeros(width, np.float32)
            for group in present:
                best[group] = (own - (groups != group) * _BARRED).max()
            features[0] = _signed_log((own - rival).clip(-_DECIDED, _DECIDED))
            features[1] = np.log((best.take(index) - own).clip(0, _DECIDED) + 1)
            units = 0 if self.doubt.units is None else self.doubt.units[z] * np.intp(width)
            features[2:4] = (
                self.agreement.reshape(2, -1).astype(np.float32).take(units + index, axis=1)
            )
            features[9] = np.clip(self.doubt.region_odds, *_REGION_ODDS)
            features[10], features[11] = self.doubt.route == "regions", self.doubt.route == "marks"

        def of_the_classes() -> None:
            opinion = self.opinions.take(self.classes[z] * np.intp(width) + index)
            features[4], features[5] = (_LOGITS.take(_blurred(opinion, r)) for r in (_NEAR, around))

        def of_the_map() -> None:
            company = np.zeros(groups.shape, np.uint8)
            for inside in (groups == group for group in present):
                company += inside * _blurred((inside | (groups == 0)) * np.uint8(255), around)
            features[6] = _LOGITS.take(company)
            distance = _border_distance(groups, _FAR * side)
            features[7] = np.log(distance)
            features[8] = np.log(distance * np.float32(1 / side) + np.float32(0.002))

        each(lambda fill: fill(), (of_the_map, of_the_model, of_the_classes), threads)
        return features

    def _scores(self, z: int) -> np.ndarray:
        """(2, h, w) the best score within each point's group, and the best outside it."""
        groups = self.groups[z]
        found = np.full((2, *groups.shape), -_BARRED)
        for rows in strips(groups.shape, _SCORES // len(self.members)):
            own, rival = found[:, rows]
            for member, scores in zip(self.members, self.doubt.scores(z, rows), strict=True):
                barred = (groups[rows] != member) * _BARRED
                np.maximum(own, scores - barred, out=own)
                np.maximum(rival, scores + (barred - _BARRED), out=rival)
        return found


def _table(rows: np.ndarray, columns: np.ndarray, height: int, width: int) -> np.ndarray:
    """The contingency table of two maps whose largest ids are these, from 0."""
    table = np.zeros((height + 1) * (width + 1), np.int64)
    for where in blocks(rows.shape):
        cells = rows[where] * np.intp(width + 1) + columns[where]
        table += np.bincount(cells.ravel(), minlength=len(table))
    return table.reshape(-1, width + 1)


def _signed_log(values: np.ndarray) -> np.ndarray:
    return np.copysign(np.log(abs(values) + 1), values)


def _blurred(plane: np.ndarray, radius: float) -> np.ndarray:
    return np.asarray(Image.fromarray(plane).filter(ImageFilter.BoxBlur(radius)))


def _border_distance(groups: np.ndarray, most: float) -> np.ndarray:
    """By the chessboard metric, in ever longer steps. The edge of the data is no border."""
    inner = np.ones(groups.shape, bool)
    for plane, kept in ((groups, inner), (groups.T, inner.T)):
        same = (plane[1:] == plane[:-1]) | (plane[1:] == 0) | (plane[:-1] == 0)
        kept[1:] &= same
        kept[:-1] &= same
    levels, reached = np.zeros(groups.shape, np.uint8), [1]
    while reached[-1] < most:
        levels += inner
        reached.append(reached[-1] + (step := max(1, reached[-1] // 4)))
        for kept in (inner, inner.T):
            before = kept.copy(order="K")
            kept[step:] &= before[:-step]
            kept[:-step] &= before[step:]
    return np.minimum(reached, max(most, 1)).astype(np.float32).take(levels)
