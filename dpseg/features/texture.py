"""Local texture as features: pooled energies of a filter bank (Malik and Perona, 1990).

The log energies and the local mean colour are reduced to their maximum autocorrelation factors
(Switzer and Green, 1984): the combinations that vary most over the picture, relative to how much
they vary between neighbouring windows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np

from dpseg.arrays import bilinear, block_sums, stored_array, strips
from dpseg.errors import InputError
from dpseg.features.base import Extractor, FeatureMap, PixelExtractor
from dpseg.features.colour import lab_of
from dpseg.image import Picture
from dpseg.regions.operations import blur
from dpseg.runtime.cores import each
from dpseg.settings import Settings

# These were set by hand, while looking at simulated mosaics and at `textures`.
COMPONENTS = 3  # The most factors that the mixture sees
CELL = 4  # Energies are kept for blocks of so many reduced pixels a side.
_WORKING_PIXELS = 640**2  # A larger picture is reduced by a whole factor.
_OCTAVES = 3  # Of the filter bank
_DIRECTIONS = ((0, 1), (1, 1), (1, 0), (1, -1))  # Of its differences, as rows and columns
_PER_PLANE = 1 + _OCTAVES * 2 * len(_DIRECTIONS)  # The mean, then the energies
_WINDOW = 1.5  # The standard deviation of the pooling, in cells
_APART = 4  # Windows so many cells apart are neighbours that hardly overlap.
_FOR_MOMENTS = 6000  # Pixels that the factors are fitted to
_MOST_PLANES = 6  # More bands are averaged in runs.
_FLOOR = 0.02  # Energies are not told apart below this share of a plane's unit,
_LAB_UNIT = 25.0  # which is a band's standard deviation, or this for a colour.
_LEAST_NOISE = 0.05  # In a log energy
_WITHIN = 0.7  # The other pairs of neighbouring windows may lie across a border.
_SHRINKAGE = 0.5  # Few windows are independent, so the noise is drawn towards its diagonal.
_CLEAR, _FAINT = 1.5, 0.05  # A factor is kept above this ratio to noise, and share of the best
_STEP = 1.0  # Differences below those between neighbouring windows mean nothing.

# A fit reads the energies twice, for its sample and for its map. They go when their picture does.
_SEEN = WeakKeyDictionary[Picture, tuple[int, np.ndarray]]()


class _Described(NamedTuple):
    values: np.ndarray  # (n, F)
    mean: np.ndarray  # (F,) this and the next two are of many more pixels
    covariance: np.ndarray
    noise: np.ndarray  # (F, F) half the covariance of differences between neighbouring windows
    reduction: int


@dataclass(frozen=True, eq=False)
class Texture(Extractor):
    """features = (energies − centre) @ axes, in units of the noise between neighbouring windows.

    Attributes:
        reduction: The factor by which pictures are shrunk first, so that a saved model sees every
            picture at one scale. None if it was fitted to pictures that had different factors.
    """

    name = "texture"
    pool_factor = 1

    pixel: PixelExtractor
    centre: np.ndarray  # (F,)
    axes: np.ndarray  # (F, D)
    reduction: int | None

    @property
    def dimensions(self) -> int:  # type: ignore[override]
        return self.axes.shape[1]

    @classmethod
    def positions(cls, picture: Picture, count: int, seed: int) -> np.ndarray:
        """A quarter as many as of colours: windows overlap, so more would repeat each other."""
        return picture.scatter(max(count // 4, min(count, 64)), seed)

    @classmethod
    def describe(
        cls, picture: Picture, positions: np.ndarray, settings: Settings, threads: int
    ) -> _Described:
        reduction = _reduction(picture)
        grid = energies(picture, reduction, threads)
        _SEEN[picture] = reduction, grid
        many = picture.scatter(_FOR_MOMENTS, 0)
        others = _neighbours(picture, many, _APART * CELL * reduction)
        values, here, there = (
            _interpolated(grid, picture.shape, reduction, at) for at in (positions, many, others)
        )
        moments = here.mean(axis=0, dtype=float), np.cov(here.T, bias=True)
        steps = here - there
        sizes = np.square(np.delete(steps, np.s_[::_PER_PLANE], axis=1)).sum(axis=1)
        steps = steps[sizes <= np.quantile(sizes, _WITHIN)]
        return _Described(values, *moments, steps.T @ steps / (2 * len(steps)), reduction)

    @classmethod
    def fit(
        cls, parts: Sequence[_Described], settings: Settings, pixel: PixelExtractor | None
    ) -> tuple[Self, np.ndarray, float]:
        assert pixel
        if {len(part.noise) for part in parts} != {_planes_for(pixel) * _PER_PLANE}:
            raise InputError("--features texture needs the same bands in every image; give --bands")
        values = np.concatenate([part.values for part in parts])
        means = np.array([part.mean for part in parts])
        centre, within = means.mean(axis=0), np.mean([part.covariance for part in parts], axis=0)
        total = within + (means - centre).T @ (means - centre) / len(parts)
        # Uneven light changes the means slowly too, so they are never taken to be free of noise.
        least = np.full(len(centre), _LEAST_NOISE**2)
        least[::_PER_PLANE] = total.diagonal()[::_PER_PLANE] / 8 + (1e-12 if pixel.bands else 4)
        noise = np.mean([part.noise for part in parts], axis=0, dtype=float)
        whitener = np.linalg.inv(
            np.linalg.cholesky(noise + np.diag(least + _SHRINKAGE * noise.diagonal()))
        )
        ratios, vectors = np.linalg.eigh(whitener @ total @ whitener.T)
        # The mixture gives every feature the same say, so a faint one would add spurious classes.
        clear = np.count_nonzero(ratios > max(_CLEAR, _FAINT * ratios[-1]))
        vectors = vectors[:, ::-1][:, : np.clip(clear, 1, COMPONENTS)]
        axes = whitener.T @ (vectors * np.where(vectors.sum(axis=0) < 0, -1, 1))
        reductions = {part.reduction for part in parts}
        fitted = cls(pixel, centre, axes, reductions.pop() if len(reductions) == 1 else None)
        return fitted, fitted.features(values), _STEP

    def features(self, values: np.ndarray) -> np.ndarray:
        return (values - self.centre.astype(np.float32)) @ self.axes.astype(np.float32)

    def map(self, picture: Picture, settings: Settings, threads: int = 1) -> "TextureMap":
        reduction = self.reduction or _reduction(picture)
        seen, grid = _SEEN.pop(picture, (0, None))
        if grid is None or seen != reduction:
            grid = energies(picture, reduction, threads)
        return TextureMap(picture, self, self.features(grid), reduction)

    def record(self) -> dict[str, Any]:
        arrays = {"centre": self.centre.tolist(), "axes": self.axes.tolist()}
        return arrays | {"reduction": self.reduction}

    @classmethod
    def from_record(
        cls, record: dict[str, Any], dimensions: int, pixel: PixelExtractor | None
    ) -> Self:
        assert pixel
        size, reduction = _planes_for(pixel) * _PER_PLANE, record["reduction"]
        if reduction is not None and not (isinstance(reduction, int) and 1 <= reduction <= 1 << 16):
            raise ValueError("the texture's reduction is not a whole factor")
        axes = stored_array(record, "axes", size, dimensions)
        return cls(pixel, stored_array(record, "centre", size), axes, reduction)


@dataclass(eq=False)
class TextureMap(FeatureMap):
    cells: np.ndarray  # (slices, h, w, D)
    reduction: int

    def at(self, positions: np.ndarray) -> np.ndarray:
        return _interpolated(self.cells, self.shape, self.reduction, positions)


def energies(picture: Picture, reduction: int, threads: int = 1) -> np.ndarray:
    """(slices, h, w, F) for each block of CELL × `reduction` pixels a side.

    Each plane (L*, a* and b*, or a run of bands) has its local mean, and then the log of the mean
    size of its first and second differences, by octave and direction. Masked pixels have no say.
    """
    planes, weights = _reduced_planes(picture, reduction)
    units = np.full(planes.shape[3], _LAB_UNIT)
    if picture.bands:
        units = planes[weights[..., 0] > 0].std(axis=0) + 1e-20

    def of_slice(z: int) -> np.ndarray:
        pooled = np.stack(list(_pooled(planes[z], weights[z])), axis=-1)
        pooled[..., 1:] = np.log(pooled[..., 1:] + _FLOOR * units[:, None])
        return pooled.reshape(*pooled.shape[:2], -1)

    grid = np.stack(each(of_slice, range(picture.slices), threads))
    if planes.shape[3] == 1 and not picture.bands:  # Grey has no a* or b*.
        flat = np.append(0, np.full(_PER_PLANE - 1, np.log(_FLOOR * _LAB_UNIT)))
        blank = np.broadcast_to(np.tile(flat, 2), (*grid.shape[:3], 2 * _PER_PLANE))
        grid = np.concatenate([grid, blank], axis=3, dtype=np.float32)
    return grid


def _pooled(image: np.ndarray, weights: np.ndarray) -> Iterator[np.ndarray]:
    """The (h, w, planes) local means of an image and of the size of each filter's response."""

    def local_means(maps: list[np.ndarray], weights: np.ndarray, side: int) -> Iterator[np.ndarray]:
        total = blur(block_sums(weights, side), _WINDOW) + np.float32(1e-6)
        return (blur(block_sums(one * weights, side), _WINDOW) / total for one in maps)

    yield from local_means([image], weights, CELL)
    for octave in range(_OCTAVES):
        around, known = _shifts(image), _shifts(weights > 0)
        responses = []
        for down, right in _DIRECTIONS:
            ahead, behind = around[down, right], around[-down, -right]
            responses += [np.abs(ahead - behind), np.abs(ahead + behind - 2 * image)]
        inside = np.logical_and.reduce(list(known.values())).astype(np.float32)
        yield from local_means(responses, inside, CELL >> octave)
        smooth, weights = (block_sums(blur(one, 0.6), 2) for one in (image * weights, weights))
        image = smooth / (weights + np.float32(1e-9))


