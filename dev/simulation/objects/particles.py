"""Particles, cells, rods, rings, grains and pores, as light and electron microscopes show them."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from dev.simulation.objects import shapes
from dev.simulation.objects.drawing import (
    Scene,
    between,
    blurred,
    fibres,
    field,
    fractal,
    scratches,
    sometimes,
    specks,
    step,
)
from dev.simulation.objects.shapes import Body


def any_radius(rng: Generator, side: int) -> float:
    return (
        between(rng, 2.3, 0.2 * side)
        if rng.random() < 0.75
        else between(rng, 0.1 * side, 0.55 * side)
    )


def particles(rng: Generator, side: int) -> Scene:
    radius = any_radius(rng, side)
    bodies = _layout(rng, side, radius)
    style = rng.choice(
        ["glowing", "transmitted", "opaque", "hollow", "phase"], p=[0.24, 0.3, 0.3, 0.08, 0.08]
    )
    light, ids = shaded(rng, side, bodies, radius, style)
    faintest = float(np.quantile([light[b.box].max() for b in bodies] or [1], 0.1).clip(0.05, 1))
    clutter = faintest * between(rng, 0.02, 0.3) * ground(rng, side, radius)
    if rng.random() < 0.1:  # Things that differ from the ground in the other way are not counted.
        others = shapes.scatter(rng, side, shapes.any_outline(rng), lambda: radius, 0.05, most=20)
        clutter -= rng.uniform(0.2, 1) * blurred(shapes.ids_of(others, side) > 0, 0.6) * (ids == 0)
    image = light + clutter * (1 - (style == "opaque") * (ids > 0))
    image = blurred(
        image, max(between(rng, 0.3, 1.1), sometimes(rng, 0.3, 0, 0.13) * min(radius, 30))
    )
    noise = faintest * between(rng, 0.01, min(0.1 + radius / 50, 0.5))
    grain = field(rng, side, between(rng, 0.3, max(0.5, radius / 14)))
    image += noise * grain * np.sqrt(1 + sometimes(rng, 0.4, 0, 3) * image.clip(0))
    return Scene(_coloured(rng, image, ids), ids)


def plain(rng: Generator, side: int) -> Scene:
    """Flat shapes with crisp edges, as in a mask, a back-lit photo or a drawing."""
    radius, spread = any_radius(rng, side) / 1.3, rng.choice([0, 0.1, 0.3, 0.8])
    outlines = (
        shapes.blobs(rng, 0, 1),
        shapes.blobs(rng, 0, between(rng, 1.3, 6)),
        shapes.any_outline(rng),
    )
    upright = rng.random() < 0.3
    bodies = shapes.scatter(
        rng,
        side,
        outlines[rng.integers(3)]
        if rng.random() < 0.85
        else shapes.rods(rng, between(rng, 4, 25), 2.6),
        lambda: max(radius * rng.lognormal(0, spread), 2.2),
        rng.uniform(0.1, 0.6),
        clumping=sometimes(rng, 0.5, 0.1, 1),
        overlap=sometimes(rng, 0.6, 0, 0.17),
        alignment=upright,
        upright=upright,
        most=int(between(rng, 1, 150)),
    )
    ids = shapes.ids_of(bodies, side)
    levels = np.append(0, rng.lognormal(0, sometimes(rng, 0.5, 0, 0.7), len(bodies)))
    image = blurred(levels[ids], sometimes(rng, 0.65, 0.3, 1.5))
    image += (rng.random() < 0.8) * between(rng, 0.005, 0.2) * rng.standard_normal(ids.shape)
    return Scene(_coloured(rng, image, ids), ids)


def two_levels(rng: Generator, side: int, every: bool = False) -> Scene:
    """Bright cells among dim ones. Beside stained membranes, very faint cells are unstained.

    Those are no objects, unless `every` cell is.
    """
    radius, outline = between(rng, 6, 24), shapes.blobs(rng, rng.uniform(0, 0.06), 1.3)
    cells = shapes.scatter(
        rng, side, outline, lambda: radius * rng.lognormal(0, 0.1), rng.uniform(0.1, 0.5), most=120
    )
    count = max(1, int(len(cells) * between(rng, 0.05, 0.6)))
    style, unstained = [("hollow", True), ("hollow", False), ("glowing", False)][
        rng.choice(3, p=[0.4, 0.15, 0.45])
    ]
    light, ids = shaded(rng, side, cells[:count], radius, style)
    level = (
        between(rng, 0.015, 0.06)
        if unstained
        else between(rng, 0.03 if style == "glowing" else 0.15, 0.3)
    )
    dim = shaded(rng, side, cells[count:], radius, rng.choice([style, "glowing"]))[0]
    faint = level * light.max() / max(dim.max(), 0.1)
    image = blurred(light + faint * dim, between(rng, 0.4, 1.2))
    image += faint * between(rng, 0.02, 0.25) * field(rng, side, 0.3)
    return Scene(image[..., None], ids if unstained and not every else shapes.ids_of(cells, side))


def hazy(rng: Generator, side: int) -> Scene:
    """Bright cells over a faint haze, whose patches might pass for dim ones."""
    radius, outline = between(rng, 6, 20), shapes.blobs(rng, rng.uniform(0, 0.06), 1.3)
    cells = shapes.scatter(
        rng, side, outline, lambda: radius * rng.lognormal(0, 0.1), rng.uniform(0.02, 0.3), most=80
    )
    light, ids = shaded(rng, side, cells, radius, "glowing")
    haze = (field(rng, side, radius * between(rng, 0.5, 2)) - rng.uniform(-1, 1)).clip(0)
    haze += between(rng, 0.05, 0.5) * field(rng, side, 0.3)
    image = blurred(light, between(rng, 0.4, 1.2)) + between(rng, 0.005, 0.06) * light.max() * haze
    return Scene(image[..., None], ids)


def empty(rng: Generator, side: int) -> Scene:
    """Noise, haze and clutter, with nothing to count."""
    size = between(rng, 3.5, 20)
    haze = fractal(rng, side, size, size * between(rng, 1, 2.5)) - rng.uniform(-1, 1.2)
    image = sometimes(rng, 0.8, 0.3, 1) * blurred(haze.clip(0), between(rng, 0.5, 2))
    image += sometimes(rng, 0.5, 0.1, 1) * ground(rng, side, between(rng, 5, 100))
    image += between(rng, 0.03, 0.7) * field(rng, side, between(rng, 0.3, 1.2))
    return Scene(image[..., None], np.zeros((side, side), np.int32))


def _layout(rng: Generator, side: int, radius: float) -> list[Body]:
    kind = rng.random()
    if kind < 0.09 and 4 < radius < side / 5:
        ids = shapes.tiling(rng, side, radius)
        patch = field(rng, side, 3 * radius) + rng.uniform(0, 4)
        ids *= (np.bincount(ids.ravel(), patch.ravel()) > 0)[ids]
        gap = rng.uniform(0.6, 1 + radius / 12)
        return shapes.bodies_of(ids, gap, sometimes(rng, 0.6, 0.1, 0.35) * radius)
    if kind < 0.13:
        pores = fractal(rng, side, radius / rng.uniform(1, 3), radius) > rng.uniform(1.1, 2)
        return shapes.bodies_of(ndimage.label(ndimage.binary_fill_holes(pores))[0])
    if kind < 0.2 and radius < side / 14:  # A colony of bacteria
        return shapes.scatter(
            rng,
            side,
            shapes.rods(rng, between(rng, 2, 8)),
            lambda: radius * rng.lognormal(0, 0.06),
            rng.uniform(0.1, 0.6),
            clumping=rng.uniform(0.85, 1),
            overlap=rng.uniform(0.02, 0.12),
            alignment=rng.uniform(0.5, 0.95),
        )
    spread = rng.choice([0.03, 0.1, 0.2, 0.35, 0.7], p=[0.2, 0.3, 0.25, 0.15, 0.1])
    small, smaller = sometimes(rng, 0.12, 0.3, 0.8), between(rng, 0.08, 0.4)
    return shapes.scatter(
        rng,
        side,
        shapes.any_outline(rng),
        lambda: max(
            radius * rng.lognormal(0, spread) * (smaller if rng.random() < small else 1), 2
        ),
        between(rng, 0.01, 0.3) if rng.random() < 0.4 else rng.uniform(0.2, 0.75),
        clumping=sometimes(rng, 0.65, 0.2, 1.15),
        overlap=sometimes(rng, 0.65, 0, 0.3),
        alignment=sometimes(rng, 0.25, 0.85, 1),
        most=int(between(rng, 30, 500) * (side / 200) ** 2),
    )


def shaded(
    rng: Generator, side: int, bodies: list[Body], radius: float, style: str
) -> tuple[np.ndarray, np.ndarray]:
    """The objects' light, of about 1 on a ground of 0, and their ids."""
    opaque, hollow, phase = (style == name for name in ("opaque", "hollow", "phase"))
    dome = 0 if hollow else sometimes(rng, 0.65, 0.1, 0.8)
    rim = (
        rng.uniform(0.55, 1)
        if hollow
        else sometimes(rng, 0.6 if opaque or phase else 0.2, 0.1, 0.7)
    )
    rim_width = max(between(rng, 0.04, 0.35), 0.8 / radius)
    core, core_size = sometimes(rng, 0.14, -0.6, 0.7), rng.uniform(0.15, 0.55)
    slant = sometimes(rng, 0.7 if opaque else 0.3 * phase, 0.1, 0.7) * np.exp(
        1j * rng.uniform(0, 7)
    )
    facets = sometimes(rng, 0.25 + 0.2 * (radius > 25), 0.1, 0.65)
    fringe = rng.uniform(0.3, 1.5) if phase else sometimes(rng, 0.35, -0.15, 0.6)
    outline = sometimes(rng, 0.6 if opaque else 0.15, 0.15, 0.7)
    spread, dim = between(rng, 0.03, 0.35), sometimes(rng, 0.25 * (style == "glowing"), 0.2, 0.85)
    dimmer, adding = (
        between(rng, 0.05, 0.4),
        sometimes(rng, 0.8 if style == "transmitted" else 0.3, 0.2, 1),
    )
    texture = _texture(rng, side, radius)

    light, covered = np.zeros((2, side, side), np.float32)
    for body in bodies:
        inward = body.depth / body.radius
        height = np.sqrt(inward * (2 - inward))
        value = 1 - dome + dome * height
        value = value * (1 - rim) + rim * np.exp(-((inward / rim_width) ** 2))
        value *= 1 - abs(core) * step((inward - core_size) * -np.sign(core) * body.radius / 2)
        if (slant or facets) and min(height.shape) > 1:
            down, across = np.gradient(blurred(height, 0.7) * body.radius)
            value *= 1 + np.tanh(down * slant.imag + across * slant.real) * min(1, 1.3 * abs(slant))
            y, x = np.indices(height.shape) - np.reshape(height.shape, (2, 1, 1)) / 2
            planes = rng.normal(size=(5, 3, 1, 1))
            face = (planes[:, 0] * y + planes[:, 1] * x + planes[:, 2] * body.radius / 2).argmax(
                axis=0
            )
            value *= rng.uniform(1 - facets, 1 + facets / 2, 5)[face]
        if outline:
            value *= 1 - outline * np.exp(-body.depth / max(0.8, radius / 25))
        value *= (
            texture[body.box] * rng.lognormal(0, spread) * (dimmer if rng.random() < dim else 1)
        )
        under, over = light[body.box], value * body.cover
        if opaque:
            light[body.box] = under * (1 - body.cover) + over
        else:
            light[body.box] = np.maximum(under, over) + adding * np.minimum(under, over)
        covered[body.box] = np.maximum(covered[body.box], body.cover)
    if fringe:  # A Fresnel fringe, a shadow or the halo of phase contrast; if negative, a glow
        halo = blurred(covered * light.clip(0, 0.6), max(0.9, radius * between(rng, 0.02, 0.25)))
        halo = ndimage.shift(halo, opaque * rng.normal(0, radius / 15, 2), order=0, mode="nearest")
        light -= 3 * fringe * halo * (1 - covered)
    if style == "transmitted" and rng.random() < 0.5:
        thickness = between(rng, 0.5, 3)
        light = np.expm1(-thickness * light.clip(-0.15)) / np.expm1(-thickness)
    return light, shapes.ids_of(bodies, side, opaque)


