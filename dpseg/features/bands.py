"""A pixel's bands as its features (their leading principal components), and their means by id."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from dpseg.arrays import read_only, stored_array
from dpseg.errors import InputError
from dpseg.features.base import PixelExtractor
from dpseg.features.pixels import PixelMap
from dpseg.image import Picture, to_lab, to_srgb
from dpseg.image.composite import Composite
from dpseg.image.picture import SOME, Bands, some_samples
from dpseg.image.raster import Channel
from dpseg.runtime.jit import kernel
from dpseg.settings import Settings

# The limits on the components were set by hand, while looking at `scenes`.
# The mixture gives every feature the same say, so a faint one would add only spurious classes.
_KEPT_VARIANCE = 0.95
_LEAST_COMPONENTS, _MOST_COMPONENTS = 3, 6  # Whatever their variance
_LEFT_OVER = 1e-4  # A component with less of the variance than this is dropped in any case.
_SPREAD = 25.0  # The features' total standard deviation, like that of a photo's colours in Lab
_CHUNK = 1 << 17  # Samples at a time, so that their temporaries stay in the processor's cache


class _Samples(NamedTuple):
    bands: Bands
    values: np.ndarray  # (n, B)
    typical: np.ndarray  # (m, B) to take the components from; these do not depend on the seed


@dataclass(frozen=True, eq=False)
class BandComponents(PixelExtractor):
    """features = (samples − centre) @ axes."""

    name = "bands"
    scale = None

    bands: Bands
    centre: np.ndarray  # (B,)
    axes: np.ndarray  # (B, D)
    back: np.ndarray  # (D, B) from features to the samples that they best predict
    step: float  # One level of the source, in the features' units

    @property
    def dimensions(self) -> int:  # type: ignore[override]
        return self.axes.shape[1]

    @classmethod
    def describe(
        cls, picture: Picture, positions: np.ndarray, settings: Settings, threads: int
    ) -> _Samples:
        assert picture.bands
        values = picture.at(positions)
        typical = some_samples(picture.samples, picture.valid) if len(values) > SOME else values
        return _Samples(picture.bands, values, typical)

    @classmethod
    def fit(
        cls, parts: Sequence[_Samples], settings: Settings, pixel: PixelExtractor | None
    ) -> tuple[Self, np.ndarray, float]:
        together = parts[0] if len(parts) == 1 else _together(parts)
        fitted = cls.of(together.bands, together.typical)
        return fitted, fitted.features(together.values), fitted.step

    @classmethod
    def of(cls, bands: Bands, samples: np.ndarray) -> Self:
        """The principal components of samples (n, B), once every band has the same variance.

        So the bands' units do not matter, and a constant band has no say.
        """
        values = samples.astype(np.float64)
        centre = values.mean(axis=0)
        spread = values.std(axis=0) * (np.ptp(values, axis=0) > 0)
        weights = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
        standard = (values - centre) * weights
        variances, vectors = np.linalg.eigh(standard.T @ standard / len(values))
        vectors = vectors[:, ::-1][:, : _components(variances[::-1])]
        vectors = vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)
        gain = _SPREAD / np.sqrt(max(variances.sum(), 1))
        axes = gain * weights[:, None] * vectors
        level = 1.0 if samples.dtype.kind != "f" else 0.0
        step = level * float(np.sqrt((axes**2).sum(axis=0)).min())
        return cls(bands, centre, axes, vectors.T * spread / gain, step)

    def features(self, samples: np.ndarray) -> np.ndarray:
        """(n, D) float32, of samples (n, B)."""
        features = np.empty((len(samples), self.axes.shape[1]), np.float32)
        rows = max(1, _CHUNK // len(self.centre))
        for start in range(0, len(samples), rows):
            part = slice(start, start + rows)
            features[part] = (samples[part] - self.centre) @ self.axes
        return features

    def map(
        self, picture: Picture, settings: Settings | None = None, threads: int = 1
    ) -> "BandMap":
        return BandMap(picture, self)

    def to_srgb(self, features: np.ndarray) -> np.ndarray:
        return to_srgb(self._shown(features), "rgb")

    def to_lab(self, features: np.ndarray) -> np.ndarray:
        return to_lab(self._shown(features), "rgb")

    def _shown(self, features: np.ndarray) -> np.ndarray:
        """The composite's sRGB from 0 to 1, (n, 3), for features (n, D)."""
        return self.bands.composite.shown(features @ self.back + self.centre)

    def record(self) -> dict[str, Any]:
        bands = self.bands
        own = {key: getattr(bands, key) for key in ("numbers", "names", "total", "every")}
        own |= {key: getattr(self, key).tolist() for key in ("centre", "axes", "back")}
        composite = {key: array.tolist() for key, array in vars(bands.composite).items()}
        own |= {"step": self.step, "composite": composite}
        return {"space": self.name, "bands": own, "scale": None}

    @classmethod
    def from_record(
        cls, record: dict[str, Any], dimensions: int, pixel: PixelExtractor | None
    ) -> Self:
        own = record["bands"]
        bands = _stored_bands(own)
        count = len(bands.numbers)
        return cls(
            bands,
            stored_array(own, "centre", count),
            stored_array(own, "axes", count, dimensions),
            stored_array(own, "back", dimensions, count),
            float(stored_array(own, "step")),
        )


