"""What the U-Net of dpseg/objects/network.py is taught: its examples and their targets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.measure import label
from skimage.segmentation import find_boundaries

from dev.simulation.objects.drawing import Scene, between
from dev.training.loop import Weights
from dev.training.u_net import fit_u_net
from dpseg.objects.network import INPUTS, LAYERS, Exposure, filters

SCENE, SIDE = 208, 192
PLATEAU = 0.7  # The depth is 1 from this share of an object's greatest.


class Example(NamedTuple):
    image: np.ndarray  # (H, W, 1 or 3) float16, exposed
    depth: np.ndarray  # (H, W) uint8; 0 outside the objects
    weight: np.ndarray  # (H, W) uint8, in sixteenths


def example(scene: Scene) -> Example:
    """Small objects and the seams between objects weigh more, since they have few pixels."""
    ids = label(scene.ids, connectivity=2)
    inner = (ids > 0) & ~find_boundaries(ids, mode="inner")
    distance = ndimage.distance_transform_edt(inner) if not inner.all() else np.ones(ids.shape)
    radii = np.zeros(ids.max() + 1)
    np.maximum.at(radii, ids.ravel(), distance.ravel())
    depth = ((distance + 0.3) / (PLATEAU * radii[ids] + 0.3)).clip(0.01, 1) * (ids > 0)
    size = np.sqrt(np.bincount(ids.ravel()).clip(12))
    weight = ndimage.maximum_filter((25 / size).clip(0.5, 5)[ids] * (ids > 0), 5)
    least = ndimage.minimum_filter(np.where(ids > 0, ids, ids.max() + 1), 5)
    weight = np.where(weight > 0, weight, 0.7) * (
        1 + 1.5 * (ndimage.maximum_filter(ids, 5) > least)
    )
    exposure = Exposure.of(scene.image.reshape(-1, scene.image.shape[2]), scene.bright)
    image = exposure(scene.image).clip(-8, 8).astype(np.float16)
    return Example(image, (255 * depth).astype(np.uint8), (16 * weight).astype(np.uint8))


def _augmented(one: Example, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Shifted and mirrored. The exposure varies, as that of a larger picture would."""
    top, left = rng.integers(len(one.depth) - SIDE + 1, size=2)
    down, across, turn = *rng.choice([-1, 1], 2), rng.integers(2)
    image, depth, weight = (
        a[top : top + SIDE, left : left + SIDE][::down, ::across].swapaxes(0, turn) for a in one
    )
    gain = between(rng, 0.7, 1.3) if rng.random() < 0.7 else between(rng, 0.2, 1)
    offset = rng.normal(0, rng.choice([0.003, 0.03, 0.15]), image.shape[2]) / 2 + rng.normal(
        0, rng.choice([0.003, 0.1])
    )
    return (
        filters(((image.astype(np.float32) + offset) * gain).astype(np.float32)),
        depth / np.float32(255),
        weight / np.float32(16),
    )


def fit_outlines(examples: Sequence[Example], steps: int, start: Weights | None = None) -> Weights:
    def draw(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        inputs, depth, weight = _augmented(examples[rng.integers(len(examples))], rng)
        return inputs, np.stack([depth > 0, depth]), np.stack([weight, 2 * weight])

    return fit_u_net(LAYERS, len(INPUTS), draw, steps, start)
