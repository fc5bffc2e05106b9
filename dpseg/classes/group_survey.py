"""What the groups wing is shown of a picture: a grid of features, a sample of it, and pieces."""

from dataclasses import dataclass

import numpy as np

from dpseg.arrays import strips
from dpseg.classes.model import Model
from dpseg.groups import sites as sampling
from dpseg.groups.denoise import denoised
from dpseg.groups.grid import Grid
from dpseg.groups.light import evenly_lit
from dpseg.groups.pieces import slice_classes
from dpseg.groups.sites import Sites
from dpseg.groups.tallies import probes
from dpseg.image import Picture
from dpseg.mixture.fitted import Mixture
from dpseg.runtime.cores import each

SITES = 3000  # For a picture's own groups
SLICES = 8  # A class with this fraction of the picture, or less, is one piece
_WHOLE = 3_000_000  # A larger picture is worked on at every second pixel, or third, and so on
_WIDEST = 7  # For speed alone, the stride is no wider
_MOST = 32_000_000  # Features in the grid, at most: this may call for a wider stride still
_POOL = 1 << 15  # Pixels that the sites are chosen from
_SCARCE = 64  # A class with fewer pixels in the pool is looked for in the whole grid
_BELOW_BLACK = 0.16  # Light scales L* + 16, and not L*


@dataclass(frozen=True, eq=False)
class Survey:
    stride: int  # The grid holds every so many pixels of each slice, down and across
    raw: Grid
    grid: Grid  # With less noise, and evenly lit
    black: np.ndarray  # (D,) where features go as the light fails
    noise: float  # The root mean square of what denoising took away

    @classmethod
    def of(cls, picture: Picture, model: Model, threads: int) -> "Survey":
        stride = _stride(picture, model.dimensions)
        raw = _grid(picture, model, stride, threads)
        black, grid = _black(picture, model), denoised(raw, threads)
        removed = np.square(raw.at(raw.probes) - grid.at(raw.probes)).sum(axis=0)
        # Bands may be heights or ratios, which no light scales.
        lit = grid if model.bands else evenly_lit(grid, black)
        return cls(stride, raw, lit, black, float(np.sqrt(removed.mean())))

    def thinned(self, array: np.ndarray) -> np.ndarray:
        """The grid's part of an (H, W) array."""
        return _thinned(array, len(self.raw.valid), self.stride)

    def places(
        self, model: Model, labels: np.ndarray | None, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Where to put about `count` sites, and their weights. `labels` help find rare classes."""
        pool = self.raw.scatter(_POOL)
        classes = model.mixture.classify(self.raw.at(pool).T)[0]
        hits = np.bincount(classes, minlength=model.mixture.k)
        shares, usable = hits / len(pool), np.count_nonzero(self.raw.valid)
        if labels is not None and len(pool) < usable:
            for number in np.flatnonzero(hits < _SCARCE):
                found = np.flatnonzero(self.thinned(labels) == number + 1)
                pool = np.append(pool[classes != number], found)
                classes = np.append(classes[classes != number], np.full(len(found), number))
                shares[number] = len(found) / usable
        chosen, weights = sampling.choose(classes, shares, count)
        return pool[chosen], weights

    def sites(self, model: Model, labels: np.ndarray | None, count: int) -> Sites:
        return sampling.sites_at(self.grid, *self.places(model, labels, count), self.noise)


def pieces_of(sites: Sites, model: Model, mixtures: list[Mixture], slices: int) -> np.ndarray:
    """The piece (mixtures, 4, n) of each probe. Rare classes, which no draw has, join each."""
    points = probes(sites).reshape(model.dimensions, -1)
    rows = np.ascontiguousarray(points.T)
    own = model.mixture.classify(rows)[0]
    rare, rare_number = np.flatnonzero(model.rare[own]), np.cumsum(model.rare)
    result = np.empty((len(mixtures), len(rows)), np.int32)
    for pieces, mixture in zip(result, mixtures, strict=True):
        parts = mixture.weights, mixture.means, mixture.covariances
        pieces[:] = slice_classes(points, mixture.classify(rows)[0], *parts, slices)
        pieces[rare] = pieces.max() + rare_number[own[rare]]
    return result.reshape(len(mixtures), 4, -1)


def _stride(picture: Picture, dimensions: int) -> int:
    pixels = picture.height * picture.width
    for_speed = min(_WIDEST, np.sqrt(pixels / picture.slices / _WHOLE))
    return int(np.ceil(max(for_speed, np.sqrt(pixels * dimensions / _MOST))))


def _thinned(array: np.ndarray, slices: int, stride: int) -> np.ndarray:
    return array.reshape(slices, -1, *array.shape[1:])[:, ::stride, ::stride]


def _grid(picture: Picture, model: Model, stride: int, threads: int) -> Grid:
    samples = _thinned(picture.samples, picture.slices, stride)
    valid = np.ones(samples.shape[:3], bool)
    if picture.valid is not None:
        valid[:] = _thinned(picture.valid, picture.slices, stride)
    planes = np.empty((model.dimensions, *valid.shape), np.float32)

    def convert(task: tuple[int, slice]) -> None:
        features = model.features(picture, samples[task].reshape(-1, samples.shape[3]))
        planes[:, *task] = features.T.reshape(-1, *valid[task].shape)

    each(convert, [(z, r) for z in range(len(valid)) for r in strips(valid.shape[1:])], threads)
    return Grid(planes, valid)


def _black(picture: Picture, model: Model) -> np.ndarray:
    ends = np.zeros((2, picture.samples.shape[2]), picture.samples.dtype)
    ends[1] = np.iinfo(ends.dtype).max if ends.dtype.kind in "ui" else 1
    black, white = model.features(picture, ends).astype(np.float64)
    return black if model.bands else black - _BELOW_BLACK * (white - black)
