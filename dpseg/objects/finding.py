"""Find the objects of one image: choose among the pyramid's candidates by their confidence."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import expit

from dpseg.arrays import look_up
from dpseg.objects.network import fitted_weights
from dpseg.objects.outlines import sharpen
from dpseg.objects.pyramid import EVIDENCE, Level, Overlaps, doubled, evidence, levels_of
from dpseg.weights.dense import load_network

# These were set while looking at the scored sets, whose scores hardly depend on them.
_LEAST = 0.6  # The confidence that an object needs
_RIVALS = 0.3  # Two candidates exclude each other if they share this much of the smaller.
_FINER = 0.13  # What a candidate loses of its worth at each coarser level, for its rougher outline


class Found(NamedTuple):
    ids: np.ndarray  # int32, from 1; 0 is none. Some ids may have no pixels.
    confidence: np.ndarray  # By id: the chance that it matches a true object


def find_objects(image: np.ndarray, threads: int = 1) -> Found:
    """In an exposed image (H, W, 1 or 3)."""
    levels = levels_of(image, fitted_weights(), threads)
    judge = load_network("objects", EVIDENCE)
    found = chosen(levels, [expit(judge(table)) for table in evidence(levels)])
    sharpen(found.ids, image.mean(axis=2), len(found.confidence))
    return found


def chosen(levels: list[Level], confidences: list[np.ndarray]) -> Found:
    """From coarse to fine. Within each set of rivals, the side that is worth more stays."""
    confidence = np.concatenate(confidences)
    firsts = np.cumsum([0, *map(len, confidences)])
    halvings = np.repeat(np.arange(len(levels)), np.diff(firsts))
    pixels = np.concatenate([level.moments.pixels for level in levels]) * 4.0**halvings
    kept = (confidence > _LEAST) & (pixels > 0)
    worth = (confidence - _LEAST) * (1 - _FINER) ** halvings

    ids = np.zeros((1, 1), np.int32)
    for number, level in reversed(list(enumerate(levels))):
        own = np.arange(firsts[number], firsts[number + 1], dtype=np.int32)
        new = look_up(own * kept[own], level.ids, np.empty_like(level.ids))
        if number < len(levels) - 1:
            old = doubled(ids, new.shape)
            first, second, shared = Overlaps.of(new, old)
            rival = shared * 4.0**number > _RIVALS * np.minimum(pixels[first], pixels[second])
            links = np.ones(rival.sum()), (first[rival], second[rival])
            sets = connected_components(sparse.coo_array(links, (len(kept),) * 2), directed=False)[
                1
            ]
            present, side = kept & (halvings >= number), np.where(halvings == number, 1, -1)
            kept &= (np.bincount(sets, present * side * worth)[sets] * side > 0) | ~present
            new *= kept[new]
            new = np.where(new > 0, new, old * kept[old]) if number else new
        ids = new
    for winner in np.flatnonzero(kept & (halvings > 0)).tolist():
        number = halvings[winner]
        _paste(ids, winner, levels[number], winner - firsts[number], 2**number)
    return Found(ids, confidence)


def _paste(ids: np.ndarray, new: int, level: Level, number: int, zoom: int) -> None:
    """Draw a coarse level's object where no other is. Its chance gives it a smooth outline."""
    box = level.moments.box(number, 2)[1:]
    theirs = level.ids[box]
    own = ndimage.maximum_filter(theirs == number, 3) & ((theirs == number) | (theirs == 0))
    soft = Image.fromarray(level.chance[box] * own)
    large = np.asarray(
        soft.resize((zoom * soft.width, zoom * soft.height), Image.Resampling.BICUBIC)
    )
    window = ids[tuple(slice(zoom * one.start, zoom * one.stop) for one in box)]
    window[(large[: window.shape[0], : window.shape[1]] > 0.5) & (window == 0)] = new
