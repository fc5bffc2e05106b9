"""Fit the edge network of dpseg/regions/edges.py, on random windows of pictures and mosaics."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit
from tqdm import tqdm

from dev.training.loop import descend, first_convolutions
from dev.training.views import View, lab_of, pasted, window
from dpseg.arrays import halved
from dpseg.regions import edges
from dpseg.regions.edges import LAYERS
from dpseg.regions.operations import blur
from dpseg.weights import Weights
from dpseg.weights.convolutional import activations, convolve, gathered, resized, side_by_side

SIDE = 176
PHOTOS_A_STEP = 3  # Every other step has a mosaic too.
EDGE_WEIGHT = 3.0  # Border pixels are few, so each counts this much.
EMBEDDING_WEIGHT, SALIENCY_WEIGHT = 0.15, 0.1
PASTED = 0.25  # The share of windows that get another photograph's figures
PAIRS = 2000
RATE = 0.004


def fit_edges(
    photos: Sequence[View], mosaics: Sequence[View], steps: int, start: Weights | None = None
) -> Weights:
    rng = np.random.default_rng(0)
    weights = first_weights(rng) if start is None else {n: v.copy() for n, v in start.items()}
    progress = tqdm(desc="edges", total=steps, leave=False)

    def on_a_batch(step: int) -> Weights:
        batch = [_some_window(photos, rng) for _ in range(PHOTOS_A_STEP)]
        batch = [
            pasted(_some_window(photos, rng), v) if rng.random() < PASTED else v for v in batch
        ]
        if step % 2:
            batch.append(_some_window(mosaics, rng))
        slopes = [gradient(weights, _recoloured(v.rgb, rng), v.people, rng)[1] for v in batch]
        progress.update()
        return {name: sum(one[name] for one in slopes) for name in weights}

    with progress:
        hidden = [name for name, layer in LAYERS.items() if layer.rectified]
        descend(weights, on_a_batch, steps, RATE, orthogonalised=hidden)
    return weights


def first_weights(rng: np.random.Generator) -> dict[str, np.ndarray]:
    weights = first_convolutions(LAYERS, len(edges.FILTERS), rng)
    weights["edge_bias"] -= 2
    return weights


def _some_window(views: Sequence[View], rng: np.random.Generator) -> View:
    zoom, angle = 1.0, 0.0
    if rng.random() < 0.75:
        zoom, angle = np.exp(rng.uniform(-0.7, 0.3)), rng.normal(0, 0.2)
    if rng.random() < 0.15:
        angle += np.pi / 2
    return window(views[rng.integers(len(views))], rng, (SIDE, SIDE), zoom, angle)


def _recoloured(rgb: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Lab colours, with their gamma, contrast and hue changed."""
    curve = (255 * np.linspace(0, 1, 256) ** np.exp(rng.normal(0, 0.2))).round().astype(np.uint8)
    hue, saturation = rng.normal(0, 0.5), np.exp(rng.normal(0, 0.3)) * (rng.random() > 0.08)
    change = np.zeros((3, 3), np.float32)
    change[0, 0] = np.exp(rng.normal(0, 0.2))
    change[1:, 1:] = saturation * np.array(
        [[np.cos(hue), -np.sin(hue)], [np.sin(hue), np.cos(hue)]]
    )
    lab = lab_of(curve.take(rgb)) @ change
    lab += rng.normal([50 * (1 - change[0, 0]), 0, 0], [6, 3, 3]).astype(np.float32)
    return lab


def gradient(
    weights: Weights, lab: np.ndarray, people: Sequence[np.ndarray], rng: np.random.Generator
) -> tuple[tuple[float, float, float], dict[str, np.ndarray]]:
    """The three losses on one picture, and the gradient of their weighted sum."""
    maps = activations(edges.filter_bank(lab), LAYERS, weights)
    edge_loss, edge_slope = _edge_loss(maps["edge"], people)
    embedding_loss, embedding_slope = _embedding_loss(maps["embedding"], people, rng)
    saliency_loss, saliency_slope = _saliency_loss(maps["saliency"], people)
    slopes = {
        "edge": edge_slope,
        "embedding": EMBEDDING_WEIGHT * embedding_slope,
        "saliency": SALIENCY_WEIGHT * saliency_slope,
    }
    return (edge_loss, embedding_loss, saliency_loss), _backwards(weights, maps, slopes)


