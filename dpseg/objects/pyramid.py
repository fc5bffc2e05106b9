"""Candidate objects at each level of an image pyramid, and the evidence on each.

The network knows objects from about 4 to 150 pixels across. A larger one is seen at a coarser
level. Most are seen at two or more, and how well those agree says how far to trust them.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dpseg.arrays import block_sums
from dpseg.objects.moments import Moments, means
from dpseg.objects.network import predict
from dpseg.objects.watershed import split
from dpseg.runtime.cores import each
from dpseg.weights import Weights

_SMALLEST = 128  # An image is halved until its longer side is at most this, and at least once.
_NECK = 0.62  # Two peaks of depth are two objects if their saddle is under this share of the lower.
_OWN = (
    "log pixels",
    "chance",
    "blur",
    "peak",
    "mean depth",
    "ellipticity",
    "on the frame",
    "log contrast",
    "evenness",
)
_BESIDE = ("exists", "best overlap", "chance", "covered")
EVIDENCE = (
    *_OWN,
    *(f"{level}: {name}" for level in ("finer", "coarser") for name in _BESIDE),
    "picture: agreement",
    "picture: chance",
    "log pixels over the picture's",
    "log contrast over the brightest objects'",
    "brightest objects: evenness",
)


@dataclass(frozen=True, eq=False)
class Level:
    """Row i of each table is of id i."""

    ids: np.ndarray  # (rows, columns) int32
    chance: np.ndarray  # (rows, columns) of being in an object
    moments: Moments
    own: np.ndarray  # (ids + 1, len(_OWN))


class Overlaps(NamedTuple):
    """The pairs of ids that share pixels in two maps, and how many."""

    first: np.ndarray
    second: np.ndarray
    pixels: np.ndarray

    @classmethod
    def of(cls, one: np.ndarray, other: np.ndarray) -> "Overlaps":
        one, other = one.ravel(), other.ravel()
        starts = np.flatnonzero(np.r_[True, (one[1:] != one[:-1]) | (other[1:] != other[:-1])])
        both = (one[starts] > 0) & (other[starts] > 0)
        keys = (one[starts].astype(np.int64) << 32 | other[starts])[both]
        keys, pair = np.unique(keys, return_inverse=True)
        lengths = np.diff(starts, append=len(one))[both]
        return cls(keys >> 32, keys & 0xFFFFFFFF, np.bincount(pair, lengths))


def doubled(coarse: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return coarse.repeat(2, axis=1).repeat(2, axis=0)[: shape[0], : shape[1]]


def levels_of(image: np.ndarray, weights: Weights, threads: int = 1) -> list[Level]:
    """Of an exposed image (H, W, channels), the finest first."""
    images = [image]
    while len(images) < 2 or max(images[-1].shape[:2]) > _SMALLEST:
        even = [(0, side % 2) for side in images[-1].shape[:2]] + [(0, 0)]
        images.append(block_sums(np.pad(images[-1], even, "edge"), 2) / 4)
    # Every other level is seen upside down, so that neighbours agree less by a shared quirk.
    ways = [(-1) ** number for number in range(len(images))]
    maps = predict(
        [one[::way, ::way] for one, way in zip(images, ways, strict=True)], weights, threads
    )
    upright = [one[:, ::way, ::way] for one, way in zip(maps, ways, strict=True)]
    return each(lambda pair: _level(*pair), zip(images, upright, strict=True), threads)


def _level(image: np.ndarray, maps: np.ndarray) -> Level:
    chance, depth = maps
    inside = chance > 0.5
    ids, count = split(((depth + np.float32(0.01)) * inside)[None], _NECK)
    moments, owner, grey = Moments.of(ids, count), ids[0][inside], image[inside].mean(axis=1)
    pixels, peaks = moments.pixels.clip(1), np.zeros(count + 1, np.float32)
    np.maximum.at(peaks, owner, depth[inside])
    sure, deep, mean, square, root = (
        np.bincount(owner, values, count + 1) / pixels
        for values in (chance[inside], depth[inside], grey, grey**2, np.sqrt(abs(grey)))
    )
    blur = np.log((1 - sure) * np.sqrt(pixels) + 0.03)  # As the width of a doubtful rim
    shape = moments.ellipticity, moments.touch_frame(ids.shape)
    # A few pixels of a bright neighbour hardly move this mean of roots.
    contrast, evenness = root**2 + 0.003, mean / (np.sqrt(square) + 0.003)
    own = np.log(pixels), sure, blur, peaks, deep, *shape, np.log(contrast), evenness
    return Level(ids[0], chance.copy(), moments, np.column_stack(own))


def evidence(levels: list[Level]) -> list[np.ndarray]:
    """(ids + 1, len(EVIDENCE)) for each level."""
    beside = [np.zeros((2, len(_BESIDE), len(level.own))) for level in levels]
    for number, (fine, coarse) in enumerate(pairwise(levels)):
        ids = doubled(coarse.ids, fine.ids.shape)
        pairs = Overlaps.of(fine.ids, ids)
        sizes = fine.moments.pixels.clip(1), 4 * coarse.moments.pixels.clip(1)
        overlap = pairs.pixels / (sizes[0][pairs.first] + sizes[1][pairs.second] - pairs.pixels)
        for table, own, members, size, other in (
            (beside[number][1], fine.ids, pairs.first, sizes[0], doubled(coarse.chance, ids.shape)),
            (beside[number + 1][0], ids, pairs.second, sizes[1], fine.chance),
        ):
            table[0] = 1
            np.maximum.at(table[1], members, overlap)
            table[2] = means(own, other, len(size))
            table[3] = np.bincount(members, pairs.pixels, len(size)) / size
    return [
        np.column_stack(
            [level.own, *others[0], *others[1], *_context(level, others[:, 1].max(axis=0))]
        )
        for level, others in zip(levels, beside, strict=True)
    ]


def _context(level: Level, agreement: np.ndarray) -> tuple[np.ndarray, ...]:
    """What the rest of the level says: how sure it is, and what its objects are like."""
    own, weight = dict(zip(_OWN, level.own.T, strict=True)), np.sqrt(level.moments.pixels) + 1e-9
    agreed, chance, size = np.average([agreement, own["chance"], own["log pixels"]], 1, weight)
    weight *= np.exp(2 * own["log contrast"])
    contrast, evenness = np.average([own["log contrast"], own["evenness"]], 1, weight)
    relative = own["log pixels"] - size, own["log contrast"] - contrast
    return np.broadcast_arrays(agreed, chance, *relative, evenness)
