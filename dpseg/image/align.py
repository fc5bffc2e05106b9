"""Bring a mask, marks or a joined file into an image's order of pixels, by where both say they lie.

Flipping and exchanging axes is exact. Anything else would need resampling, and is refused.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from dpseg.errors import InputError
from dpseg.image.gdal import transform_in
from dpseg.image.raster import Raster
from dpseg.image.spatial import SpatialMetadata, stack_axes

REORIENTED = "its axes run otherwise than the image's, so it is reoriented by its coordinates"
_TOLERANCE = 0.1  # Pixels by which a corner may miss, since headers round their numbers
_TO_CENTRES = np.array([[1, 0, 0, 0.5], [0, 1, 0, 0.5], [0, 0, 1, 0], [0, 0, 0, 1]])


def aligned(other: Raster, image: SpatialMetadata, shape: tuple[int, ...]) -> Raster:
    """`other` on the grid of an image of (slices, H, W). It is unchanged unless both have a place.

    Raises:
        InputError: If the two grids differ by more than their axes' order and direction.
    """
    if image.excerpt:  # Windows cannot be turned, so the two must lie alike.
        whole = (*image.excerpt.whole[::-1], 1)
        ways = list(_index_maps(other.spatial, image, whole))
        if ways and not any(_is_exact(way, whole, whole, (0, 1, 2), (1, 1, 1)) for way in ways):
            raise InputError(
                "by their coordinates, it does not lie on the image's grid; resample it"
            )
        return other
    depth = dict(image.axes).get("Z", 1)
    own_depth = dict(other.spatial.axes).get("Z", 1) if depth > 1 or shape[0] == 1 else 1
    own, wanted = (*other.shape[:0:-1], own_depth), (*shape[:0:-1], depth)
    candidates = list(_index_maps(other.spatial, image, own))
    if not candidates:
        return other
    for to_image, order, signs in product(
        candidates, permutations(range(3)), product((1, -1), repeat=3)
    ):
        if _is_exact(to_image, own, wanted, order, signs):
            return _turned(other, own, order, signs)
    size = " x ".join(map(str, wanted[: 2 + (depth > 1)]))
    sizes = f" (it is {other.size}, the image {size})" * (sorted(own) != sorted(wanted))
    raise InputError(
        f"by their coordinates, it does not lie on the image's grid{sizes}; resample it to that "
        "grid, or save it without coordinates to match it pixel by pixel"
    )


def _index_maps(
    other: SpatialMetadata, image: SpatialMetadata, size: tuple[int, ...]
) -> Iterator[np.ndarray]:
    """4 × 4 affines from `other`'s column, row and slice to the image's."""
    if other.georeference and other.transform and image.georeference and image.transform:
        own = transform_in(other.georeference, image.georeference.crs, size[:2])
        yield np.linalg.solve(_of_map(image.transform), _of_map(own))
    for own, its in product(other.affines, image.affines):
        yield np.linalg.solve(np.reshape(its, (4, 4)), np.reshape(own, (4, 4)))


def _of_map(transform: tuple[float, ...]) -> np.ndarray:
    a, b, c, d, e, f = transform
    return np.array([[a, b, 0, c], [d, e, 0, f], [0, 0, 1, 0], [0, 0, 0, 1]]) @ _TO_CENTRES


def _is_exact(
    to_image: np.ndarray,
    own: tuple[int, ...],
    wanted: tuple[int, ...],
    order: tuple[int, ...],
    signs: tuple[int, ...],
) -> bool:
    """Whether the image's axis i is the other's axis `order[i]`, reversed where its sign is −1."""
    lengths = np.take(own, order)
    judged = 2 if lengths[2] == 1 < wanted[2] else 3  # One plane serves every slice of a volume.
    if tuple(lengths[:judged]) != wanted[:judged]:
        return False
    corners = np.array(list(product(*((0, length - 1) for length in own))))
    expected = np.where(np.less(signs, 0), lengths - 1 - corners[:, order], corners[:, order])
    found = corners @ to_image[:3, :3].T + to_image[:3, 3]
    return bool(np.abs(found - expected)[:, :judged].max() <= _TOLERANCE)


def _turned(
    other: Raster, own: tuple[int, ...], order: tuple[int, ...], signs: tuple[int, ...]
) -> Raster:
    if order == (0, 1, 2) and min(signs) > 0:
        return other

    def turned(array: np.ndarray) -> np.ndarray:
        volumes = array.reshape(-1, *own[::-1], *array.shape[3:])
        volumes = volumes.transpose(0, *(3 - a for a in order[::-1]), *range(4, volumes.ndim))
        volumes = volumes[:, :: signs[2], :: signs[1], :: signs[0]]
        return np.ascontiguousarray(volumes).reshape(-1, *volumes.shape[2:])

    return replace(
        other,
        pixels=turned(other.pixels),
        shown=None if other.shown is None else turned(other.shown),
        spatial=SpatialMetadata(stack_axes(other.shape[0] // own[2], own[order[2]])),
        notes=[*other.notes, REORIENTED],
    )
