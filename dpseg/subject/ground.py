"""A subject on a plain ground: predict the ground from the frame, and read what differs from it.

A shadow differs too, and a white mug hardly does. A small U-Net tells them apart by their edges.
"""

import functools

import numpy as np
from PIL import Image
from scipy import ndimage

from dpseg.regions import working_shape
from dpseg.subject import tuned
from dpseg.weights import Weights, read_weights
from dpseg.weights.u_net import layers_of, log_odds

WEIGHTS = "subject-ground"
LAYERS = layers_of((16, 24, 32, 48), outputs=1)
INPUTS = (
    "lightness over the ground's",
    "the same, compressed",
    "red minus blue, beyond a shadow's",
    "green minus magenta, beyond a shadow's",
    "lightness",
)
_COARSE = 70_000  # Pixels
_STRIP = 5  # Pixels of the frame, in depth
_STEP = 0.12  # Along the top or bottom, a greater departure from the corners is not ground.


def ground_of(colours: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """(3, h, w): the Coons patch between the four sides of the frame, less their `hidden` parts.

    It is exact for any f(x) + g(y): a gradient, a vignette, a table before a wall.
    """
    across, down = (np.linspace(0, 1, side, dtype=np.float32) for side in hidden.shape[::-1])
    left, right = (_side(colours.swapaxes(1, 2), hidden.T, way) for way in (1, -1))
    patch = left[..., None] + across * (right - left)[..., None]
    rows = [patch[:, 0].copy(), patch[:, -1].copy()]
    for way, row, share in zip((1, -1), rows, (1 - down, down), strict=True):
        patch += share[:, None] * _side(colours - row[:, None], hidden, way, _STEP)[:, None]
    return patch


def _side(colours: np.ndarray, hidden: np.ndarray, way: int, most: float = np.inf) -> np.ndarray:
    """(3, w) along the top, or the bottom if `way` is −1. A running median keeps a horizon."""
    line = colours[:, ::way][:, :_STRIP].mean(axis=1)
    seen = ~hidden[::way][:_STRIP].any(axis=0) & (abs(line).max(axis=0) < most)
    if not seen.any():
        return line if most == np.inf else 0 * line
    line = ndimage.median_filter(line[:, seen], (1, 6 * _STRIP + 1), mode="nearest")
    places = np.arange(len(seen))
    return np.array([np.interp(places, places[seen], one) for one in line], np.float32)


def misfit(colours: np.ndarray, ground: np.ndarray, background: np.ndarray) -> float:
    """The departure from the ground that most of the background stays within, noise aside.

    The middle is left out, since a subject that was not expected there would count against it.
    """
    apart = abs(ndimage.uniform_filter(colours - ground, (1, 3, 3))[:, ::3, ::3]).max(axis=0)
    outer = background[::3, ::3].copy()
    outer[tuple(slice(side // 5, side - side // 5) for side in outer.shape)] = False
    values = apart[outer]
    return float(np.quantile(values, tuned.MOST)) if len(values) else np.inf


def filters(colours: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """(5, h, w): the `INPUTS`. Colours are from 0 to 1."""
    light, lit = colours.mean(axis=0), ground.mean(axis=0)
    tint = colours - ground * np.minimum(light / (lit + 0.004), 1)
    compressed = [(light - lit) * 100, (tint[0] - tint[2]) * 30, (tint[1] - tint.mean(axis=0)) * 60]
    return np.stack([3 * (light - lit), *(0.5 * np.arcsinh(compressed)), 2 * light - 1])


@functools.cache
def fitted_weights() -> Weights:
    return read_weights(WEIGHTS, INPUTS)


def against_ground(colours: np.ndarray, ground: np.ndarray, weights: Weights) -> np.ndarray:
    """(h, w) the log odds of the subject: the mean for the picture and its smaller mirror image.

    The first sees thin parts, and the second all of a wide shadow.
    """
    maps = filters(colours, ground)
    coarse = working_shape(maps.shape[1], maps.shape[2], _COARSE)
    small = np.array([_resized(one[:, ::-1], coarse) for one in maps])
    fine, broad = (log_odds(one, LAYERS, weights)[0] for one in (maps, small))
    return (fine + _resized(broad[:, ::-1], fine.shape)) / 2


def _resized(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    how = Image.Resampling.BOX if shape[0] < len(plane) else Image.Resampling.BILINEAR
    return np.asarray(Image.fromarray(plane).resize((shape[1], shape[0]), how))
