"""The chance that each pixel's group is right, from a network fitted to pictures of known truth."""

from typing import NamedTuple

import numpy as np

from dpseg.arrays import strips
from dpseg.groups.base import Grouping
from dpseg.groups.confidence.features import NAMES, Signs
from dpseg.runtime.cores import each
from dpseg.weights.dense import Network, load_network

WEIGHTS = "confidence"
_SURE = 253  # The network is seldom surer even of a flat drawing, so this counts as no doubt.
_AT_ONCE = 1 << 13  # Points, so that the network's units stay in the processor's cache


class Confidence(NamedTuple):
    """Of a picture's groups.

    Attributes:
        pixels: (slices, H, W) uint8; 255 is certain, and 0 no data.
        wrong: (G,) the share of the picture that is expected to be in each group wrongly.
    """

    pixels: np.ndarray
    wrong: np.ndarray


def confidence(
    grouping: Grouping, classes: np.ndarray, threads: int = 1, network: Network | None = None
) -> Confidence:
    """`classes` (slices, H, W) are the picture's class ids."""
    signs, network = Signs.of(grouping, classes), network or load_network(WEIGHTS, NAMES)
    pixels, stride = np.zeros(grouping.ids.shape, np.uint8), signs.doubt.stride
    slices, height, width = grouping.ids.shape
    inner = threads if slices == 1 else 1

    def of_slice(z: int) -> np.ndarray:
        groups, tallies = signs.groups[z], np.zeros((2, len(grouping.counts) + 1))
        grid = np.full(groups.shape, 128, np.uint8)
        if groups.any():
            grid = _levels(signs.features(z, inner), network, inner)
        full = grid if stride == 1 else grid.repeat(stride, 1)[:, :width].repeat(stride, 0)[:height]
        if signs.doubt.marked is not None:
            full[signs.doubt.marked[z]] = 255
        np.multiply(full, grouping.ids[z] > 0, out=pixels[z])
        for tally, weights in zip(
            tallies, (_SURE - grid.ravel().clip(0, _SURE), None), strict=True
        ):
            tally += np.bincount(groups.ravel(), weights, len(tally))
        return tallies

    doubts, points = np.sum(each(of_slice, range(slices), threads // inner), axis=0)[:, 1:]
    return Confidence(
        pixels, doubts / 255 / points.clip(1) * grouping.counts / grouping.counts.sum()
    )


def _levels(features: np.ndarray, network: Network, threads: int) -> np.ndarray:
    """(h, w) uint8, from 1."""

    def of_strip(rows: slice) -> np.ndarray:
        odds = network(features[:, rows].reshape(len(features), -1).T)
        return (128 + 127.5 * np.tanh(odds / 2)).clip(1, 255).astype(np.uint8)

    shape = features.shape[1:]
    return np.concatenate(each(of_strip, strips(shape, _AT_ONCE), threads)).reshape(shape)
