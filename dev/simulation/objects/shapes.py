"""The outlines of objects, and where they lie: apart, touching or overlapping."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.spatial import KDTree

from dev.simulation.objects.drawing import between, field, sometimes

Outline = Callable[[], np.ndarray]  # Complex points, with a least radius of about 1
_TURN = np.linspace(0, 2 * np.pi, 96, endpoint=False)


class Body(NamedTuple):
    """One object, within its box."""

    box: tuple[slice, ...]
    cover: np.ndarray  # The share of each pixel that it covers
    depth: np.ndarray  # The distance from its outline, in pixels
    radius: float  # The greatest depth


def blobs(rng: Generator, wobble: float, longest: float, roughness: float = 0) -> Outline:
    def outline() -> np.ndarray:
        orders = np.arange(2, 24)[:, None]
        heights = rng.normal(size=orders.shape) * (wobble * 4 / orders**2 + roughness / orders**0.5)
        radii = np.exp(
            (heights * np.cos(orders * _TURN + rng.uniform(0, 7, orders.shape))).sum(axis=0)
        )
        return radii * (rng.uniform(1, longest) * np.cos(_TURN) + 1j * np.sin(_TURN))

    return outline


def polygons(rng: Generator, longest: float) -> Outline:
    kinds = rng.choice([3, 4, 4, 4, 5, 6, 6, 7, 8], rng.integers(1, 4))
    uneven, rounding = sometimes(rng, 0.5, 0, 0.35), int(rng.choice([1, 1, 5, 9, 13]))

    def outline() -> np.ndarray:
        count = rng.choice(kinds)
        angles = (np.arange(count) + 0.5 + rng.uniform(-uneven, uneven, count)) * 2 * np.pi / count
        points = np.interp(_TURN, angles, np.exp(1j * angles), period=2 * np.pi)
        points = ndimage.uniform_filter1d(points, rounding, mode="wrap") / np.cos(np.pi / count)
        return points.real * rng.uniform(max(1, longest / 2), longest) + 1j * points.imag

    return outline


def rods(rng: Generator, longest: float, most_bent: float = 1.6) -> Outline:
    bend = sometimes(rng, 0.5, 0, most_bent)
    cap, taper = rng.choice([1, 1, 0.5, 0.1, 1.5]), sometimes(rng, 0.15, 0.2, 0.6)

    def outline() -> np.ndarray:
        length, curve = longest * rng.uniform(0.2, 1), rng.uniform(-bend, bend) / max(longest, 3)
        end = np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 12))
        half = np.r_[length + cap * end.real + 1j * end.imag, np.linspace(length, -length, 20) + 1j]
        points = np.r_[half, -half]
        x, y = points.real, points.imag * (1 - taper * (points.real / (length + cap)) ** 2)
        return (
            (x + 1j * y)
            if abs(curve) < 1e-4
            else (np.exp(1j * curve * x) * (1 - curve * y) - 1) / (1j * curve)
        )

    return outline


def any_outline(rng: Generator) -> Outline:
    kind = rng.random()
    if kind < 0.2:
        return blobs(rng, sometimes(rng, 0.5, 0, 0.02), rng.uniform(1, 1.15))
    if kind < 0.45:
        return blobs(rng, rng.uniform(0, 0.08), rng.uniform(1.1, 2), sometimes(rng, 0.3, 0, 0.03))
    if kind < 0.55:
        return blobs(rng, rng.uniform(0.08, 0.2), rng.uniform(1, 2), sometimes(rng, 0.6, 0, 0.06))
    if kind < 0.75:
        return polygons(rng, 1 + sometimes(rng, 0.5, 0, 3))
    if kind < 0.93:
        return rods(rng, between(rng, 1.5, 35))
    two = any_outline(rng), any_outline(rng)
    return lambda: two[rng.integers(2)]()


def _cover(points: np.ndarray) -> np.ndarray:
    """The share of each pixel of its box that a polygon covers."""
    x, y = points.real - points.real.min() + 1, points.imag - points.imag.min() + 1
    fine = 4 if min(x.max(), y.max()) < 60 else 1
    sheet = Image.new("L", (fine * int(x.max() + 3), fine * int(y.max() + 3)))
    ImageDraw.Draw(sheet).polygon((fine * np.column_stack([x, y])).ravel().tolist(), 255)
    return np.array(sheet.reduce(fine), np.float32) / 255


def _boxes(corner: complex, shape: tuple[int, ...], side: int) -> tuple[tuple[slice, ...], ...]:
    """Where a box and the frame meet: in the frame, and in the box."""
    starts = round(corner.imag), round(corner.real)
    ends = [
        (min(max(a, 0), side), max(min(a + n, side), 0)) for a, n in zip(starts, shape, strict=True)
    ]
    own = (
        slice(max(a - start, 0), max(b - start, 0))
        for (a, b), start in zip(ends, starts, strict=True)
    )
    return tuple(slice(*one) for one in ends), tuple(own)


def scatter(
    rng: Generator,
    side: int,
    outline: Outline,
    radius: Callable[[], float],
    share: float,
    *,
    clumping: float = 0,
    overlap: float = 0,
    alignment: float = 0,
    upright: bool = False,
    most: int = 350,
) -> list[Body]:
    """Objects that cover about this share of the frame.

    Args:
        clumping: The chance that one is laid against an earlier one.
        overlap: The share of one that may lie on others.
        alignment: From 0, for any direction, to 1.
        upright: Whether they are aligned with the frame.
    """
    taken, bodies, centres = np.zeros((side, side), bool), list[Body](), list[complex]()
    direction, covered, failures = rng.uniform(0, np.pi) * (not upright), 0, 0
    while covered < share * side**2 and len(bodies) < most and failures < 25:
        size = min(radius(), 0.8 * side)
        points = outline() * size
        points = points.real.clip(-side, side) + 1j * points.imag.clip(-side, side)
        cover = _cover(points * np.exp(1j * (direction + (1 - alignment) * rng.uniform(-3.2, 3.2))))
        inside, middle = cover > 0.5, complex(*cover.shape[::-1]) / 2
        allowed, failures = overlap * rng.random() * inside.sum(), failures + 1
        stride = np.exp(1j * rng.uniform(0, 7)) * max(size / 7, 0.7)
        if centres and rng.random() < clumping:
            places = centres[rng.integers(len(centres))] + stride * np.arange(4, 45)
        else:
            places = rng.uniform(-0.03, 1.03, (6, 2)) @ [side, 1j * side]
        for place in places:
            box, own = _boxes(place - middle, cover.shape, side)
            if np.count_nonzero(taken[box] & inside[own]) <= allowed:
                if seen := np.count_nonzero(inside[own]):
                    bodies.append(_body(cover, box, own))
                    taken[box] |= inside[own]
                    centres.append(place)
                    covered, failures = covered + seen, 0
                break
    return bodies


def tiling(rng: Generator, side: int, radius: float) -> np.ndarray:
    """Ids of cells that fill the frame, from a honeycomb to a Voronoi diagram of random points."""
    reach = int(side / radius / 2) + 3
    rows, columns = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    lattice = (columns + rows % 2 / 2 + 0.866j * rows) * 2 * radius
    lattice += between(rng, 0.03, 0.9) * radius * (rng.normal(size=(len(rows), 2)) @ [1, 1j])
    y, x = np.indices((side, side)) - side / 2
    bend = sometimes(rng, 0.5, 0, 0.25) * radius
    places = x + 1j * y + bend * (field(rng, side, radius) + 1j * field(rng, side, radius))
    places = places.ravel() * np.exp(1j * rng.uniform(0, 7))
    pixels = np.column_stack([places.real / (1 + sometimes(rng, 0.3, 0, 1)), places.imag])
    return (
        KDTree(np.column_stack([lattice.real, lattice.imag])).query(pixels)[1].reshape(side, side)
        + 1
    )


def bodies_of(ids: np.ndarray, gap: float = 0, rounding: float = 0) -> list[Body]:
    """Each id, shrunk by `gap` pixels, and with its corners blurred by `rounding`."""
    bodies = []
    for number, box in enumerate(ndimage.find_objects(ids), 1):
        if box:
            box = tuple(slice(max(one.start - 2, 0), one.stop + 2) for one in box)
            inside = ids[box] == number
            if rounding:
                inside &= ndimage.gaussian_filter(inside * 1.0, rounding, mode="nearest") > 0.6
            depth = (ndimage.distance_transform_edt(inside) - gap).clip(0)
            if depth.max() > 1:
                bodies.append(Body(box, depth.clip(0, 1), depth, depth.max()))
    return bodies


def ids_of(bodies: list[Body], side: int, opaque: bool = False) -> np.ndarray:
    """Where they overlap, the last is on top if they are opaque, and otherwise the deepest."""
    ids, deepest = np.zeros((side, side), np.int32), np.zeros((side, side), np.float32)
    for number, body in enumerate(bodies, 1):
        own = (body.cover > 0.5) & (opaque | (body.depth >= deepest[body.box]))
        ids[body.box][own], deepest[body.box][own] = number, body.depth[own]
    return ids


def placed(points: np.ndarray, centre: complex, side: int) -> list[Body]:
    """The object with this outline, about this centre. The list is empty if it misses the frame."""
    cover = _cover(points)
    box, own = _boxes(centre - complex(*cover.shape[::-1]) / 2, cover.shape, side)
    return [_body(cover, box, own)] if (cover[own] > 0.5).any() else []


def _body(cover: np.ndarray, box: tuple[slice, ...], own: tuple[slice, ...]) -> Body:
    depth = (ndimage.distance_transform_edt(cover > 0.5) + cover - 1).clip(0)
    return Body(box, cover[own], depth[own], max(depth.max(), 0.5))
