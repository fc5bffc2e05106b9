"""Random numbers, noise fields, lines and lettering, from which scenes of objects are drawn."""

import functools
import string
from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

_FONTS = (
    "DejaVuSans",
    "DejaVuSans-Bold",
    "DejaVuSerif",
    "DejaVuSansMono",
    "STIXGeneral",
    "STIXGeneralBol",
)


class Scene(NamedTuple):
    image: np.ndarray  # (H, W, 1 or 3), of any range
    ids: np.ndarray  # (H, W) from 1; 0 is none
    bright: bool = True  # Whether the objects are brighter than their ground


def between(rng: Generator, low: float, high: float) -> float:
    """Log-uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sometimes(rng: Generator, chance: float, low: float, high: float) -> float:
    """Uniform with this chance, and otherwise 0."""
    return rng.uniform(low, high) if rng.random() < chance else 0.0


def blurred(image: np.ndarray, sigma: float) -> np.ndarray:
    return ndimage.gaussian_filter(image.astype(np.float32), sigma, axes=(0, 1), truncate=3)


def field(rng: Generator, side: int, size: float) -> np.ndarray:
    """White noise blurred by `size`, with a variance of 1."""
    step = max(size / 1.2, 1)
    coarse = blurred(rng.standard_normal((int(side / step) + 8,) * 2, np.float32), size / step)
    box = (3, 3, 3 + side / step, 3 + side / step)
    whole = Image.fromarray(coarse / coarse.std())
    return np.array(whole.resize((side, side), Image.Resampling.BICUBIC, box))


def fractal(rng: Generator, side: int, finest: float, coarsest: float) -> np.ndarray:
    """Noise of several sizes at once, with a variance of 1."""
    weights = rng.uniform(0.2, 1, 3)
    sizes = np.geomspace(max(finest, 0.4), max(coarsest, 0.4), 3)
    parts = [weight * field(rng, side, size) for weight, size in zip(weights, sizes, strict=True)]
    return (np.sum(parts, axis=0) / np.linalg.norm(weights)).astype(np.float32)


def fibres(rng: Generator, side: int, width: float) -> np.ndarray:
    """Noise that is drawn out along a wavy direction."""
    y, x = np.indices((side, side), np.float32)
    angle, wave = rng.uniform(0, np.pi), between(rng, 6, 30) * width
    across = (
        y * np.cos(angle)
        + x * np.sin(angle)
        + rng.uniform(0.2, 0.7) * wave * field(rng, side, wave)
    )
    along = (x * np.cos(angle) - y * np.sin(angle)) / between(rng, 3, 15)
    return ndimage.map_coordinates(field(rng, side, width), [across, along], order=1, mode="mirror")


def step(values: np.ndarray) -> np.ndarray:
    """0 below −1/2 and 1 above 1/2."""
    return (values + 0.5).clip(0, 1)


def specks(rng: Generator, side: int, count: int, sigma: float) -> np.ndarray:
    """Small blurred dots, of heights up to about 1."""
    image = np.zeros((side, side), np.float32)
    image[tuple(rng.integers(side, size=(2, count)))] = rng.uniform(0.2, 1, count)
    return blurred(image, sigma) * (2 * np.pi * sigma**2)


def scratches(rng: Generator, side: int, count: int, length: float, width: int = 1) -> np.ndarray:
    """Thin curves, of heights up to 1."""
    sheet = Image.new("F", (side, side))
    for _ in range(count):
        angles = rng.uniform(0, 7) + np.cumsum(
            rng.normal(rng.normal(0, 0.1), rng.uniform(0, 0.2), 12)
        )
        steps = (
            np.column_stack([np.cos(angles), np.sin(angles)]) * length * rng.uniform(0.3, 1) / 12
        )
        path = rng.uniform(0, side, 2) + steps.cumsum(axis=0)
        ImageDraw.Draw(sheet).line(path.ravel().tolist(), rng.uniform(0.3, 1), width)
    return blurred(np.array(sheet), 0.6 * width)


@functools.cache
def _font(name: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path()) / f"fonts/ttf/{name}.ttf", size)


def words(rng: Generator) -> str:
    number = rng.choice([1, 2, 5, 10, 20, 30, 50, 100, 200, 500, 800])
    letters = "".join(rng.choice(list(string.ascii_letters + "00.:=  "), rng.integers(1, 14)))
    panel = rng.choice(["({})", "{})", "{}"]).format(rng.choice(list("abcdefABCDEF123")))
    length = f"{number} {rng.choice(['nm', 'µm', 'mm', 'kV'])}"
    return str(rng.choice([length, letters, panel], p=[0.45, 0.3, 0.25]))


def lettering(rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
    """How far ink covers each pixel, and the boxes behind it: labels, scale bars and a data bar."""
    ink, boxes = Image.new("L", (side, side)), Image.new("L", (side, side))
    pen, size = ImageDraw.Draw(ink), int(between(rng, 5, 0.3 * side))
    name = rng.choice([*_FONTS, ""])
    font = _font(name, size) if name else ImageFont.load_default(size)
    for _ in range(rng.integers(1, 5)):
        text, (x, y) = words(rng), (rng.beta(0.6, 0.6, 2) * 0.95 - 0.05) * side
        left, top, right, bottom = pen.textbbox((x, y), text, font)
        pen.text((x, y), text, 255, font)
        if text.endswith("m"):
            thickness, more = max(1, size * between(rng, 0.06, 0.5)), size * rng.uniform(-0.4, 1.5)
            start = bottom + size * rng.uniform(0.1, 0.5)
            left, right, bottom = left - more, max(right + more, left + size), start + thickness
            pen.rectangle((left, start, right, bottom), 255)
        if rng.random() < 0.3:
            margin = size * rng.uniform(0.1, 0.5)
            box = left - margin, top - margin, right + margin, bottom + margin
            band = (0, box[1], side, side) if y > 0.7 * side else box
            ImageDraw.Draw(boxes).rectangle(band, 255)
    return np.array(ink, np.float32) / 255, np.array(boxes) > 0