class BandMap(PixelMap):
    """Bands may be heights or ratios, so they do not scale with the light."""

    extractor: BandComponents

    def of(self, samples: np.ndarray) -> np.ndarray:
        return self.extractor.features(samples)

    @property
    def black(self) -> np.ndarray:
        return self.of(np.zeros((1, len(self.extractor.centre))))[0].astype(np.float64)


def _components(variances: np.ndarray) -> int:
    """How many of these, the largest first, to keep."""
    total = variances.sum()
    enough = 1 + int(np.count_nonzero(variances.cumsum() < _KEPT_VARIANCE * total))
    real = int(np.count_nonzero(variances > _LEFT_OVER * total))
    return max(1, min(max(enough, _LEAST_COMPONENTS), _MOST_COMPONENTS, real))


def _together(parts: Sequence[_Samples]) -> _Samples:
    """The pixels of several pictures, in the bands that hold data in all of them."""
    first = parts[0].bands
    parts = [_in_order(part, first) for part in parts]
    numbers = tuple(n for n in first.numbers if all(n in part.bands.numbers for part in parts))
    if not numbers:
        raise InputError("no band holds data in every image; choose some with --bands")
    columns = [[part.bands.numbers.index(n) for n in numbers] for part in parts]
    values = np.concatenate([p.values[:, c] for p, c in zip(parts, columns, strict=True)])
    typical = some_samples(values, None)
    composite = (
        first.composite.refitted(typical)
        if numbers == first.numbers
        else Composite.of(typical, (Channel(),) * len(numbers))
    )
    names = tuple(first.names[column] for column in columns[0])
    bands = replace(first, numbers=numbers, names=names, composite=composite)
    return _Samples(bands, values, typical)


def _in_order(part: _Samples, like: Bands) -> _Samples:
    """With the others' order of bands, if it has their names in another."""
    names = part.bands.names
    if len(set(names)) < len(names) or sorted(names) != sorted(like.names):
        return part
    columns = list(map(names.index, like.names))
    return _Samples(like, part.values[:, columns], part.typical[:, columns])


def _stored_bands(record: dict[str, Any]) -> Bands:
    numbers, total = tuple(map(int, record["numbers"])), int(record["total"])
    stored, shown = record["composite"], len(record["composite"]["columns"])
    columns, low, high = (stored_array(stored, key, shown) for key in ("columns", "low", "high"))
    if len(record["names"]) != len(numbers) or not 1 <= min(numbers) <= max(numbers) <= total:
        raise ValueError("the bands' numbers and names do not fit")
    if not 0 <= columns.min() <= columns.max() < len(numbers) or (low >= high).any():
        raise ValueError("the composite does not fit the bands")
    composite = Composite(columns.astype(int), low, high, stored_array(stored, "tints", shown, 3))
    return Bands(numbers, tuple(map(str, record["names"])), total, bool(record["every"]), composite)


def band_means(samples: np.ndarray, ids: np.ndarray, count: int) -> np.ndarray:
    """(count, B) for samples (..., B) and ids (...) from 1. An id with no pixel gets NaN."""
    sums, pixels = np.zeros((count + 1, samples.shape[-1])), np.zeros((count + 1, 1))
    _add_up(samples.reshape(-1, samples.shape[-1]), read_only(ids).ravel(), sums, pixels)
    return np.divide(sums, pixels, out=np.full_like(sums, np.nan), where=pixels > 0)[1:]


@kernel
def _add_up(samples: np.ndarray, ids: np.ndarray, sums: np.ndarray, pixels: np.ndarray) -> None:
    for i in range(len(ids)):
        pixels[ids[i], 0] += 1
        for band in range(samples.shape[1]):
            sums[ids[i], band] += samples[i, band]
