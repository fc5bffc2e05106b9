"""The U-Net that says, of each pixel, whether it is in an object and how deep."""

import functools
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from dpseg.arrays import block_sums
from dpseg.runtime.cores import each
from dpseg.weights import Weights, read_weights
from dpseg.weights.u_net import STRIDE, layers_of, log_odds

INPUTS = ("grey", "compressed grey", "red minus blue", "green minus magenta")
LAYERS = layers_of((32, 48, 64, 96), outputs=2)
_TILE, _MARGIN = 768, 64  # Beyond the margin, a pixel has next to no say.
_BLANK = 0.015  # Of the picture's range
_FAINT = 0.03  # Of the picture's range. Contrasts above it are compressed.


class Exposure(NamedTuple):
    """What brings a picture's median to 0 and its range to 1, with the objects bright."""

    median: np.ndarray  # (channels,)
    gain: float

    @classmethod
    def of(cls, pixels: np.ndarray, bright: bool) -> "Exposure":
        """`pixels` is (n, channels)."""
        low, high = np.quantile(pixels.mean(axis=1), (0.001, 0.9995))
        return cls(np.median(pixels, axis=0), (1 if bright else -1) / (float(high - low) or 1))

    def __call__(self, image: np.ndarray) -> np.ndarray:
        return np.subtract(image, self.median, dtype=np.float32) * np.float32(self.gain)


def filters(image: np.ndarray) -> np.ndarray:
    """(4, H, W): the `INPUTS` of an exposed image (H, W, 1 or 3)."""
    planes = np.ascontiguousarray(image.transpose(2, 0, 1))
    grey, maps = planes.mean(axis=0), np.zeros((len(INPUTS), *image.shape[:2]), np.float32)
    maps[0], maps[1] = 2 * grey, 0.4 * np.arcsinh(grey / _FAINT)
    if len(planes) == 3:
        maps[2], maps[3] = 3 * (planes[0] - planes[2]), 6 * (planes[1] - grey)
    return maps.clip(-4, 4, out=maps)


@functools.cache
def fitted_weights() -> Weights:
    return read_weights("outlines", INPUTS)


def predict(images: Sequence[np.ndarray], weights: Weights, threads: int = 1) -> list[np.ndarray]:
    """(2, H, W) of each exposed image: the chance of being in an object, and the depth in it.

    The depth rises from 0 at an object's outline to 1 well inside, whatever the object's size.
    """
    maps = [np.empty((2, *image.shape[:2]), np.float32) for image in images]
    tiles = [
        (image, core, out)
        for image, out in zip(images, maps, strict=True)
        for core in product(*map(_runs, image.shape[:2]))
    ]
    each(lambda tile: _fill(*tile, weights), tiles, threads)
    return maps


def _fill(image: np.ndarray, core: tuple[slice, ...], out: np.ndarray, weights: Weights) -> None:
    top, left = (max(one.start - _MARGIN, 0) for one in core)
    tile = image[top : core[0].stop + _MARGIN, left : core[1].stop + _MARGIN]
    if _is_blank(tile):
        out[:, *core] = 0
        return
    odds = log_odds(filters(tile), LAYERS, weights)[:, : core[0].stop - top, : core[1].stop - left]
    out[:, *core] = expit(odds[:, core[0].start - top :, core[1].start - left :])


def _is_blank(tile: np.ndarray) -> bool:
    """Whether its 4 × 4 blocks differ by no more than noise makes them, or by next to nothing."""
    height, width = (side // 4 * 4 for side in tile.shape[:2])
    if min(height, width) < STRIDE:
        return False
    means = block_sums(tile[:height, :width], 4).mean(axis=2) / 16
    noise = np.median(abs(np.diff(tile[::8].mean(axis=2)))) / 0.954 / 4
    return bool(np.ptp(means) < max(_BLANK, 11 * noise))


def _runs(length: int) -> list[slice]:
    """Nearly equal tiles along an axis, which start at multiples of the stride."""
    starts = np.linspace(0, length, -(-length // _TILE), endpoint=False) // STRIDE * STRIDE
    return [slice(*ends) for ends in pairwise([*map(int, starts), length])]
