"""Run a U-Net of 3×3 convolutions as matrix products. Its maps are (channels, h, w)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dpseg.arrays import halved
from dpseg.weights import Weights


class Layer(NamedTuple):
    """A 3×3 convolution of the sum of some earlier layers, each brought to this one's size."""

    sources: tuple[str, ...]
    halvings: int  # Beyond the filters' own
    channels: int
    rectified: bool = True


def activations(
    filters: np.ndarray, layers: Mapping[str, Layer], weights: Weights
) -> dict[str, np.ndarray]:
    """Every layer's output, by name. The input is the map named "filters"."""
    maps = {"filters": filters}
    for name, layer in layers.items():
        output = convolve(gathered(maps, layer), weights[name])
        output += weights[f"{name}_bias"][:, None, None]
        maps[name] = np.maximum(output, 0, out=output) if layer.rectified else output
    return maps


def gathered(maps: Mapping[str, np.ndarray], layer: Layer) -> np.ndarray:
    height = maps["filters"].shape[1] >> layer.halvings
    first, *others = (resized(maps[source], height) for source in layer.sources)
    return sum(others, first)


def resized(image: np.ndarray, height: int) -> np.ndarray:
    """A map halved, doubled or left alone, whichever gives it this height."""
    if image.shape[1] == height:
        return image
    return halved(image) if image.shape[1] > height else image.repeat(2, axis=2).repeat(2, axis=1)


def convolve(image: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Correlate a map, taken as 0 outside, with taps of shape (3 rows, out, 3 columns, in)."""
    _, height, width = image.shape
    rows = (taps.reshape(3 * taps.shape[1], -1) @ side_by_side(image)).reshape(3, -1, height, width)
    output = rows[1].copy()
    output[:, 1:] += rows[0, :, :-1]
    output[:, :-1] += rows[2, :, 1:]
    return output


def side_by_side(image: np.ndarray) -> np.ndarray:
    """(3 × channels, pixels) the values to the left of each pixel, at it, and to its right."""
    stack = np.empty((3, *image.shape), image.dtype)
    flat, values = stack.reshape(3, -1), image.ravel()
    flat[0, 1:], flat[1], flat[2, :-1] = values[:-1], values, values[1:]
    stack[0, :, :, 0] = stack[2, :, :, -1] = 0
    return stack.reshape(3 * len(image), -1)