def _saliency_loss(odds: np.ndarray, people: Sequence[np.ndarray]) -> tuple[float, np.ndarray]:
    """Cross-entropy against the share of the people for whom each pixel is in a figure."""
    target = np.mean([person[2::4, 2::4] % 2 for person in people], axis=0, dtype=np.float32)
    return float(np.mean(np.logaddexp(0, odds) - target * odds)), (expit(odds) - target) / odds.size


def _edge_loss(odds: np.ndarray, people: Sequence[np.ndarray]) -> tuple[float, np.ndarray]:
    """Cross-entropy against the share of the people who drew a border near each pixel."""
    drawn = np.zeros(people[0].shape, np.float32)
    for person in people:
        border = np.zeros(person.shape, bool)
        down, across = person[1:] != person[:-1], person[:, 1:] != person[:, :-1]
        border[1:] = down
        border[:-1] |= down
        border[:, 1:] |= across
        border[:, :-1] |= across
        drawn += border
    near = halved(blur(drawn[..., None], 1.0)[None, ..., 0])
    target = np.minimum(near * (1.6 / len(people)), 1)
    weight = 1 + (EDGE_WEIGHT - 1) * target
    soft = np.log1p(np.exp(-np.abs(odds))) + np.maximum(odds, 0)
    loss = np.mean(weight * soft - EDGE_WEIGHT * target * odds)
    return float(loss), (weight * np.exp(odds - soft) - EDGE_WEIGHT * target) / odds.size


def _embedding_loss(
    embedding: np.ndarray, people: Sequence[np.ndarray], rng: np.random.Generator
) -> tuple[float, np.ndarray]:
    """Cross-entropy of "two pixels lie in different segments", given their distance."""
    channels, height, width = embedding.shape
    here = rng.integers((height, width), size=(PAIRS, 2))
    there = np.abs(here + rng.normal(0, 12, (PAIRS, 2)).astype(int))
    there = np.minimum(there, (height - 1, width - 1))
    a, b = here @ (width, 1), there @ (width, 1)
    labels = np.stack([person[2::4, 2::4].ravel() for person in people])
    target = (labels[:, a] != labels[:, b]).mean(axis=0)
    points = embedding.reshape(channels, -1)
    gap = points[:, a] - points[:, b]
    distance = np.sqrt((gap * gap).sum(axis=0) + 0.01)
    odds = 2 * distance - 3.5
    pulls = gap * (2 * (expit(odds) - target) / distance / PAIRS)
    slope = [np.bincount(a, p, height * width) - np.bincount(b, p, height * width) for p in pulls]
    loss = np.mean(np.logaddexp(0, odds) - target * odds)
    return float(loss), np.array(slope, embedding.dtype).reshape(embedding.shape)


def _backwards(
    weights: Weights, maps: dict[str, np.ndarray], slopes: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Carry the loss's slopes from the outputs back through the layers, to every weight."""
    gradients = {}
    for name, layer in reversed(LAYERS.items()):
        slope = slopes[name] * (maps[name] > 0) if layer.rectified else slopes[name]
        channels, height, width = slope.shape
        by_row = np.zeros((3, *slope.shape), slope.dtype)
        by_row[0, :, :-1], by_row[1], by_row[2, :, 1:] = slope[:, 1:], slope, slope[:, :-1]
        seen = side_by_side(gathered(maps, layer))
        taps = weights[name]
        gradients[name] = (by_row.reshape(3 * channels, -1) @ seen.T).reshape(taps.shape)
        gradients[f"{name}_bias"] = slope.sum(axis=(1, 2))
        if layer.sources == ("filters",):
            continue
        before = convolve(slope, taps[::-1, :, ::-1].transpose(0, 3, 2, 1))
        for source in layer.sources:
            share = resized(before, maps[source].shape[1])
            if share is not before:
                share *= height * width / share[0].size
            slopes[source] = slopes[source] + share if source in slopes else share
    return gradients
