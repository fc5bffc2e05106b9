"""Join the objects that were found in each slice into three-dimensional ones."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from skimage.segmentation import find_boundaries

from dpseg.objects.finding import Found
from dpseg.objects.moments import means
from dpseg.objects.watershed import split

_NECK = 0.7  # Equal balls are parted once their centres are about 1.6 radii apart.
_BLUR = 1.5  # In pixels, so that a slice that was wrongly cut does not cut its neighbours
_FAINT = 0.02  # Of the volume's range: the least contrast that an object is taken to have


def joined(slices: Sequence[Found], grey: np.ndarray, spacing: float) -> Found:
    """`grey` is the exposed volume, and `spacing` that of its slices, in pixels.

    The height is the distance to an outline within a slice, times the object's contrast there. It
    falls between two objects that touch in any direction. An object ends where its contrast is
    half of its greatest, since its blur is outlined in the slices beyond too.
    """
    height, confidence = np.zeros((2, *grey.shape), np.float32)
    for z, (ids, sure) in enumerate(slices):
        inside = ids > 0
        contrast = means(ids, grey[z], len(sure)).clip(_FAINT)
        distance = ndimage.distance_transform_edt(inside & ~find_boundaries(ids, mode="inner"))
        height[z], confidence[z] = (distance + 0.5) * contrast[ids] * inside, sure[ids]
    sigma = np.array([_BLUR / spacing, 1, 1])
    ids, count = split(ndimage.gaussian_filter(height, sigma, mode="nearest") * (height > 0), _NECK)
    contrasts = np.array([means(*one, count + 1) for one in zip(ids, grey, strict=True)])
    greatest = contrasts.max(axis=0)
    for plane, contrast in zip(ids, contrasts, strict=True):
        plane *= ((contrast >= greatest / 2) | (greatest < 2 * _FAINT))[plane]
    return Found(ids, means(ids, confidence, count + 1))
