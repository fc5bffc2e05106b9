"""Choose the pixels to fit.

Every usable pixel is as likely to be chosen as any other, but not independently: a large pool is
spread over the picture, put in order of colour, and read at even steps. The sample's colours then
follow the picture's closely, so K depends little on the seed.
"""

from typing import Literal, NamedTuple

import numpy as np

from dpseg.arrays import strips
from dpseg.image import Picture, Projection, quantisation_step, to_features
from dpseg.image.picture import some_samples
from dpseg.mixture.data import z_order

POOL_FACTOR = 32


class Sample(NamedTuple):
    features: np.ndarray  # (n, D)
    step: float  # The size of one level of the source, in the features' units


def space_for(picture: Picture, space: str) -> str | Projection:
    """What to cluster in: the colour space, unless the picture is of bands."""
    if picture.bands is None:
        return space
    return Projection.of(picture.bands, some_samples(picture.samples, picture.valid))


def draw_sample(
    picture: Picture, space: str | Projection, pixels: int | Literal["all"], seed: int
) -> Sample:
    """`pixels` of the usable pixels; if there are no more than that, all of them in order."""
    pool = draw_pool(picture, None if pixels == "all" else pixels * POOL_FACTOR, seed)
    return thinned(
        Sample(to_features(picture, pool, space), quantisation_step(picture, space)), pixels, seed
    )


def draw_pool(picture: Picture, count: int | None, seed: int) -> np.ndarray:
    """The samples of one pixel from each of `count` equal runs of the usable ones; or of all."""
    everything = picture.samples.reshape(-1, picture.samples.shape[2])
    valid, usable = picture.valid, picture.usable
    if count is None or usable <= count:
        return everything if valid is None else everything[valid.ravel()]
    edges = np.arange(count + 1) * usable // count
    ranks = np.random.default_rng([seed, 0]).integers(edges[:-1], edges[1:])
    return everything[ranks if valid is None else _positions(valid, ranks)]


def thinned(pool: Sample, pixels: int | Literal["all"], seed: int) -> Sample:
    size = len(pool.features)
    if pixels == "all" or size <= pixels:
        return pool
    by_colour = np.argsort(z_order(pool.features), kind="stable")
    offset = np.random.default_rng([seed, 1]).integers(size)
    chosen = by_colour[(np.arange(pixels) * size + offset) // pixels]
    return Sample(pool.features[chosen], pool.step)


def _positions(valid: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Where the usable pixels of these rising ranks are, without listing them all."""
    found, seen = [], 0
    for rows in strips(valid.shape):
        here = np.flatnonzero(valid[rows])
        first, last = np.searchsorted(ranks, [seen, seen + len(here)])
        found.append(here[ranks[first:last] - seen] + rows.start * valid.shape[1])
        seen += len(here)
    return np.concatenate(found)
