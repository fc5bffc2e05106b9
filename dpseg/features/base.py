"""The two interfaces of the features stage: an extractor, and the map that it makes of a picture.

To add an extractor, subclass both in one file, and name it in `settings.FEATURES`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from dpseg.arrays import blocks
from dpseg.image import Picture
from dpseg.image.levels import Scale
from dpseg.image.picture import Bands
from dpseg.regions import pool
from dpseg.runtime.cores import each
from dpseg.sampling import odd_stride
from dpseg.settings import Settings

if TYPE_CHECKING:
    from dpseg.features.deep import Tokens

TILE_PIXELS = 1 << 20  # In a block that is labelled at once
_FOR_MEANS = 1 << 18  # Pixels, about, that mean colours are taken over
_SCARCE = 64  # An id with fewer pixels than this in that sample is looked for in the whole map.


class Extractor(ABC):
    """A fitted rule for turning pictures into features. It is saved with the model.

    Attributes:
        dimensions: D, the number of features.
        pixel: The extractor of single pixels' colours or bands that this one builds on, or itself.
            It says how a picture is read, and what colour a set of pixels has.
    """

    name: ClassVar[str]  # As `--features` and the saved model have it
    pointwise: ClassVar[bool] = False  # Whether a pixel's features come from that pixel alone
    pretrained: ClassVar[bool] = False  # Whether its maps have a pretrained network's `tokens`
    pool_factor: ClassVar[int] = 32  # The sample is drawn from a pool so many times its size.
    dimensions: int
    pixel: "PixelExtractor"

    @classmethod
    def positions(cls, picture: Picture, count: int, seed: int) -> np.ndarray:
        """Up to `count` usable pixels, as rising flat positions, to draw the sample from."""
        return picture.scatter(count, seed)

    @classmethod
    @abstractmethod
    def describe(
        cls, picture: Picture, positions: np.ndarray, settings: Settings, threads: int
    ) -> Any:
        """What `fit` needs to know of the pixels at these flat positions. It must pickle."""

    @classmethod
    @abstractmethod
    def fit(
        cls, parts: Sequence[Any], settings: Settings, pixel: "PixelExtractor | None"
    ) -> tuple[Self, np.ndarray, float]:
        """Fit to what `describe` gave for one picture, or for several.

        `pixel` has been fitted to the same pixels; it is None while that is being done.

        Returns:
            The extractor; the features (n, D) float32 of all the described pixels, in order; and
            the size of one level of the source in the features' units, or 0 if they are continuous.
        """

    def dequantised(self, features: np.ndarray, step: float, seed: int) -> np.ndarray:
        """A sample with noise in place of its rounding, if the mixture would otherwise fit that."""
        return features

    @abstractmethod
    def map(self, picture: Picture, settings: Settings, threads: int = 1) -> "FeatureMap":
        """The picture's features."""

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """As plain data, apart from `pixel`."""

    @classmethod
    @abstractmethod
    def from_record(
        cls, record: dict[str, Any], dimensions: int, pixel: "PixelExtractor | None"
    ) -> Self:
        """Raises KeyError, TypeError or ValueError if the record is damaged."""


class PixelExtractor(Extractor):
    """An extractor whose features are a function of one pixel's samples, and have a colour.

    Attributes:
        scale: How deep values become colours; None leaves that to each picture.
        bands: The bands that a picture must have; None for colours.
    """

    pointwise = True

    scale: Scale | None
    bands: Bands | None

    @property
    def pixel(self) -> Self:  # type: ignore[override]
        return self

    @abstractmethod
    def map(
        self, picture: Picture, settings: Settings | None = None, threads: int = 1
    ) -> "FeatureMap":
        """The picture's features, which need no settings."""

    @abstractmethod
    def to_srgb(self, features: np.ndarray) -> np.ndarray:
        """8-bit sRGB colours (n, 3) of features (n, D)."""

    @abstractmethod
    def to_lab(self, features: np.ndarray) -> np.ndarray:
        """CIELAB colours (n, 3) of features (n, D)."""


class FeatureTable(NamedTuple):
    """A block of a map as a table of m feature vectors, and an index into it."""

    where: tuple[slice, slice]  # Its slices and rows
    features: Callable[[slice], np.ndarray]  # Works out a run of the table, as (n, D)
    counts: np.ndarray  # (m,) int64, usable pixels of each entry; m is 0 if none is usable
    index: np.ndarray  # type: ignore[assignment]  # (slices, rows, W) int32; -1 if not usable


