"""The forward pass of DINOv2 ViT-S/14 (Oquab et al., 2023), in numpy.

Work is cut into blocks of rows and into heads, which stay in the cache and are shared among
threads. The cuts do not depend on the number of threads, so neither does the result.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from dpseg.runtime.cores import each

PATCH, WIDTH, HEADS, LAYERS = 14, 384, 6, 12  # Of DINOv2-small's architecture
_HEAD = WIDTH // HEADS
MEAN = np.array([0.485, 0.456, 0.406], np.float32)  # Of the photographs that it was trained on
_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32)  # ImageNet's
_BLOCKS = 4  # Runs of tokens that threads share out

Weights = Mapping[str, np.ndarray]


def forward(
    read: Callable[[str], Weights], rgb: np.ndarray, threads: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Run the network on 8-bit sRGB whose sides are multiples of `PATCH`.

    `read` gives the weights whose names begin with a prefix, so that one layer is held at a time.

    Returns:
        The patch tokens (rows, columns, WIDTH) after the last normalisation, and the class
        token's attention to them in the last layer, (rows, columns, HEADS).
    """
    grid = rgb.shape[0] // PATCH, rgb.shape[1] // PATCH
    x = _embed(read("embeddings."), rgb, grid)
    mixed = np.empty_like(x)
    blocks = np.array_split(x, _BLOCKS), np.array_split(mixed, _BLOCKS)
    for number in range(LAYERS):
        layer = read(f"encoder.layer.{number}.")
        normal = _normalise(layer, "norm1", x)
        attention = each(partial(_attend, layer, normal, mixed), range(HEADS), threads)
        each(partial(_update, layer), zip(*blocks, strict=True), threads)
    tokens = _normalise(read("layer"), "norm", x[1:])
    return tokens.reshape(*grid, WIDTH), np.stack(attention, axis=-1)[1:].reshape(*grid, HEADS)


def _embed(weights: Weights, rgb: np.ndarray, grid: tuple[int, int]) -> np.ndarray:
    """The class token, then a token for each patch, with their positions added."""
    pixels = (rgb / np.float32(255) - MEAN) / _DEVIATION
    patches = pixels.reshape(grid[0], PATCH, grid[1], PATCH, 3).transpose(0, 2, 4, 1, 3)
    tokens = _linear(weights, "patch_embeddings.projection", patches.reshape(grid[0] * grid[1], -1))
    positions = weights["position_embeddings"][0]
    side = round((len(positions) - 1) ** 0.5)
    down = _bicubic(side, grid[0]) @ positions[1:].reshape(side, -1)
    tokens += (_bicubic(side, grid[1]) @ down.reshape(grid[0], side, WIDTH)).reshape(-1, WIDTH)
    return np.concatenate([weights["cls_token"][0] + positions[:1], tokens])


def _bicubic(old: int, new: int) -> np.ndarray:
    """The matrix (new, old) of cubic convolution (Keys, 1981) with PyTorch's a = −0.75."""
    centres = (np.arange(new) + 0.5) * old / new - 0.5
    taps = np.floor(centres).astype(int)[:, None] + np.arange(-1, 3)
    d, a = np.abs(taps - centres[:, None]), -0.75
    kernel = np.where(d <= 1, ((a + 2) * d - a - 3) * d * d + 1, a * (((d - 5) * d + 8) * d - 4))
    matrix = np.zeros((new, old), np.float32)
    np.add.at(matrix, (np.arange(new)[:, None], taps.clip(0, old - 1)), kernel)
    return matrix


def _attend(layer: Weights, normal: np.ndarray, mixed: np.ndarray, head: int) -> np.ndarray:
    """Write one head's columns of `mixed`, and return the class token's attention."""
    own = slice(head * _HEAD, (head + 1) * _HEAD)
    names = [f"attention.attention.{part}" for part in ("query", "key", "value")]
    projected = normal @ np.concatenate([layer[f"{name}.weight"][own] for name in names]).T
    projected += np.concatenate([layer[f"{name}.bias"][own] for name in names])
    queries, keys, values = np.split(projected, 3, axis=1)
    queries *= np.float32(_HEAD**-0.5)
    ones, first = np.ones((len(keys), 1), np.float32), []
    for some, out in zip(*(np.array_split(a, _BLOCKS) for a in (queries, mixed)), strict=True):
        scores = some @ keys.T
        scores -= scores.max(axis=1, keepdims=True)
        np.exp(scores, out=scores)
        totals = scores @ ones
        out[:, own] = scores @ values / totals
        first.append(scores[0] / totals[0])
    return first[0]


def _update(layer: Weights, block: tuple[np.ndarray, np.ndarray]) -> None:
    """Add the attention's output to some tokens, and then the perceptron's."""
    x, mixed = block
    x += _linear(layer, "attention.output.dense", mixed) * layer["layer_scale1.lambda1"]
    hidden = _linear(layer, "mlp.fc1", _normalise(layer, "norm2", x))
    for start in range(0, len(hidden), 32):
        gelu(hidden[start : start + 32])
    x += _linear(layer, "mlp.fc2", hidden) * layer["layer_scale2.lambda1"]


def gelu(x: np.ndarray) -> None:
    """x Φ(x) in place, within 3e-5: the logit of Φ is close to an odd quintic."""
    square = np.minimum(x * x, np.float32(50))
    odds = square * np.float32(7.030e-4)
    odds -= np.float32(7.40113e-2)
    odds *= square
    odds -= np.float32(1.5950158)
    odds *= x
    with np.errstate(over="ignore"):
        np.exp(odds, out=odds)
    odds += 1
    x /= odds


def _linear(weights: Weights, name: str, x: np.ndarray) -> np.ndarray:
    matrix = weights[f"{name}.weight"]
    out = x @ matrix.reshape(len(matrix), -1).T
    out += weights[f"{name}.bias"]
    return out


def _normalise(weights: Weights, name: str, x: np.ndarray) -> np.ndarray:
    out = x - x.mean(axis=1, keepdims=True)
    out /= np.sqrt(np.einsum("ij,ij->i", out, out) / WIDTH + 1e-6)[:, None]
    out *= weights[f"{name}.weight"]
    out += weights[f"{name}.bias"]
    return out
