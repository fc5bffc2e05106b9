"""Pictures and colours as an sRGB screen shows them."""

import functools
from typing import Any

import numpy as np

from dpseg.arrays import read_only, strips
from dpseg.image.colour.encoding import SRGB, linear_to_srgb
from dpseg.image.picture import Picture
from dpseg.runtime.jit import helper, kernel

LUMINANCE = (0.212671, 0.715160, 0.072169)  # Of linear sRGB
_STEPS = 1 << 15  # Of linear light. Near black, where they are coarsest, ten make an sRGB level.


def display(picture: Picture) -> np.ndarray:
    """The picture in 8-bit sRGB, (slices, H, W, 3), read-only. Unusable pixels keep a colour."""
    samples, encoding = picture.samples, picture.encoding
    if encoding is SRGB and not picture.bands and samples.dtype == np.uint8:
        return read_only(samples.repeat(3, axis=3)) if picture.grey else samples
    samples = samples.reshape(-1, samples.shape[3])
    shown = np.empty((len(samples), 3), np.uint8)
    runs = strips((len(samples), 1), 1 << 15)
    if picture.bands:
        for run in runs:
            shown[run] = picture.bands.composite.shown(samples[run]) * 255 + 0.5
    elif samples.dtype.kind == "f":
        for run in runs:
            linear = encoding.linear(samples[run])
            shown[run] = linear_to_bytes(np.broadcast_to(linear, (3, linear.shape[1])))
    elif picture.grey:
        palette = linear_to_bytes(encoding.table(samples.dtype)[[0, 0, 0]])
        for run in runs:
            shown[run] = palette.take(samples[run, 0], axis=0)
    else:
        matrix = np.eye(3) if encoding.matrix is None else encoding.matrix
        _render(samples, encoding.table(samples.dtype), tuple(matrix.flat), _bytes(), shown)
    return read_only(shown.reshape(*picture.shape, 3))


def linear_to_bytes(planes: np.ndarray) -> np.ndarray:
    """8-bit sRGB colours (n, 3) of linear sRGB planes (3, n)."""
    steps = np.stack(_into_gamut(*planes), axis=1) * _STEPS + 0.5
    return _bytes().take(steps.astype(np.intp), mode="clip")


@functools.cache
def _bytes() -> np.ndarray:
    return np.rint(255 * linear_to_srgb(np.linspace(0, 1, _STEPS + 1))).astype(np.uint8)


@helper
def _into_gamut(red: Any, green: Any, blue: Any) -> tuple[Any, Any, Any]:
    """Move colours (numbers or arrays) towards the grey of their luminance until sRGB holds them.

    Clipping each channel would paint Display P3's red and sRGB's red alike.
    """
    luminance = LUMINANCE[0] * red + LUMINANCE[1] * green + LUMINANCE[2] * blue
    grey = np.minimum(np.maximum(luminance, 1e-6), 1 - 1e-6)
    above = (np.maximum(np.maximum(red, green), blue) - grey) / (1 - grey)
    below = (grey - np.minimum(np.minimum(red, green), blue)) / grey
    kept = 1 / np.maximum(np.maximum(above, below), 1.0)
    return grey + kept * (red - grey), grey + kept * (green - grey), grey + kept * (blue - grey)


@kernel
def _render(
    samples: np.ndarray,
    curves: np.ndarray,
    matrix: tuple[float, ...],
    to_byte: np.ndarray,
    shown: np.ndarray,
) -> None:
    for i in range(len(samples)):
        r, g, b = curves[0, samples[i, 0]], curves[1, samples[i, 1]], curves[2, samples[i, 2]]
        red = matrix[0] * r + matrix[1] * g + matrix[2] * b
        green = matrix[3] * r + matrix[4] * g + matrix[5] * b
        blue = matrix[6] * r + matrix[7] * g + matrix[8] * b
        if not (0 <= red <= 1 and 0 <= green <= 1 and 0 <= blue <= 1):
            red, green, blue = _into_gamut(red, green, blue)
        shown[i, 0] = to_byte[np.uint32(red * _STEPS + 0.5)]
        shown[i, 1] = to_byte[np.uint32(green * _STEPS + 0.5)]
        shown[i, 2] = to_byte[np.uint32(blue * _STEPS + 0.5)]
