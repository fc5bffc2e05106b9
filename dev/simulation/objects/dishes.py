"""Colonies on a Petri dish, with its rim, glare and writing."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from dev.simulation.objects import shapes
from dev.simulation.objects.drawing import (
    Scene,
    between,
    blurred,
    field,
    fractal,
    lettering,
    scratches,
    sometimes,
    specks,
    step,
)


def dish(rng: Generator, side: int) -> Scene:
    """The whole of a dish, or a part that mostly has some of its rim."""
    size = side * (rng.uniform(0.25, 0.55) if rng.random() < 0.35 else between(rng, 0.55, 3))
    offset = (
        rng.uniform(0.6, 1.05)
        * max(size - 0.35 * side, 0.03 * side)
        * np.exp(1j * rng.uniform(0, 7))
    )
    y, x = np.indices((side, side)) - side / 2
    places = x + 1j * y - offset
    distance, wall = abs(places), size * rng.uniform(0.04, 0.14)
    agar, colony = rng.uniform(0.1, 0.6) * rng.uniform(0.45, 1, 3), rng.uniform(0.6, 1, 3)
    contrast = between(rng, 0.1, 0.5)

    table = rng.uniform(0, 0.7) ** 2 + sometimes(rng, 0.5, 0, 0.05) * fractal(rng, side, 0.7, 5)
    on_dish = step(size - distance)[..., None]
    image = (agar * (1 + rng.uniform(0, 0.2) * field(rng, side, size / 2))[..., None]) * on_dish
    image += table[..., None] * rng.uniform(0.7, 1, 3) * (1 - on_dish)
    marks = _rim(rng, places, size, wall) + on_dish[..., 0] * _glare(rng, side, size)
    image += marks[..., None] * contrast * colony * rng.uniform(0.7, 1.3, 3)
    if rng.random() < 0.4:
        writing = ndimage.rotate(
            lettering(rng, side)[0], rng.uniform(0, 360), reshape=False, order=1
        )
        image += (blurred(writing, between(rng, 0.5, 2))[..., None] * on_dish) * rng.uniform(
            -0.15, 0.06, 3
        )

    radius = max(1.6, size * between(rng, 0.006, 0.04))
    spread, room = between(rng, 0.05, 0.35), size - wall * rng.uniform(0.6, 1.3)
    outline = shapes.blobs(rng, rng.uniform(0, 0.03), 1.1)
    bodies = shapes.scatter(
        rng,
        side,
        outline,
        lambda: max(1.5, radius * rng.lognormal(0, spread)),
        between(rng, 0.002, 0.15),
        clumping=rng.uniform(0, 0.35),
        overlap=0.3,
        most=300,
    )
    bodies = [body for body in bodies if distance[body.box].mean() < room - body.radius]
    growth, dome = np.zeros((side, side), np.float32), rng.uniform(0, 0.5)
    for body in bodies:
        value = (
            body.cover
            * (1 - dome + dome * np.sqrt(body.depth / body.radius))
            * rng.lognormal(0, 0.1)
        )
        growth[body.box] = np.maximum(growth[body.box], value)
    shadow = np.roll(blurred(growth, radius / 2), rng.normal(0, radius / 2, 2).astype(int), (0, 1))
    image += (
        (growth - sometimes(rng, 0.5, 0, 0.5) * shadow * (growth == 0))[..., None]
        * contrast
        * colony
    )
    image = blurred(image, between(rng, 0.4, 1.1))
    image += (
        contrast * between(rng, 0.01, 0.08) * field(rng, side, between(rng, 0.3, 0.8))[..., None]
    )
    image += rng.normal(0, 0.004, image.shape)
    return Scene(
        image.mean(axis=2, keepdims=True) if rng.random() < 0.2 else image,
        shapes.ids_of(bodies, side),
    )


def _rim(rng: Generator, places: np.ndarray, size: float, wall: float) -> np.ndarray:
    """Rings of reflected light, which break up into arcs and glints."""
    side, image = len(places), np.zeros(places.shape)
    turn = (np.angle(places) / (2 * np.pi) + 0.5) * 999
    for number in range(rng.integers(2, 9)):
        radius, width = (
            size - wall * rng.random() * (number > 0),
            max(0.5, wall * between(rng, 0.015, 0.2)),
        )
        ring = np.exp(-(((abs(places + rng.normal(0, wall / 15)) - radius) / width) ** 2))
        along = ndimage.gaussian_filter1d(rng.normal(size=1000), between(rng, 1, 80), mode="wrap")
        along = np.exp(rng.uniform(0, 0.9) * (along - along.mean()) / along.std()).clip(0, 4)
        image += rng.uniform(-0.25, 0.9) * ring * along[turn.astype(int)]
    on_wall = step(wall / 2 - abs(abs(places) - size + wall / 2))
    glints = specks(rng, side, rng.integers(80), between(rng, 0.6, 1.3)) + scratches(
        rng, side, rng.integers(25), wall / 2
    )
    return image + on_wall * (rng.uniform(-0.1, 0.4) + sometimes(rng, 0.6, 0.3, 1.5) * glints)


def _glare(rng: Generator, side: int, size: float) -> np.ndarray:
    """Reflections of lamps and windows, streaks, and dust."""
    patches = step((field(rng, side, size / 5) - rng.uniform(0.5, 2)) * size / between(rng, 5, 60))
    image = sometimes(rng, 0.6, 0, 0.4) * patches
    streaks = scratches(
        rng,
        side,
        rng.integers(1, 5),
        size * between(rng, 0.1, 0.5),
        max(1, int(size * between(rng, 0.003, 0.02))),
    )
    image += (
        sometimes(rng, 0.6, 0.3, 2) * streaks * np.exp(0.5 * field(rng, side, between(rng, 1.5, 8)))
    )
    return image + sometimes(rng, 0.5, 0.1, 0.5) * specks(rng, side, rng.integers(40), 0.6)
