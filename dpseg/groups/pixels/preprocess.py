"""Preprocess a picture's features (denoising, flat-field correction), and sample them.

The sample's classes are sliced along their principal axes into subclasses, where merging starts.
A wide class may hold two things that only the neighbours tell apart. The larger its share, the more
subclasses it gets.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpseg.classes import Classes
from dpseg.features import FeatureMap
from dpseg.groups.pixels.denoise import Denoising, denoised
from dpseg.groups.pixels.flat_field import divided, flat_field_corrected
from dpseg.groups.pixels.grid import Grid
from dpseg.groups.pixels.sample import StratifiedSample, choose, sample_at
from dpseg.groups.pixels.statistics import probes
from dpseg.image import Picture
from dpseg.image.excerpt import Excerpt
from dpseg.mixture.fitted import Mixture

_WHOLE = 3_000_000  # A larger picture is worked on at every second pixel, or third, and so on
_WIDEST = 7  # For speed alone, the stride is no wider
_MOST = 32_000_000  # Features in the grid, at most: this may call for a wider stride still
_POOL = 1 << 15  # Pixels that the sample is chosen from
_SCARCE = 64  # A class with fewer pixels in the pool is looked for in the whole grid
_PROBIT = 0.85  # With this factor, tanh is close to the normal distribution function


class Conditions(NamedTuple):
    """What labelling learns of a picture as a whole. Its tiles share it, and so have no seams."""

    stride: int
    denoising: Denoising
    log_gain: np.ndarray | None  # A small map that spans the picture
    grain: int
    classes: np.ndarray  # Their `class_table`

    def gain_in(self, excerpt: Excerpt) -> np.ndarray | None:
        """The log gain on the grid of a tile."""
        if self.log_gain is None:
            return None
        down, across = (
            (
                1 - abs(np.c_[rows.start : rows.stop : self.stride] * (n - 1) / side - np.arange(n))
            ).clip(0)
            for rows, side, n in zip(
                excerpt.windows[0].box, excerpt.whole, self.log_gain.shape, strict=True
            )
        )
        return (down @ self.log_gain @ across.T).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Preprocessed:
    stride: int  # The grid holds every so many pixels of each slice, down and across
    raw: Grid
    grid: Grid  # With less noise, and evenly lit
    black: np.ndarray  # (D,) where features go as the light fails
    noise: float  # The root mean square of what denoising took away
    many_bands: bool  # More than a colour picture has

    @classmethod
    def of(cls, features: FeatureMap, threads: int) -> "Preprocessed":
        picture = features.picture
        stride = _stride(picture, features.dimensions)
        valid = picture.usable_in(np.s_[:, ::stride, ::stride]).copy()
        raw = Grid(features.grid(stride, threads), valid)
        black, grid = features.black, denoised(raw, threads)
        removed = np.square(raw.at(raw.probes) - grid.at(raw.probes)).sum(axis=0)
        lit = flat_field_corrected(grid, black) if features.scales_with_light else grid
        noise = float(np.sqrt(removed.mean()))
        return cls(stride, raw, lit, black, noise, picture.samples.shape[3] > 3)

    @classmethod
    def of_tile(cls, features: FeatureMap, whole: Conditions, threads: int) -> "Preprocessed":
        picture, stride, black = features.picture, whole.stride, features.black
        assert picture.spatial.excerpt
        valid = picture.usable_in(np.s_[:, ::stride, ::stride]).copy()
        raw = Grid(features.grid(stride, threads), valid)
        grid = denoised(raw, threads, whole.denoising)
        lit = divided(grid, black, whole.gain_in(picture.spatial.excerpt))
        return cls(stride, raw, lit, black, 0.0, picture.samples.shape[3] > 3)

    def thinned(self, array: np.ndarray) -> np.ndarray:
        """The grid's part of a (slices, H, W) array."""
        return array[:, :: self.stride, :: self.stride]

    def places(
        self, classes: Classes, labels: np.ndarray | None, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """About `count` pixels to sample, and their weights. `labels` help find rare classes."""
        pool = self.raw.scatter(_POOL)
        numbers = classes.mixture.classify(self.raw.at(pool).T)[0]
        hits = np.bincount(numbers, minlength=classes.mixture.k)
        shares, usable = hits / len(pool), np.count_nonzero(self.raw.valid)
        if labels is not None and len(pool) < usable:
            for number in np.flatnonzero(hits < _SCARCE):
                found = np.flatnonzero(self.thinned(labels) == number + 1)
                pool = np.append(pool[numbers != number], found)
                numbers = np.append(numbers[numbers != number], np.full(len(found), number))
                shares[number] = len(found) / usable
        chosen, weights = choose(numbers, shares, count)
        return pool[chosen], weights

    def sample(self, classes: Classes, labels: np.ndarray | None, count: int) -> StratifiedSample:
        return sample_at(self.grid, *self.places(classes, labels, count), self.noise)


def subclasses_of(
    sample: StratifiedSample, classes: Classes, mixtures: list[Mixture], slices: int
) -> np.ndarray:
    """The subclass (mixtures, 4, n) of each probe. Rare classes, which no draw has, join each."""
    points = probes(sample).reshape(len(classes.mixture.centre), -1)
    rows = np.ascontiguousarray(points.T)
    own = classes.mixture.classify(rows)[0]
    rare, rare_number = np.flatnonzero(classes.rare[own]), np.cumsum(classes.rare)
    result = np.empty((len(mixtures), len(rows)), np.int32)
    for subclasses, mixture in zip(result, mixtures, strict=True):
        parts = mixture.weights, mixture.means, mixture.covariances
        subclasses[:] = slice_classes(points, mixture.classify(rows)[0], *parts, slices)
        subclasses[rare] = subclasses.max() + rare_number[own[rare]]
    return result.reshape(len(mixtures), 4, -1)


def stride_for(height: int, width: int) -> int:
    """Of the grid, as far as speed calls for one."""
    return int(np.ceil(min(_WIDEST, np.sqrt(height * width / _WHOLE))))


def _stride(picture: Picture, dimensions: int) -> int:
    if picture.spatial.excerpt:  # A sample of a larger picture, which is thinned already
        return 1
    for_memory = np.sqrt(np.prod(picture.shape) * dimensions / _MOST)
    return max(stride_for(picture.height, picture.width), int(np.ceil(for_memory)))


def slice_classes(
    points: np.ndarray,
    classes: np.ndarray,
    weights: np.ndarray,
    means: np.ndarray,
    covariances: np.ndarray,
    slices: int,
) -> np.ndarray:
    """The subclass of each of `points` (D, n). There are at most `slices` more than classes."""
    parts = np.ceil(weights * slices).astype(int)
    variances, axes = np.linalg.eigh(covariances)
    longest = _PROBIT * axes[:, :, -1] / np.sqrt(variances[:, -1:])
    table = np.vstack([longest.T, (longest * means).sum(axis=1), parts, np.cumsum(parts) - parts])
    *axis, middle, count, first = table.astype(np.float32).take(classes, axis=1)
    along = np.tanh(sum(map(np.multiply, axis, points)) - middle)
    return (first + (0.5 + 0.499 * along) * count).astype(np.int32)
