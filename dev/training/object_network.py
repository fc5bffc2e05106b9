"""Fit the U-Net of dpseg/objects/network.py. Torch gives the gradient, in bfloat16."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.measure import label
from skimage.segmentation import find_boundaries
from tqdm import tqdm

from dev.simulation.objects.drawing import Scene, between
from dev.training.loop import Weights, descend, first_convolutions
from dpseg.objects.network import INPUTS, LAYERS, Exposure, filters

SCENE, SIDE, BATCH = 208, 192, 6
RATE = 0.003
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
    import torch
    from torch.nn import functional

    rng = np.random.default_rng(0)
    weights = start or first_convolutions(LAYERS, 4 * len(INPUTS), rng)
    tensors = {name: torch.from_numpy(values).requires_grad_() for name, values in weights.items()}
    progress, losses = tqdm(desc="outlines", total=steps, leave=False, mininterval=30), []

    def odds(inputs: torch.Tensor) -> torch.Tensor:
        maps = {"filters": inputs.bfloat16().contiguous(memory_format=torch.channels_last)}
        for name, layer in LAYERS.items():
            height = inputs.shape[2] >> layer.halvings
            sources = [maps[source] for source in layer.sources]
            sources = [
                functional.interpolate(s, scale_factor=2) if s.shape[2] < height else s
                for s in sources
            ]
            total = sum(sources[1:], sources[0])
            total = functional.avg_pool2d(total, 2) if total.shape[2] > height else total
            taps = (
                tensors[name]
                .permute(1, 3, 0, 2)
                .bfloat16()
                .contiguous(memory_format=torch.channels_last)
            )
            output = functional.conv2d(total, taps, tensors[f"{name}_bias"].bfloat16(), padding=1)
            maps[name] = output.relu_() if layer.rectified else output
        return functional.pixel_shuffle(maps["output"].float().contiguous(), 2)

    def on_a_batch(_: int) -> Weights:
        batch = [_augmented(examples[n], rng) for n in rng.integers(len(examples), size=BATCH)]
        inputs, depth, weight = (
            torch.from_numpy(np.stack(part)) for part in zip(*batch, strict=True)
        )
        target = torch.stack([(depth > 0).float(), depth], dim=1)
        weight = torch.stack([weight, 2 * weight], dim=1)
        loss = functional.binary_cross_entropy_with_logits(odds(inputs), target, weight)
        slopes = torch.autograd.grad(loss, list(tensors.values()))
        # One batch of hard scenes must not upset the momentum.
        length = float(torch.stack([slope.norm() for slope in slopes]).norm())
        losses.append(loss.item())
        progress.set_postfix(loss=np.mean(losses[-300:]), refresh=False)
        progress.update()
        return {
            name: slope.numpy() / max(length, 0.5)
            for name, slope in zip(tensors, slopes, strict=True)
        }

    with progress:
        descend(
            weights, on_a_batch, steps, RATE, [n for n, layer in LAYERS.items() if layer.rectified]
        )
    return weights
