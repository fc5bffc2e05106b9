"""A scene of any kind, drawn or cut from a labelled picture, as a file would hold it."""

import io
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from dev.simulation.objects.dishes import dish
from dev.simulation.objects.drawing import (
    Scene,
    between,
    blurred,
    field,
    fractal,
    lettering,
    sometimes,
    specks,
)
from dev.simulation.objects.particles import empty, ground, hazy, particles, plain, two_levels
from dev.simulation.objects.tissue import islands, section, stained, whole_cells

DRAWN: dict[str, Callable[[Generator, int], Scene]] = {
    "particles": particles,
    "section": section,
    "cells": whole_cells,
    "dish": dish,
    "empty": empty,
    "plain": plain,
    "islands": islands,
    "bright and dim": partial(two_levels, every=True),
    "two levels": two_levels,
    "hazy": hazy,
}
# Of the scenes, up to a factor
SHARES = {
    "particles": 0.35,
    "section": 0.13,
    "cells": 0.05,
    "dish": 0.05,
    "empty": 0.04,
    "fluorescent": 0.25,
    "stained": 0.07,
    "restained": 0.03,
    "group": 0.03,
    "plain": 0.1,
    "islands": 0.06,
    "bright and dim": 0.08,
}


def scene(rng: Generator, side: int, kind: str, labelled: Sequence[Scene]) -> Scene:
    """`labelled` has real pictures of nuclei, both bright and dark."""
    if kind in DRAWN:
        return _stored(
            rng, DRAWN[kind](rng, side), 0.35 if kind in ("particles", "empty", "plain") else 0.05
        )
    if kind == "group":
        return _as_group(rng, scene(rng, side, rng.choice(["particles", "fluorescent"]), labelled))
    sources = [one for one in labelled if one.bright == (kind != "stained")]
    image, ids, bright = _window(rng, side, sources[rng.integers(len(sources))])
    radius = (
        float(np.sqrt(np.median(np.bincount(ids.ravel())[ids[ids > 0]]) / np.pi))
        if ids.any()
        else 8
    )
    if kind == "restained" and ids.any():
        signal = (image[..., 0] - np.quantile(image, 0.2)).clip(0)
        means = np.bincount(ids.ravel(), signal.ravel()) / np.bincount(ids.ravel()).clip(1)
        nuclei = (signal / means.clip(1e-3)[ids] * rng.lognormal(0, 0.25, len(means))[ids]).clip(
            0, 2
        )
        return _stored(rng, stained(rng, nuclei * (ids > 0), ids, max(radius, 3)), 0)
    if not bright:
        image = image ** (between(rng, 0.6, 1.6) * rng.lognormal(0, 0.15, 3))
    elif rng.random() < 0.4:
        image = image ** between(rng, 0.6, 1.4)
    contrast = abs(np.median(image[ids > 0]) - np.median(image)) if ids.any() else 0.02
    extra = sometimes(rng, 0.25, 0, 0.15) * ground(rng, side, radius)
    extra += sometimes(rng, 0.25, 0, 0.15) * field(rng, side, 0.4)
    if bright and rng.random() < 0.1:  # Dirt that is out of focus, and may outshine the nuclei
        for sigma in (radius * between(rng, 0.6, 3), between(rng, 0.6, 1.3)):
            extra += between(rng, 1, 12) * specks(rng, side, rng.integers(4), sigma)
    return Scene(image + contrast * extra[..., None], ids, bright)


def _window(rng: Generator, side: int, source: Scene) -> Scene:
    """Part of a picture, turned, stretched and zoomed. Beyond its frame is its median."""
    zoom, angle = (
        np.exp(rng.normal(0.05, rng.choice([0.15, 0.45]))),
        sometimes(rng, 0.6, 0, 2 * np.pi),
    )
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    matrix = turn * rng.lognormal(0, 0.1, 2) / zoom
    slack = (np.array(source.ids.shape) - side / zoom).clip(0) / 2
    centre = np.array(source.ids.shape) / 2 + rng.uniform(-slack, slack)
    offset, shape = centre - matrix @ (side / 2, side / 2), (side, side)
    planes = np.moveaxis(blurred(source.image, 0.35 / zoom) if zoom < 0.8 else source.image, -1, 0)
    image = [
        ndimage.affine_transform(p, matrix, offset, shape, order=1, cval=np.median(p[::3, ::3]))
        for p in planes
    ]
    ids = ndimage.affine_transform(source.ids, matrix, offset, shape, order=0)
    return Scene(np.stack(image, axis=-1), ids, source.bright)


def _stored(rng: Generator, drawn: Scene, lettered: float) -> Scene:
    """With a tone curve, and perhaps with saturation, lettering, a mask, or JPEG's losses."""
    image, ids, bright = drawn
    low, high = np.quantile(
        image[::2, ::2], (0, 1 - sometimes(rng, 0.12, 0, 0.4) * np.mean(ids > 0))
    )
    image = ((image - low) / (high - low + 1e-9)).clip(0, 1) ** between(rng, 0.75, 1.3)
    if rng.random() < lettered:
        ink, boxes = lettering(rng, len(ids))
        room = between(rng, 0.02, 1.2), between(rng, 0.02, 1.2)
        pen, paper = (
            rng.permutation([-room[0], 1 + room[1]])
            if rng.random() < 0.5
            else (1 + room[1], -room[0])
        )
        image[boxes] = paper
        image += blurred(ink, between(rng, 0.2, 1))[..., None] * (pen - image)
        image, ids = (image + room[0]) / (1 + sum(room)), ids * ~boxes
    if rng.random() < 0.04:
        masked = field(rng, len(ids), len(ids) / 3) > 0.5
        image[masked], ids = np.median(image, axis=(0, 1)), ids * ~masked
    if rng.random() < 0.25:
        file = io.BytesIO()
        Image.fromarray((255 * image).round().astype(np.uint8).squeeze()).save(
            file, "JPEG", quality=int(rng.integers(60, 96))
        )
        image = np.atleast_3d(Image.open(file)) / 255
    return Scene(image, ids, bright)


def _as_group(rng: Generator, drawn: Scene) -> Scene:
    """As the network is shown a group: a ragged mask, with the picture's contrast within it."""
    grey, inside = drawn.image.mean(axis=2), drawn.ids > 0
    if not inside.any() or inside.all():
        return drawn
    ragged = sometimes(rng, 0.8, 0, 0.17) * fractal(rng, len(grey), 0.7, 3)
    mask = blurred(inside, between(rng, 0.3, 1.5)) + ragged > rng.uniform(0.35, 0.55)
    contrast = (grey - grey[~inside].mean()) / (
        abs(grey[inside].mean() - grey[~inside].mean()) + 1e-6
    )
    return Scene(
        (mask * (1 + sometimes(rng, 0.8, 1, 1) * contrast.clip(0, 2)))[..., None], drawn.ids
    )