@dataclass(eq=False)
class FeatureMap(ABC):
    """A picture's features, (slices, rows, columns, D), worked out where they are read.

    A subclass must give `at`. The rest have defaults, which it may make faster.
    """

    picture: Picture
    extractor: Extractor

    @abstractmethod
    def at(self, positions: np.ndarray) -> np.ndarray:
        """(n, D) float32 at flat indices into (slices, rows, columns). Threads may call it."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.picture.shape

    @property
    def dimensions(self) -> int:
        return self.extractor.dimensions

    @property
    def pixels(self) -> "FeatureMap":
        """The map of single pixels' colours or bands; this map itself if it is one."""
        return self.extractor.pixel.map(self.picture)

    @property
    def tokens(self) -> "Sequence[Tokens]":
        """A pretrained network's output for each slice; empty if the features use none."""
        return ()

    @property
    def embedding(self) -> np.ndarray | None:
        """(slices, h, w, E): the `tokens` as a coarse grid that spans the picture, if any."""
        return None

    @property
    def repeats(self) -> bool:
        """Whether `tiles` lists each distinct value once, so that its tables are short."""
        return False

    @property
    def black(self) -> np.ndarray:
        """(D,) where the features go as the light fails."""
        return np.zeros(self.dimensions)

    @property
    def scales_with_light(self) -> bool:
        """Whether uneven lighting scales the features' distance from `black`."""
        return False

    def grid(self, stride: int = 1, threads: int = 1) -> np.ndarray:
        """(D, slices, h, w) float32, of every `stride`-th row and column."""
        slices, height, width = self.shape
        starts = (np.arange(slices)[:, None] * height + np.arange(0, height, stride)) * width
        columns = np.arange(0, width, stride)
        planes = np.empty((self.dimensions, *starts.shape, len(columns)), np.float32)

        def fill(where: tuple[slice, slice]) -> None:
            positions = starts[where][..., None] + columns
            planes[:, *where] = self.at(positions.ravel()).T.reshape(-1, *positions.shape)

        each(fill, blocks(planes.shape[1:]), threads)
        return planes

    def tiles(self) -> Iterator[FeatureTable]:
        """Cover the map from the top, a block at a time."""
        _, height, width = self.shape
        for where in blocks(self.shape, TILE_PIXELS):
            usable = self.picture.usable_in(where)
            first = (where[0].start * height + where[1].start) * width
            yield self._tile(where, first + np.flatnonzero(usable), usable)

    def _tile(
        self, where: tuple[slice, slice], positions: np.ndarray, usable: np.ndarray
    ) -> FeatureTable:
        index = np.cumsum(usable, dtype=np.int32).reshape(usable.shape) * usable - 1
        counts = np.ones(len(positions), np.int64)
        return FeatureTable(where, lambda part: self.at(positions[part]), counts, index)

    def region_tokens(self, regions: np.ndarray) -> np.ndarray:
        """(n, E) the mean of the `embedding` in each region of an (h, w) map with ids from 1."""
        assert self.embedding is not None
        return pool(regions - 1, self.embedding[0])

    def means(
        self, ids: np.ndarray, numbers: Sequence[int], pixels: int = _FOR_MEANS
    ) -> np.ndarray:
        """(n, D) mean features of these rising ids, over about so many pixels; NaN if absent."""
        flat, wanted, size = ids.ravel(), np.array(numbers), numbers[-1] + 1
        positions = np.arange(0, len(flat), odd_stride(len(flat), pixels))
        for scarce in wanted[np.bincount(flat[positions], minlength=size)[wanted] < _SCARCE]:
            positions = np.append(positions, np.flatnonzero(flat == scarce)[:pixels])
        values, found = self.at(positions), flat[positions]
        sums = np.column_stack([np.bincount(found, v, size)[wanted] for v in values.T])
        counts = np.bincount(found, minlength=size)[wanted, None]
        return np.divide(sums, counts, np.full_like(sums, np.nan), where=counts > 0)

    def mean_colours(self, ids: np.ndarray, means: np.ndarray) -> np.ndarray:
        """(n, 3) uint8: the mean colour of the pixels with each id from 1; black if there is none.

        `ids` is (slices, rows, columns), and `means` (n, D) has those pixels' mean features.
        """
        own = self.pixels.means(ids, range(1, len(means) + 1))
        return self.extractor.pixel.to_srgb(np.nan_to_num(own)) * ~np.isnan(own[:, :1])
