"""Nuclei in stained sections and in whole cells, by Beer and Lambert's law."""

import numpy as np
from numpy.random import Generator
from skimage.segmentation import find_boundaries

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

# Optical densities in red, green and blue
_HAEMATOXYLIN, _EOSIN, _DAB = np.array([(0.62, 0.74, 0.3), (0.17, 0.88, 0.36), (0.27, 0.57, 0.78)])


def section(rng: Generator, side: int) -> Scene:
    radius = between(rng, 3, 15) * max(1, side / 400)
    return stained(rng, *_nuclei(rng, side, radius), radius)


def islands(rng: Generator, side: int) -> Scene:
    """Pieces of tissue on glass, or glands with brown cytoplasm. Neither is an object."""
    radius = between(rng, 0.8, 11)
    size = np.clip(radius * between(rng, 4, 20), 12, side / 4)
    if radius > 2.2:
        nuclei, ids = _nuclei(rng, side, radius)
    else:  # They are too small to outline.
        nuclei = specks(rng, side, int(side**2 * between(rng, 0.005, 0.04) / radius), radius / 2)
        ids = np.zeros((side, side), np.int32)
    if rng.random() < 0.5:
        shape = step((fractal(rng, side, size / 2, size) - rng.uniform(-0.5, 0.7)) * size / 3)
    else:
        round_ = shapes.scatter(rng, side, shapes.blobs(rng, 0.12, 2), lambda: size * 1.5, 0.4)
        shape = blurred(shapes.ids_of(round_, side) > 0, 1)
    if rng.random() < 0.4:
        ids *= (np.bincount(ids.ravel(), shape.ravel() - 0.5) > 0)[ids]
        light = stained(rng, nuclei * ((ids > 0) | (radius <= 2.2)), ids, radius).image.clip(0.01)
        return Scene(light ** np.maximum(shape, blurred(ids > 0, 0.7))[..., None], ids, False)

    inside, fine = blurred(ids > 0, 0.8), max(0.6, radius * between(rng, 0.08, 0.25))
    walls = blurred(find_boundaries(shapes.tiling(rng, side, max(3, 1.6 * radius))), fine)
    grains = rng.uniform(0.1, 0.3) * fractal(rng, side, fine, 3 * radius)
    strands = fibres(rng, side, fine)
    brown = np.exp(grains + sometimes(rng, 0.7, 0.1, 0.35) * strands) + rng.uniform(0, 1.5) * walls
    brown *= between(rng, 0.2, 0.9) * shape * (1 - rng.uniform(0.3, 0.9) * inside)
    stroma = rng.uniform(0.05, 0.35) * np.exp(grains + rng.uniform(0.2, 0.6) * strands)
    blue = between(rng, 0.12, 0.6) * (nuclei + stroma * (1 - inside))
    vectors = np.array([_HAEMATOXYLIN, _DAB]) * rng.lognormal(0, 0.13, (2, 3))
    light = blurred(10 ** -(np.dstack([blue, brown]) @ vectors), between(rng, 0.4, 1.2))
    return Scene(light + between(rng, 0.004, 0.03) * field(rng, side, 0.5)[..., None], ids, False)


