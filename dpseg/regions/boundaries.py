"""Sufficient statistics of the borders between superpixels: edges, contrasts and moments."""

from collections.abc import Sequence

import numpy as np

from dpseg.regions.graph import borders_between
from dpseg.regions.maps import PixelMaps
from dpseg.regions.operations import blur, sum_by

BLURS = (0.7, 1.8, 8.0)  # In working pixels. A contrast compares points 1.3 blurs to each side.
NOISE = np.array([0.5, 0.25], np.float32)  # Squared contrasts that count as none.
EDGE_LEVELS = np.array([-2.5, -1, 0.5], np.float32)  # Log odds: the features' low, middle and high


def boundary_statistics(
    maps: PixelMaps, superpixels: np.ndarray
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The pairs of superpixels that touch, and sums over the pixel sides that make up each border.

    "edge" is the network's log odds, and then how far they pass each of the levels, from 0 to 1.
    "broad_edge" is the same for the picture at half its size, with the middle level only.
    "contrast" is the log distance across the border in lightness and in chroma, at each of the
    blurs. "moments" are y, x, y², x² and xy, and "level" counts horizontal sides.
    """
    count = int(superpixels.max()) + 1
    first, second, midpoint, facing, (edge, broad) = _sides(
        superpixels, (maps.edge, maps.broad_edge)
    )
    pairs, _, border = borders_between(first, second, count)

    def total(*columns: np.ndarray) -> np.ndarray:
        return sum_by(border, np.column_stack(columns), len(pairs))

    # A pixel's side faces along an axis; its border as a whole faces the true way.
    normal = total(*facing).T.take(border, axis=1) + 0.1 * facing
    normal /= np.sqrt(normal[0] ** 2 + normal[1] ** 2)
    y, x = midpoint / np.float32(maps.pixels**0.5)
    return pairs, {
        "size": np.bincount(border)[:, None],
        "edge": total(edge, *(0.5 + 0.5 * np.tanh(edge - level) for level in EDGE_LEVELS)),
        "broad_edge": total(broad, 0.5 + 0.5 * np.tanh(broad - EDGE_LEVELS[1])),
        "contrast": total(*_contrasts(maps, midpoint, normal)),
        "moments": total(y, x, y * y, x * x, x * y),
        "level": total(np.abs(facing[0])),
    }


def _sides(superpixels: np.ndarray, edges: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Of each pixel side between superpixels: those two, its midpoint, normal, edges."""
    height, width = superpixels.shape
    found = []
    for dy, dx in ((1, 0), (0, 1)):
        here, there = np.s_[: height - dy, : width - dx], np.s_[dy:, dx:]
        apart = (
            (superpixels[here] != superpixels[there])
            & (superpixels[here] >= 0)
            & (superpixels[there] >= 0)
        )
        y, x = np.nonzero(apart)
        pixel = y * width + x
        a, b = (superpixels.take(pixel + shift).astype(np.int64) for shift in (0, dy * width + dx))
        midpoint = np.array([y + dy / 2, x + dx / 2], np.float32)
        facing = np.outer((dy, dx), np.sign(b - a)).astype(np.float32)
        odds = np.array([e.take(pixel) + e.take(pixel + dy * width + dx) for e in edges]) / 2
        found.append((a, b, midpoint, facing, odds))
    return [np.concatenate(column, axis=-1) for column in zip(*found, strict=True)]


def _contrasts(maps: PixelMaps, midpoint: np.ndarray, normal: np.ndarray) -> list[np.ndarray]:
    image, contrasts, blurred, spacing = maps.lab, [], 0.0, 1
    for sigma in (blur_size * maps.scale for blur_size in BLURS):
        if blurred >= 1.5 * spacing:  # Smooth enough to drop every other pixel.
            image, spacing = image[::2, ::2], 2 * spacing
        image, blurred = blur(image, (sigma**2 - blurred**2) ** 0.5 / spacing), sigma
        offset = max(1.3 * sigma, 0.75) * normal
        here, there = (_nearest(image, (midpoint + way * offset) / spacing) for way in (1, -1))
        lightness, a, b = ((here - there) ** 2).T
        contrasts += [0.5 * np.log(lightness + NOISE[0]), 0.5 * np.log(a + b + NOISE[1])]
    return contrasts


def _nearest(image: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The colours of the pixels nearest to (2, n) points."""
    height, width, channels = image.shape
    y, x = (points + 0.5).astype(np.int32)
    pixel = y.clip(0, height - 1) * width + x.clip(0, width - 1)
    return image.reshape(-1, channels).take(pixel, axis=0)