def _texture(rng: Generator, side: int, radius: float) -> np.ndarray:
    """A factor about 1: mottling, and perhaps granules, holes or wrinkles."""
    finest = max(radius * between(rng, 0.015, 0.2), 0.5)
    texture = between(rng, 0.02, 0.5) * fractal(rng, side, finest, finest * between(rng, 1, 5))
    if radius > 6 and rng.random() < 0.3:
        size = max(0.7, radius * between(rng, 0.02, 0.13))
        count = int((side / size) ** 2 * between(rng, 0.001, 0.04))
        texture += rng.uniform(-1.2, 1.2) * specks(rng, side, count, size).clip(0, 1)
    if radius > 12 and rng.random() < 0.15:
        texture += rng.uniform(0.05, 0.3) * fibres(rng, side, finest)
    return np.exp(texture)


def ground(rng: Generator, side: int, radius: float) -> np.ndarray:
    """Uneven light, and perhaps a film, scratches, haze and dust. Its variance is near 1."""
    image = sometimes(rng, 0.7, 0, 2.5) * field(
        rng, side, max(between(rng, 0.25, 1) * side, 2 * radius)
    )
    image += sometimes(rng, 0.5, 0, 0.7) * fractal(
        rng, side, between(rng, 0.6, 6), between(rng, 6, 40)
    )
    if rng.random() < 0.15:
        image += rng.uniform(0.3, 0.8) * fibres(rng, side, between(rng, 0.7, 4))
    if rng.random() < 0.15:
        image += rng.normal(0, 3) * scratches(
            rng, side, rng.integers(1, 12), side * between(rng, 0.2, 2)
        )
    if rng.random() < 0.15:
        size = side * between(rng, 0.3, 0.8)
        image += rng.normal(0, 1.5) * step(field(rng, side, size) * size / between(rng, 1, 8))
    if rng.random() < 0.3:
        size = max(0.5, min(radius * between(rng, 0.02, 0.1), 2.5))
        image += rng.normal(1, 2) * specks(rng, side, int(between(rng, 3, 500)), size)
    return image


def _coloured(rng: Generator, image: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Most stay grey. Otherwise the ground and the objects get hues, alike or each its own."""
    if rng.random() < 0.8:
        return image[..., None]
    tints = rng.uniform(0.05, 1, 3) ** rng.uniform(0, 1.5) * rng.lognormal(
        0, sometimes(rng, 0.4, 0, 0.6), (ids.max() + 1, 3)
    )
    tints = blurred((tints / tints.mean(axis=1, keepdims=True))[ids], 0.8)
    stains = [
        between(rng, 0.003, 0.05) * field(rng, len(ids), between(rng, 0.6, 40)) for _ in range(2)
    ]
    return image[..., None] * tints + np.stack(stains, axis=-1) @ rng.normal(size=(2, 3)) / 2