def _nuclei(rng: Generator, side: int, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Their haematoxylin, of about 1, and their ids. Some are dense, and some pale within a rim."""
    plump = shapes.blobs(rng, rng.uniform(0.02, 0.1), rng.uniform(1.2, 2), rng.uniform(0, 0.02))
    spindle, spindles = shapes.blobs(rng, 0.1, 5), sometimes(rng, 0.6, 0, 0.6) ** 2
    spread = rng.uniform(0.1, 0.35)
    bodies = shapes.scatter(
        rng,
        side,
        lambda: 0.55 * spindle() if rng.random() < spindles else plump(),
        lambda: max(radius * rng.lognormal(-0.1, spread), 2),
        between(rng, 0.05, 0.5),
        clumping=rng.uniform(0, 0.6),
        overlap=rng.uniform(0, 0.15),
        alignment=sometimes(rng, 0.4, 0.6, 0.95),
    )
    chromatin = fractal(rng, side, max(0.6, radius / 12), radius / rng.uniform(3, 6))
    clumping = sometimes(rng, 0.4, 0.2, 1)
    chromatin += clumping * 2 * np.tanh(3 * (field(rng, side, max(0.7, radius / 8)) - 0.3))
    nucleoli = specks(
        rng, side, int((side / radius) ** 2 * rng.uniform(0, 0.6)), max(0.7, radius / 7)
    )
    pale, rough, varied = (
        sometimes(rng, 0.7, 0.1, 1.2),
        rng.uniform(0.06, 0.3),
        rng.uniform(0.1, 0.3),
    )
    density = np.zeros((side, side), np.float32)
    for body in bodies:
        clear = rng.uniform(0.2, 0.75) if rng.random() < pale * body.radius / radius else 0
        rim = np.exp(-((body.depth / max(1.3, radius * rng.uniform(0.12, 0.3))) ** 2))
        value = 1 - clear + clear * rim * rng.uniform(0.3, 0.9) * (1 + 0.3 * chromatin[body.box])
        value = (
            value * np.exp(rough * (1 + clear) * chromatin[body.box])
            + 1.3 * clear * nucleoli[body.box]
        )
        value *= (
            body.cover * rng.lognormal(0, varied) * (radius / max(body.radius, radius / 2)) ** 0.3
        )
        under = density[body.box]
        density[body.box] = np.maximum(under, value) + 0.4 * np.minimum(under, value)
    return density, shapes.ids_of(bodies, side)


def stained(rng: Generator, nuclei: np.ndarray, ids: np.ndarray, radius: float) -> Scene:
    """These nuclei in cytoplasm, stroma, gaps and blood, with eosin or with DAB."""
    side, inside = len(ids), blurred(ids > 0, 0.6)
    fine = max(0.6, radius * between(rng, 0.06, 0.25))
    stroma = step(field(rng, side, 4 * radius) * 3 + rng.normal(-1, 3)) * (
        1 - blurred(inside, radius).clip(0, 0.5)
    )
    strands, grains = (
        fibres(rng, side, fine),
        fractal(rng, side, fine, radius * rng.uniform(0.4, 1.5)),
    )
    matter = np.exp(
        rng.uniform(0.1, 0.45) * grains * (1 - stroma) + rng.uniform(0.2, 0.6) * strands * stroma
    )
    if rng.random() < 0.4:
        walls = blurred(
            find_boundaries(shapes.tiling(rng, side, radius * rng.uniform(1.3, 2.5))), fine
        )
        matter *= (1 + rng.uniform(-1.5, 2) * walls * step(field(rng, side, radius))).clip(0)
    gaps = step(
        (fractal(rng, side, radius / 4, radius * between(rng, 0.5, 3)) - rng.uniform(0.3, 2.5))
        * between(rng, 1, 6)
    )
    gaps = np.maximum(
        gaps, stroma * step((fibres(rng, side, 1.5 * fine) - rng.uniform(0.3, 2)) * 2)
    )
    gaps = np.maximum(gaps, step((field(rng, side, 4 * radius) - rng.uniform(0.8, 3)) * 3 * radius))
    halos = step(4 * (blurred(inside, radius / 3) - 0.2)) * step(
        field(rng, side, radius) - rng.uniform(-0.5, 3)
    )
    matter *= (1 - rng.uniform(0.7, 1) * gaps) * (1 - 0.8 * halos)

    # Nuclei outside the section's plane leave faint smudges, which nobody would outline.
    smudges = specks(rng, side, int((side / radius) ** 2 * rng.uniform(0, 0.05)), radius / 2.5)
    debris = specks(
        rng, side, int((side / radius) ** 2 * rng.uniform(0, 0.3)), fine * rng.uniform(0.6, 1.1)
    )
    basophilia = rng.uniform(0.03, 0.55) * matter * (1 - 0.7 * stroma) + (
        0.35 * smudges + rng.uniform(0.3, 0.9) * debris
    ) * (1 - gaps)
    blue = between(rng, 0.3, 1.3) * (nuclei + basophilia * (1 - 0.7 * inside))
    strength = blue[ids > 0].mean() if ids.any() else 0.7
    pink = (
        strength
        * between(rng, 0.08, 0.75)
        * (
            matter * (1 + rng.uniform(0, 0.8) * stroma) * (1 - inside)
            + rng.uniform(0.3, 1.1) * inside
        )
    )
    brown = np.zeros_like(blue)
    if rng.random() < 0.2:
        positive = blurred(
            (rng.random(ids.max() + 1) < rng.random())[ids]
            * rng.uniform(0.4, 1.6, ids.max() + 1)[ids],
            0.6,
        )
        brown = strength * positive * nuclei + sometimes(
            rng, 0.6, 0, 0.5
        ) * strength * matter * step(field(rng, side, 3 * radius))
        blue, pink = blue * (1 - 0.7 * positive.clip(0, 1) * inside), 0.05 * pink
    elif rng.random() < 0.35:
        blood = shapes.scatter(
            rng,
            side,
            shapes.blobs(rng, 0.1, 2),
            lambda: 0.6 * radius,
            between(rng, 0.004, 0.08),
            clumping=0.8,
        )
        cells = blurred(shapes.ids_of(blood, side) > 0, 0.7) * (1 - inside)
        blue, pink = (
            blue * (1 - 0.8 * cells),
            pink * (1 - cells) + cells * strength * rng.uniform(0.7, 1.5),
        )
    vectors = np.array([_HAEMATOXYLIN, _EOSIN, _DAB]) * rng.lognormal(0, 0.17, (3, 3))
    light = 10 ** -(np.stack([blue, pink, brown], axis=-1) @ vectors)
    light = blurred(light, max(between(rng, 0.4, 1.1), radius * rng.uniform(0, 0.12)))
    light += between(rng, 0.003, 0.03) * field(rng, side, 0.5)[..., None] + rng.normal(
        0, 0.005, light.shape
    )
    return Scene(light.mean(axis=2, keepdims=True) if rng.random() < 0.08 else light, ids, False)


def whole_cells(rng: Generator, side: int) -> Scene:
    """Flat, translucent cells that overlap and fold. Only the nuclei in them are objects."""
    radius = between(rng, 2.2, 12) * max(1, side / 400)
    size = radius * rng.uniform(3, 7)
    outline = shapes.blobs(rng, rng.uniform(0.06, 0.16), 1.5, rng.uniform(0.005, 0.03))
    cells = shapes.scatter(
        rng,
        side,
        outline,
        lambda: size * rng.lognormal(0, 0.15),
        rng.uniform(0.1, 1),
        clumping=0.7,
        overlap=rng.uniform(0.2, 0.9),
    )
    cytoplasm, nuclei = np.zeros((side, side), np.float32), list[shapes.Body]()
    thickness, oval = between(rng, 0.1, 0.4), shapes.blobs(rng, 0.06, 1.7)
    for cell in cells:
        thinning = (cell.depth / cell.radius + 0.02) ** rng.uniform(0, 0.5)
        cytoplasm[cell.box] += thickness * rng.lognormal(0, 0.4) * cell.cover * thinning
        for y, x in rng.permutation(np.argwhere(cell.depth > 0.7 * cell.radius))[:1]:
            centre = complex(x + cell.box[1].start, y + cell.box[0].start)
            nuclei += shapes.placed(
                oval() * radius * rng.lognormal(-0.1, 0.15) * np.exp(1j * rng.uniform(0, 7)),
                centre,
                side,
            )
    if radius > 4 and rng.random() < 0.5:  # The small, dense nuclei of white blood cells
        nuclei += shapes.scatter(
            rng,
            side,
            oval,
            lambda: max(1.8, radius * rng.uniform(0.25, 0.5)),
            1,
            clumping=0.75,
            overlap=0.1,
            most=rng.integers(1, 30),
        )
    texture = rng.uniform(0.05, 0.25) * fractal(rng, side, 0.7, 2 * radius)
    texture += rng.uniform(0, 1.2) * scratches(
        rng, side, rng.integers(20), 1.5 * size, max(1, int(radius / 3))
    )
    texture += rng.uniform(0, 1.3) * scratches(rng, side, rng.integers(150), radius)
    texture += rng.uniform(0, 1.5) * specks(rng, side, rng.integers(600), max(0.5, radius / 10))
    density, chromatin = (
        cytoplasm * (1 + texture),
        1 + rng.uniform(0.05, 0.2) * field(rng, side, max(0.6, radius / 7)),
    )
    for one in nuclei:
        density[one.box] += (
            one.cover * chromatin[one.box] * rng.uniform(0.45, 1.1) * (radius / one.radius) ** 0.3
        )
    density = blurred(density + 0.1 * specks(rng, side, 20, 1), between(rng, 0.4, 1.2))
    light = np.exp(
        -between(rng, 0.3, 1.6)
        * density[..., None]
        * (rng.uniform(0.4, 1.3, 3) if rng.random() < 0.3 else 1)
    )
    return Scene(
        light + between(rng, 0.002, 0.02) * field(rng, side, 0.4)[..., None],
        shapes.ids_of(nuclei, side),
        False,
    )
