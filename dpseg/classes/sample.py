"""Choose the pixels to fit.

Every usable pixel is as likely to be chosen as any other, but not independently: a large pool is
spread over the picture, put in order of colour, and read at even steps. The sample's colours then
follow the picture's closely, so K depends little on the seed.
"""

from typing import Literal, NamedTuple

import numpy as np

from dpseg.arrays import strips
from dpseg.image import Picture, quantisation_step, to_features
from dpseg.mixture.data import z_order

POOL_FACTOR = 32


class Sample(NamedTuple):
    features: np.ndarray  # (n, D)
    step: float  # The size of one level of the source, in the features' units


def draw_sample(picture: Picture, space: str, pixels: int | Literal["all"], seed: int) -> Sample:
    """`pixels` of the usable pixels; if there are no more than that, all of them in order."""
    pool = draw_pool(picture, space, None if pixels == "all" else pixels * POOL_FACTOR, seed)
    return thinned(pool, pixels, seed)


def draw_pool(picture: Picture, space: str, count: int | None, seed: int) -> Sample:
    """One pixel from each of `count` equal runs of the usable pixels; or all of them."""
    everything = picture.samples.reshape(-1, picture.samples.shape[2])
    valid = picture.valid
    usable = len(everything) if valid is None else int(np.count_nonzero(valid))
    if count is None or usable <= count:
        chosen = everything if valid is None else everything[valid.ravel()]
    else:
        edges = np.arange(count + 1) * usable // count
        ranks = np.random.default_rng([seed, 0]).integers(edges[:-1], edges[1:])
        chosen = everything[ranks if valid is None else _positions(valid, ranks)]
    return Sample(to_features(picture, chosen, space), quantisation_step(picture, space))


def thinned(pool: Sample, pixels: int | Literal["all"], seed: int) -> Sample:
    size = len(pool.features)
    if pixels == "all" or size <= pixels:
        return pool
    by_colour = np.argsort(z_order(pool.features), kind="stable")
    offset = np.random.default_rng([seed, 1]).integers(size)
    chosen = by_colour[(np.arange(pixels) * size + offset) // pixels]
    return Sample(pool.features[chosen], pool.step)


def pooled(pools: list[Sample], space: str) -> Sample:
    """Several pictures' pools as one. Among colour pictures, a grey one counts as colour."""
    dimensions = max(pool.features.shape[1] for pool in pools)
    grey_axis = np.array([1, 1, 1] if space == "rgb" else [1, 0, 0], np.float32)
    parts = [f if f.shape[1] == dimensions else f * grey_axis for f, _ in pools]
    return Sample(np.concatenate(parts), max(pool.step for pool in pools))


def _positions(valid: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Where the usable pixels of these rising ranks are, without listing them all."""
    found, seen = [], 0
    for rows in strips(valid.shape):
        here = np.flatnonzero(valid[rows])
        first, last = np.searchsorted(ranks, [seen, seen + len(here)])
        found.append(here[ranks[first:last] - seen] + rows.start * valid.shape[1])
        seen += len(here)
    return np.concatenate(found)
