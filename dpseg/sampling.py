"""The ways to take some of many pixels: a stratified random sample, or one at even steps."""

import math
from typing import Any, TypeVar

import numpy as np

from dpseg.arrays import blocks

Items = TypeVar("Items", bound=Any)  # An array, a list or a tuple


def stratified(
    shape: tuple[int, ...], valid: np.ndarray | None, count: int, seed: int = 0
) -> np.ndarray:
    """The flat position of one pixel from each of `count` equal runs of the valid ones; or all.

    `valid` has the `shape` (slices, H, W), or is None if every pixel is valid.
    """
    size = math.prod(shape)
    usable = size if valid is None else int(np.count_nonzero(valid))
    if usable <= count:
        return np.arange(usable) if valid is None else np.flatnonzero(valid)
    edges = np.arange(count + 1) * usable // count
    ranks = np.random.default_rng([seed, 0]).integers(edges[:-1], edges[1:])
    return ranks if valid is None or usable == size else _positions(valid, ranks)


def _positions(valid: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Where the valid pixels of these rising ranks are, without listing them all."""
    found, seen, start = [], 0, 0
    for where in blocks(valid.shape):
        here = np.flatnonzero(valid[where])
        first, last = np.searchsorted(ranks, [seen, seen + len(here)])
        found.append(here[ranks[first:last] - seen] + start)
        seen, start = seen + len(here), start + valid[where].size
    return np.concatenate(found)


def odd_stride(size: int, count: int) -> int:
    """The step that takes about `count` pixels. An odd one seldom keeps to a few columns."""
    return size // count | 1


def systematic(pixels: np.ndarray, count: int) -> np.ndarray:
    """About `count` of the pixels along the first axis."""
    return pixels[:: odd_stride(len(pixels), count)]


def thinned(items: Items, most: int) -> Items:
    """At most so many of some draws, points or pictures, at even steps."""
    return items[:: max(1, -(-len(items) // most))]
