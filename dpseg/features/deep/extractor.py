"""The leading principal components of a picture's tokens, as the mixture's features."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from dpseg.arrays import centres, stored_array
from dpseg.features.base import Extractor, FeatureMap, PixelExtractor
from dpseg.features.deep.tokens import TOKENS, Tokens, grid_shape
from dpseg.features.deep.transformer import WIDTH
from dpseg.features.deep.upsampling import upsample
from dpseg.features.deep.weights import NETWORK, SHA256, find_weights
from dpseg.image import Picture, display
from dpseg.settings import Settings

COMPONENTS = 3  # With six or more the chains disagree. Groups use the whole tokens.
_SPREAD = 25.0  # The features' total standard deviation, like that of a photo's colours in Lab

# A fit reads the tokens twice, for its sample and for its map. They go when their picture does.
_SEEN = WeakKeyDictionary[Picture, list[Tokens]]()


@dataclass(frozen=True, eq=False)
class DeepFeatures(Extractor):
    """features = (token − centre) @ axes."""

    name = "deep"
    pretrained = True
    pool_factor = 4

    pixel: PixelExtractor
    centre: np.ndarray  # (384,)
    axes: np.ndarray  # (384, D)

    @property
    def dimensions(self) -> int:  # type: ignore[override]
        return self.axes.shape[1]

    @classmethod
    def positions(cls, picture: Picture, count: int, seed: int) -> np.ndarray:
        """At most one pixel for each token, since a second would only repeat it."""
        some = picture.scatter(min(count, 32 * TOKENS * picture.slices), seed)
        some = np.random.default_rng(seed).permutation(some)
        return np.sort(some[np.unique(_token_of(picture, some), return_index=True)[1]])

    @classmethod
    def describe(
        cls, picture: Picture, positions: np.ndarray, settings: Settings, threads: int
    ) -> np.ndarray:
        tokens = tokens_of(picture, settings, threads)
        slices, index = np.divmod(_token_of(picture, positions), tokens[0].usable.size)
        flat = [one.vectors.reshape(-1, WIDTH) for one in tokens]
        return np.array([flat[z][i] for z, i in zip(slices, index, strict=True)], np.float16)

    @classmethod
    def fit(
        cls, parts: Sequence[np.ndarray], settings: Settings, pixel: PixelExtractor | None
    ) -> tuple[Self, np.ndarray, float]:
        assert pixel
        count = sum(map(len, parts))
        centre = np.sum([part.sum(axis=0, dtype=np.float64) for part in parts], axis=0) / count
        scatter = sum((part - centre).T @ (part - centre) for part in parts) / count
        variances, vectors = np.linalg.eigh(scatter)
        axes = vectors[:, ::-1][:, :COMPONENTS]
        axes = axes * np.where(axes.sum(axis=0) < 0, -1, 1)
        axes *= _SPREAD / np.sqrt(max(variances[-COMPONENTS:].sum(), 1e-3))
        fitted = cls(pixel, centre.round(6), axes.round(4))
        return fitted, np.concatenate([fitted.features(part) for part in parts]), 0.0

    def features(self, tokens: np.ndarray) -> np.ndarray:
        return ((tokens - self.centre) @ self.axes).astype(np.float32)

    def map(self, picture: Picture, settings: Settings, threads: int = 1) -> "DeepMap":
        return DeepMap(picture, self, tokens_of(picture, settings, threads))

    def record(self) -> dict[str, Any]:
        arrays = {"centre": self.centre.tolist(), "axes": self.axes.tolist()}
        return {"network": NETWORK, "sha256": SHA256} | arrays

    @classmethod
    def from_record(
        cls, record: dict[str, Any], dimensions: int, pixel: PixelExtractor | None
    ) -> Self:
        assert pixel
        if (record["network"], record["sha256"]) != (NETWORK, SHA256):
            raise ValueError(f"it was fitted with other weights than those of {NETWORK}")
        axes = stored_array(record, "axes", WIDTH, dimensions)
        return cls(pixel, stored_array(record, "centre", WIDTH), axes)


@dataclass(eq=False)
class DeepMap(FeatureMap):
    extractor: DeepFeatures
    by_slice: list[Tokens]

    def __post_init__(self) -> None:
        self._guide = display(self.picture)
        grids = [(self.extractor.features(t.vectors), t.colours, t.usable) for t in self.tokens]
        self._values, self._colours, self._usable = map(np.stack, zip(*grids, strict=True))

    def at(self, positions: np.ndarray) -> np.ndarray:
        return upsample(self._values, self._colours, self._usable, self._guide, positions)

    @property
    def tokens(self) -> list[Tokens]:
        return self.by_slice

    @cached_property
    def embedding(self) -> np.ndarray:
        return np.stack([one.vectors for one in self.tokens])

    def region_tokens(self, regions: np.ndarray) -> np.ndarray:
        return self.tokens[0].region_means(regions, int(regions.max()))


def tokens_of(picture: Picture, settings: Settings, threads: int) -> list[Tokens]:
    """The tokens of each slice, as displayed."""
    if picture not in _SEEN:
        weights, valid = find_weights(settings.weights), picture.valid
        _SEEN[picture] = [
            Tokens.of(weights, image, None if valid is None else valid[z], threads)
            for z, image in enumerate(display(picture))
        ]
    return _SEEN[picture]


def _token_of(picture: Picture, positions: np.ndarray) -> np.ndarray:
    """The token that holds each pixel, as a flat index into (slices, rows, columns)."""
    rows, columns = grid_shape(picture.height, picture.width)
    z, y, x = np.unravel_index(positions, picture.shape)
    return (z * rows + centres(rows, picture.height)[y]) * columns + centres(
        columns, picture.width
    )[x]
