"""Count the objects of a picture, a volume or each frame of a series."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dpseg.arrays import id_type, look_up
from dpseg.image import Picture
from dpseg.objects.finding import Found, find_objects
from dpseg.objects.moments import Moments, means
from dpseg.objects.targets import Target
from dpseg.objects.volumes import joined
from dpseg.runtime.cores import each
from dpseg.settings import Settings


class Counted(NamedTuple):
    ids: np.ndarray  # (slices, H, W) from 1; 0 is none. A frame's follow those of the one before.
    confidence: np.ndarray  # Of id i in place i − 1


def count_objects(target: Target, settings: Settings, threads: int = 1) -> Counted:
    picture, confidence = target.picture, np.empty(0)
    ids = np.zeros(picture.shape, np.uint32)
    for frame in frames_of(picture):
        valid = None if picture.valid is None else picture.valid[frame]
        found = _outlined(target, range(frame.start, frame.stop), spacing_of(picture)[0], threads)
        own, sure = _numbered(found, valid, settings)
        np.add(own, len(confidence), out=ids[frame], where=own > 0, casting="unsafe")
        confidence = np.append(confidence, sure)
    return Counted(ids.astype(id_type(len(confidence))), confidence)


def frames_of(picture: Picture) -> Iterator[slice]:
    """The runs of slices that touch: each a volume, or one plane."""
    depth = dict(picture.spatial.axes).get("Z", 1)
    return (slice(first, first + depth) for first in range(0, picture.slices, depth))


def spacing_of(picture: Picture) -> tuple[float, float, float]:
    """A voxel's depth, height and width, in widths."""
    size = picture.spatial.pixel_size
    return ((size.z or size.x) / size.x, size.y / size.x, 1.0) if size else (1.0, 1.0, 1.0)


def _outlined(target: Target, slices: range, spacing: float, threads: int) -> Found:
    """With ids (slices, H, W)."""
    if len(slices) == 1:
        found = target.settled(find_objects(target.image(slices[0]), threads), slices[0])
        return Found(found.ids[None], found.confidence)

    def in_slice(z: int) -> tuple[Found, np.ndarray]:
        image = target.image(z)
        return target.settled(find_objects(image), z), image.mean(axis=2)

    planes, greys = zip(*each(in_slice, slices, threads), strict=True)
    return joined(planes, np.array(greys), spacing)


def _numbered(
    found: Found, valid: np.ndarray | None, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """The objects that the options keep, from 1 by their boxes' top left, and their confidence."""
    ids, confidence = found
    if valid is not None:
        ids = ids * valid
    if settings.no_split:
        whole, count = ndimage.label(ids, np.ones((3, 3, 3)))
        ids, confidence = whole, means(whole, confidence[ids], count + 1)
    moments = Moments.of(ids, len(confidence) - 1)
    kept = np.flatnonzero(moments.pixels >= (settings.min_size or 1))
    kept = kept[np.lexsort(moments.low[kept].T[::-1])]
    table = np.zeros(len(confidence), np.int32)
    table[kept] = np.arange(1, len(kept) + 1)
    return look_up(table, ids, ids), confidence[kept].astype(float).round(3)
