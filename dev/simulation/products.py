"""A product on a studio's ground, with holes, thin parts and shadows, and its true mask."""

import functools
import io
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw
from scipy import ndimage

from dev.simulation.objects import shapes
from dev.simulation.objects.drawing import between, blurred, field, lettering, sometimes, step

_PRINTS = Path(__file__).parents[2] / "sample_images"


def product(rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The picture, (side, side, 3) uint8, and the share of each pixel that the product covers."""
    image = _ground(rng, side)
    paper = np.median(image[::8, ::8], axis=(0, 1)).clip(0, 1)
    parts = _parts(rng, side) if rng.random() < 0.98 else []
    cover = functools.reduce(np.maximum, parts, np.zeros((side, side), np.float32))
    pale, thing, weight = rng.random() < 0.3, np.zeros_like(image), np.zeros_like(image[..., :1])
    colour = _colour(rng, paper, pale)
    for part in parts:
        colour = _colour(rng, paper, pale) if rng.random() < 0.6 else colour
        thing += part[..., None] * (_surface(rng, part, colour, paper, pale) - thing)
        weight += part[..., None] * (1 - weight)
    image *= _shadows(rng, cover, 0.3 if pale else 0.65)
    if cover.any() and rng.random() < 0.12:  # A glossy table mirrors it.
        base = np.flatnonzero(cover.any(axis=1))[-1] + 1
        count = min(base, side - base)
        fade = rng.uniform(0.1, 0.4) * np.exp(-np.arange(count) / between(rng, 8, 60))
        mirrored, share = (one[:base][::-1][:count] for one in (thing, weight))
        image[base:][:count] += fade[:, None, None] * (mirrored - share * image[base:][:count])
    return _photographed(rng, image * (1 - weight) + thing), cover


def _ground(rng: Generator, side: int) -> np.ndarray:
    y, x = np.indices((side, side), np.float32) / side - 0.5

    def surface() -> np.ndarray:
        tint = 1 - rng.uniform(0, rng.choice([0, 0.02, 0.1, 0.6]), 3)
        light = 1 + sometimes(rng, 0.5, -0.25, 0.25) * y + sometimes(rng, 0.3, -0.15, 0.15) * x
        light -= sometimes(rng, 0.3, 0, 0.5) * ((x - rng.normal(0, 0.1)) ** 2 + y**2)
        light += sometimes(rng, 0.3, 0, 0.02) * field(rng, side, between(rng, 8, 80))
        light += sometimes(rng, 0.35, 0, 0.04) * field(rng, side, between(rng, 0.5, 3))
        level = rng.choice([1.02, rng.uniform(0.85, 1), rng.uniform(0.7, 1), rng.uniform(0, 0.8)])
        return (level * tint * light[..., None]).astype(np.float32)

    image = surface()
    if rng.random() < 0.3:  # A table before the wall
        height = y - rng.uniform(-0.1, 0.4) + sometimes(rng, 0.4, -0.1, 0.1) * x
        table = surface() if rng.random() < 0.5 else image * rng.uniform(0.7, 1.1)
        image += step(height * side / (1 + sometimes(rng, 0.5, 0, 20)))[..., None] * (table - image)
    return image


def _parts(rng: Generator, side: int) -> list[np.ndarray]:
    """How far each covers the pixels: bodies, hoops, frames, rods and tufts, from back to front."""
    fine, parts = 3 * side, []
    centre = (rng.normal(0.5, 0.06) + 1j * rng.normal(0.52, 0.08)) * fine
    size, wiry = rng.uniform(0.13, 0.32) * fine, rng.random() < 0.25
    for number in range(rng.integers(1, 6)):
        sheet = Image.new("L", (fine, fine))
        pen, width = ImageDraw.Draw(sheet), int(between(rng, 3, 0.07 * fine))
        points = shapes.any_outline(rng)() if rng.random() < 0.6 else shapes.polygons(rng, 2)()
        if number and rng.random() < 0.5:  # A handle or a wheel
            points, width = shapes.blobs(rng, 0.01, 1.5)(), int(between(rng, 0.01, 0.06) * fine)
        points *= np.exp(1j * sometimes(rng, 0.5, 0, 7)) / abs(points).max()
        way = np.exp(1j * rng.uniform(0, 7))
        place = centre + (number > 0) * way * size * rng.uniform(0.4, 1.15)
        points = place + points * size * (rng.uniform(0.25, 0.8) if number else 1.3)
        kind = rng.uniform(0.4 * wiry, 1 if number or wiry else 0.5)
        if kind < (0.2 if number else 0.42):
            pen.polygon(_flat(points), 255)
            for _ in range(rng.integers(1, 9) * (rng.random() < 0.3)):  # Perforations
                hole = shapes.blobs(rng, 0.05, 2)() * size * between(rng, 0.04, 0.4)
                pen.polygon(_flat(hole + place + size * (rng.normal(0, 0.3, 2) @ [1, 1j])), 0)
        elif kind < 0.75:
            pen.line(_flat(np.r_[points, points[:2]]), 255, width, "curve")
            for end in rng.choice(points, rng.choice([0, 0, 0, 2, 10])):
                pen.line(_flat(np.array([place, end])), 255, max(3, width // 3))
        else:
            for _ in range(rng.choice([1, 1, 3, 12])):
                turns = np.exp(1j * np.cumsum(rng.normal(0, sometimes(rng, 0.6, 0, 0.4), 9)))
                path = np.cumsum(turns * way * np.exp(0.5j * rng.normal())) * size / 10
                pen.line(_flat(np.r_[centre, place + path]), 255, max(3, width // 2), "curve")
        parts.append(np.array(sheet.reduce(3), np.float32) / 255)
    return [parts[n] for n in rng.permutation(len(parts)) if parts[n].max() > 0.5]


def _flat(points: np.ndarray) -> list[float]:
    return np.column_stack([points.real, points.imag]).ravel().tolist()


def _colour(rng: Generator, paper: np.ndarray, pale: bool) -> np.ndarray:
    if pale:
        way = -1 if rng.random() < paper.mean() + 0.1 else 1
        return (paper + way * between(rng, 0.025, 0.16) + rng.normal(0, 0.005, 3)).clip(0, 1)
    grey = paper * rng.random() if rng.random() < 0.5 else np.full(3, rng.random())
    return grey + rng.choice([0, 0.1, 0.5, 1]) * (rng.random(3) - grey)


def _surface(
    rng: Generator, part: np.ndarray, colour: np.ndarray, paper: np.ndarray, pale: bool
) -> np.ndarray:
    """Shaded as a rounded thing is, and perhaps with a grain, a print, a label or a highlight."""
    side, strength = len(part), 0.25 if pale else 1
    depth = ndimage.distance_transform_edt(part > 0.5).astype(np.float32)
    surface = np.broadcast_to(colour.astype(np.float32), (side, side, 3))
    if not pale and rng.random() < 0.3:
        photo = _prints()[rng.integers(len(_prints()))].rotate(90 * rng.integers(4))
        reach = rng.uniform(60, 280)
        left, top = rng.uniform(0, 300 - reach, 2)
        box = left, top, left + reach, top + reach
        surface = np.array(photo.resize((side, side), box=box), np.float32) / 255
        surface = surface[..., rng.integers(3, size=3)] ** between(rng, 0.4, 1.5)
    if depth.max() > 12 and rng.random() < 0.35:
        label = (depth > rng.uniform(3, depth.max() / 2)) & (field(rng, side, 50) > -0.5)
        surface = np.where(label[..., None], _colour(rng, paper, rng.random() < 0.25), surface)
        ink = lettering(rng, side)[0] * (depth > 4) * (rng.random() < 0.7)
        surface = surface + ink[..., None] * (rng.random(3) ** 2 - surface)
    height = blurred(np.sqrt(depth * (2 * depth.max() - depth)), 1 + depth.max() / 10)
    slope = np.tensordot(rng.normal(size=2), np.gradient(height), 1)
    shade = sometimes(rng, 0.7, 0, 0.25) * np.tanh(slope)
    shade -= sometimes(rng, 0.6, 0, 0.4) * np.exp(-3 * depth / (depth.max() + 1))
    shade += sometimes(rng, 0.5, 0, 0.12) * field(rng, side, between(rng, 0.6, 40))
    surface = surface * (1 + strength * shade[..., None])
    if rng.random() < 0.22:
        gloss = (field(rng, side, between(rng, 3, 25)) - rng.uniform(0.6, 2)) * between(rng, 1, 6)
        surface += (step(gloss) * step(depth / 4 - 1))[..., None] * (1 - surface)
    return surface.clip(0, 1)


@functools.cache
def _prints() -> list[Image.Image]:
    paths = sorted(_PRINTS.glob("*.*g"))
    return [Image.open(path).convert("RGB").resize((300, 300)) for path in paths]


def _shadows(rng: Generator, cover: np.ndarray, darkest: float) -> np.ndarray:
    """(side, side, 3) the light that is left by a drop shadow, a cast one, and one of contact."""
    side, light = len(cover), np.ones_like(cover)
    base = np.flatnonzero(cover.any(axis=1)).max(initial=0)
    if rng.random() < 0.6:
        moved = ndimage.shift(cover, rng.uniform([-0.01, -0.06], 0.06) * side, order=0)
        light *= 1 - rng.uniform(0.03, darkest) * blurred(moved, between(rng, 2.5, 18))
    if rng.random() < 0.35:
        squash, lean = between(rng, 1.5, 8) * rng.choice([1, 1, -1]), rng.normal(0, 2)
        offset = base * (1 - squash), -lean * base
        cast = ndimage.affine_transform(cover, [[squash, 0], [lean, 1]], offset, order=0)
        far = (abs(np.arange(side) - base) / between(rng, 8, 60)).clip(0, 1)[:, None]
        soft = (1 - far) * blurred(cast, between(rng, 1.5, 5)) + far * blurred(cast, 9)
        light *= 1 - rng.uniform(0.03, darkest) * soft
    if rng.random() < 0.35:
        foot = cover * (np.arange(side) > base - between(rng, 5, 40))[:, None]
        foot = ndimage.shift(foot, (rng.uniform(0, 4), 0), order=0)
        light *= 1 - rng.uniform(0.2, 1.4) * darkest * blurred(foot, between(rng, 1.5, 6))
    return light[..., None] ** (1 + rng.normal(0, rng.choice([0, 0.03, 0.1]), 3))


def _photographed(rng: Generator, image: np.ndarray) -> np.ndarray:
    image = blurred(image, between(rng, 0.15, 1.1))
    image += sometimes(rng, 0.2, 0, 1) * (image - blurred(image, 1.2))  # A camera's sharpening
    noise = rng.standard_normal((*image.shape[:2], rng.choice([1, 3])), np.float32)
    image += between(rng, 0.0005, 0.015) * noise
    pixels, file = np.rint(255 * image.clip(0, 1)).astype(np.uint8), io.BytesIO()
    if rng.random() < 0.35:
        return pixels
    Image.fromarray(pixels).save(file, "JPEG", quality=int(rng.integers(70, 97)))
    return np.array(Image.open(file))
