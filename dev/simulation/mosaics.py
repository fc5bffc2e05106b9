"""Simulated mosaics of textures, in random layouts, for the regions' networks to learn from."""

from collections.abc import Sequence

import numpy as np
from PIL import Image
from scipy import fft, ndimage

TILE = 192  # Every texture repeats after this many pixels.


def cut_outs(rgb: np.ndarray, people: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Textures from the large squares of a photograph that no person's border crosses."""
    inside = np.zeros(rgb.shape[:2], bool)
    inside[1:-1, 1:-1] = True
    for person in people:
        inside[1:, 1:] &= (person[1:, 1:] == person[:-1, 1:]) & (person[1:, 1:] == person[1:, :-1])
    depth = ndimage.distance_transform_cdt(inside, "chessboard")
    y, x = np.unravel_index(depth.argmax(), depth.shape)
    half = TILE // 4
    if depth[y, x] <= half:
        return []
    square = rgb[y - half : y + half, x - half : x + half].mean(axis=2)
    square -= ndimage.gaussian_filter(square, 8)
    energy = ndimage.gaussian_filter(square**2, 12)
    if energy.min() < 4 or energy.max() > 6 * energy.min():  # Blank, or not one texture.
        return []
    return [_standard(np.pad(square, (0, TILE // 2), mode="symmetric"))]


def texture(rng: np.random.Generator) -> np.ndarray:
    """A (TILE, TILE) texture with mean 0 and variance 1."""
    kinds = [_grain, _waves, _weave, _weave, _scatter]
    pattern = _standard(kinds[rng.integers(len(kinds))](rng))
    if rng.random() < 0.5:  # A relief, lit from one side.
        pattern = _standard(pattern - np.roll(pattern, rng.integers(1, 3), rng.integers(2)))
    if rng.random() < 0.4:
        pattern = _standard(np.tanh(rng.uniform(0.5, 2) * pattern + rng.normal()))
    if rng.random() < 0.4:
        pattern *= 1 + rng.uniform(0.2, 0.6) * _waves(rng).clip(-1.5, 1.5)
    other = kinds[rng.integers(len(kinds))](rng) if rng.random() < 0.4 else _grain(rng)
    return _standard(pattern + rng.uniform(0.1, 0.8) * _standard(other))


def mosaic(
    rng: np.random.Generator, textures: Sequence[np.ndarray], shape: tuple[int, int], kinds: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """An (h, w, 3) uint8 picture and its segments. Most are grey, and of nearly one mean.

    With so many `kinds` at most, a segment may be in several parts.
    """
    labels = _layout(rng, shape)
    if kinds:
        labels = (rng.permutation(labels.max() + 1) % kinds)[labels]
    grey, contrast = rng.random() < 0.65, _log_uniform(rng, 7, 30)
    spread = rng.choice([0, 0.2, 0.5, 1.2]) * contrast
    base = rng.uniform(80, 170) + (0 if grey else rng.normal(0, 20, 3))
    rgb = np.empty((*shape, 3))
    for label, chosen in enumerate(rng.choice(len(textures), labels.max() + 1, replace=False)):
        y, x = np.nonzero(labels == label)
        turn = np.exp(1j * rng.uniform(0, 2 * np.pi)) * rng.uniform(0.75, 1.3)
        at = (x + 1j * y) * turn + 4 * TILE
        values = ndimage.map_coordinates(
            textures[chosen], [at.imag, at.real], order=1, mode="grid-wrap"
        )
        tint = rng.normal(0, spread) + (0 if grey else rng.normal(0, spread / 2, 3))
        rgb[y, x] = base + tint + contrast * _log_uniform(rng, 0.5, 1.6) * values[:, None]
    light = 1 + rng.uniform(0, 0.06) * _smooth(rng, shape, 3)
    rgb = rgb * light[..., None] + rng.normal(0, rng.uniform(0.3, 2), (*shape, 1))
    return rgb.clip(0, 255).astype(np.uint8), labels


def _layout(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Voronoi cells with a few ellipses on top, their borders straight or wandering."""
    y, x = np.indices(shape, np.float32)
    for knots, reach in ((5, 25), (20, 5)):
        if rng.random() < 0.6:
            y, x = (v + rng.uniform(0, reach) * _smooth(rng, shape, knots) for v in (y, x))
    seeds = rng.random((rng.integers(2, 9), 2)) * shape
    labels = np.argmin([(y - a) ** 2 + (x - b) ** 2 for a, b in seeds.tolist()], axis=0)
    for a, b in (rng.random((rng.integers(3), 2)) * shape).tolist():
        tall, wide = rng.uniform(35, 110, 2).tolist()
        labels[((y - a) / tall) ** 2 + ((x - b) / wide) ** 2 < 1] = labels.max() + 1
    return labels


def _grain(rng: np.random.Generator) -> np.ndarray:
    """Noise in one band of frequencies, often drawn out along one axis."""
    fy, fx = fft.fftfreq(TILE)[:, None], fft.rfftfreq(TILE)
    stretch = _log_uniform(rng, 1, 8) if rng.random() < 0.5 else 1
    octaves = np.log2(np.hypot(fy * stretch, fx) / _log_uniform(rng, 0.05, 0.4) + 1e-9)
    return _noise(rng, np.exp(-0.5 * (octaves / rng.uniform(0.3, 1.2)) ** 2 - 0.7 * octaves))


def _waves(rng: np.random.Generator) -> np.ndarray:
    """One to three trains of nearly regular waves."""
    fy, fx = fft.fftfreq(TILE)[:, None], fft.rfftfreq(TILE)
    gain = np.zeros((TILE, len(fx)))
    for _ in range(rng.integers(1, 4)):
        peak = _log_uniform(rng, 0.04, 0.3) * np.exp(1j * rng.uniform(-np.pi / 2, np.pi / 2))
        width = _log_uniform(rng, 0.003, 0.02)
        gain += np.exp(-0.5 * (np.abs(fx + 1j * fy - peak) / width) ** 2) / width
    return _standard(_noise(rng, gain))


def _weave(rng: np.random.Generator) -> np.ndarray:
    """A small motif, repeated on a grid that wobbles."""
    size = rng.choice([4, 6, 8, 12, 16, 24, 32], 2)
    motif = rng.normal(size=size)
    if rng.random() < 0.5:  # Threads, which run one way in some places and the other elsewhere.
        above = ndimage.gaussian_filter(motif, size / 5, mode="wrap") > 0
        motif = np.where(above, rng.normal(size=(size[0], 1)), rng.normal(size=size[1]))
    motif = ndimage.gaussian_filter(motif, rng.uniform(0.4, 1.5, 2), mode="wrap")
    slow = np.exp(-((np.hypot(fft.fftfreq(TILE)[:, None], fft.rfftfreq(TILE)) / 0.02) ** 2))
    at = [v + rng.uniform(0.2, 1.5) * _standard(_noise(rng, slow)) for v in np.indices((TILE,) * 2)]
    return ndimage.map_coordinates(motif, at, order=1, mode="grid-wrap")


def _scatter(rng: np.random.Generator) -> np.ndarray:
    """Pebbles or fibres, dropped on top of each other."""
    across = _log_uniform(rng, 1, 6)
    along, disorder = min(across * _log_uniform(rng, 1, 6), 14), rng.choice([0.1, 3])
    pattern, offsets = np.zeros((TILE, TILE)), np.arange(-18, 19)
    place = offsets + 1j * offsets[:, None]
    for _ in range(min(int(TILE**2 / (across * along) * _log_uniform(rng, 0.05, 0.6)), 1500)):
        turned = place * np.exp(1j * rng.normal(0, disorder)) / rng.uniform(0.6, 1.3)
        y, x = np.nonzero((turned.real / along) ** 2 + (turned.imag / across) ** 2 < 1)
        pattern[(y + rng.integers(TILE)) % TILE, (x + rng.integers(TILE)) % TILE] = rng.normal(0.5)
    return ndimage.gaussian_filter(pattern, 0.6, mode="wrap")


def _noise(rng: np.random.Generator, gain: np.ndarray) -> np.ndarray:
    return fft.irfft2(fft.rfft2(rng.normal(size=(TILE, TILE))) * gain)


def _smooth(rng: np.random.Generator, shape: tuple[int, int], knots: int) -> np.ndarray:
    coarse = Image.fromarray(rng.normal(size=(knots, knots)).astype(np.float32))
    return np.asarray(coarse.resize(shape[::-1], Image.Resampling.BICUBIC))


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() + 1e-9)
