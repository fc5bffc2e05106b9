"""Simulated folders: the same kinds in every picture, with other shares and another exposure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dev.simulation.parts import Random, log_uniform, random_colours, smooth_noise
from dev.simulation.strokes import draw_marks

SHAPE = (192, 256)
SHARES = (0, 0.02, 0.1, 0.25, 0.75, 0.9)  # Of one kind, in the pictures that have no marks
MARKED = 2

Look = Callable[[], np.ndarray]  # Gives a fresh (H, W, channels) picture of one kind alone


class Drawn(NamedTuple):
    image: np.ndarray
    truth: np.ndarray
    marks: np.ndarray | None


def _look(rng: Random, colour: np.ndarray, grain: float, roughness: float) -> Look:
    return lambda: colour + roughness * smooth_noise(rng, SHAPE, grain)[..., None]


def greys(rng: Random, count: int) -> list[Look]:
    levels = np.linspace(0.25, 0.72, count) + rng.uniform(-0.04, 0.04, count)
    return [
        _look(rng, level, log_uniform(rng, 1, 6), rng.uniform(0, 0.02))
        for level in rng.permutation(levels)[:, None]
    ]


def colours(rng: Random, count: int) -> list[Look]:
    return [
        _look(rng, colour, log_uniform(rng, 1, 6), rng.uniform(0, 0.04))
        for colour in 0.15 + 0.6 * random_colours(rng, count, 3, 0.35)
    ]


def textures(rng: Random, count: int) -> list[Look]:
    """Of one mean grey."""
    grains = rng.permutation([(0.7, 0.1), (2.5, 0.09), (1.5, 0.015)])[:count]
    return [_look(rng, np.array([0.5]), *grain) for grain in grains]


def bands(rng: Random, count: int) -> list[Look]:
    return [
        _look(rng, spectrum, log_uniform(rng, 1, 6), rng.uniform(0, 0.03))
        for spectrum in 0.1 + 0.6 * random_colours(rng, count, 6, 0.5)
    ]


FAMILIES = (greys, colours, greys, textures, bands)


def layout(rng: Random, shares: np.ndarray, grain: float) -> np.ndarray:
    """(H, W) kinds from 0, with these shares."""
    truth = np.zeros(SHAPE, np.uint8)
    for kind, share in enumerate(shares[1:], 1):
        field = np.where(truth, np.inf, smooth_noise(rng, SHAPE, grain))
        np.put(truth, field.argsort(axis=None)[: round(share * truth.size)], kind)
    return truth


def folder(seed: int) -> list[Drawn]:
    """The marked pictures come first. In every third folder all have one exposure."""
    rng, family = np.random.default_rng([seed, 36]), FAMILIES[seed % len(FAMILIES)]
    count, varied = int(rng.choice([2, 3])), seed % 3 > 0
    looks, noise = family(rng, count), rng.uniform(0.01, 0.04)
    grain = rng.uniform(18, 26) if family is textures else rng.uniform(5, 14)
    drawn = []
    for share in [None] * MARKED + list(SHARES):
        shares = rng.dirichlet([8] * count)
        if share is not None:
            shares[-1] = 0
            shares = np.append(shares[:-1] * (1 - share) / shares.sum(), share)
        truth = layout(rng, shares, grain)
        image = np.choose(truth[..., None], [look() for look in looks])
        image = ndimage.gaussian_filter(image, (0.6, 0.6, 0))
        if varied:
            cast = rng.normal(1, 0.05, image.shape[2])
            image = image * rng.uniform(0.65, 1.25) * cast + rng.uniform(-0.03, 0.03)
        image = (255 * rng.normal(image, noise)).clip(0, 255).round().astype(np.uint8).squeeze()
        drawn.append(Drawn(image, truth + 1, draw_marks(rng, truth + 1) if share is None else None))
    return drawn