def _shifts(image: np.ndarray) -> dict[tuple[int, int], np.ndarray]:
    """The image as seen from each pixel's eight neighbours, and from itself; 0 outside."""
    padded, (height, width) = np.pad(image, [(1, 1), (1, 1), (0, 0)]), image.shape[:2]
    offsets = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1)]
    return {(y, x): padded[1 + y :, 1 + x :][:height, :width] for y, x in offsets}


def _reduced_planes(picture: Picture, reduction: int) -> tuple[np.ndarray, np.ndarray]:
    """The planes (slices, h, w, P), averaged over usable pixels, and those pixels' number."""
    channels, colours, blocks = picture.samples.shape[3], lab_of(picture), []
    starts = np.linspace(0, channels, min(channels, _MOST_PLANES), endpoint=False).astype(int)
    for z in range(picture.slices):
        for rows in strips((-(-picture.height // reduction), picture.width * reduction)):
            where = np.s_[z : z + 1, rows.start * reduction : rows.stop * reduction]
            samples, usable = picture.samples[where][0], picture.usable_in(where)[0, ..., None]
            if picture.bands:
                planes = np.add.reduceat(samples, starts, axis=2, dtype=np.float32)
            else:
                planes = colours.of(samples.reshape(-1, channels))[:, :channels]
            both = np.dstack([planes.reshape(*samples.shape[:2], -1) * usable, usable])
            blocks.append(block_sums(both, reduction))
    sums = np.concatenate(blocks).reshape(picture.slices, -1, *blocks[0].shape[1:])
    return sums[..., :-1] / np.maximum(sums[..., -1:], 1), sums[..., -1:]


def _planes_for(pixel: PixelExtractor) -> int:
    return min(len(pixel.bands.numbers), _MOST_PLANES) if pixel.bands else 3


def _reduction(picture: Picture) -> int:
    return max(1, round((picture.height * picture.width / _WORKING_PIXELS) ** 0.5))


def _neighbours(picture: Picture, positions: np.ndarray, apart: int) -> np.ndarray:
    """A pixel so far below each, or by turns to its right; itself if that one is not usable."""
    z, y, x = np.unravel_index(positions, picture.shape)
    down = np.arange(len(positions)) & 1
    there = z, y + apart * down, x + apart * (1 - down)
    others = np.ravel_multi_index(there, picture.shape, mode="clip")
    if picture.valid is None:
        return others
    return np.where(picture.valid.ravel()[others], others, positions)


def _interpolated(
    cells: np.ndarray, shape: tuple[int, ...], reduction: int, positions: np.ndarray
) -> np.ndarray:
    """(n, F) bilinear between the centres of cells (slices, h, w, F), at flat pixel positions."""
    z, y, x = np.unravel_index(positions, shape)
    side = CELL * reduction
    return bilinear(cells, (y + 0.5) / side - 0.5, (x + 0.5) / side - 0.5, z)
