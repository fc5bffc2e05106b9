"""A pixel's colour as its features, in CIELAB, Oklab or sRGB."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from dpseg.arrays import stored_array
from dpseg.features.base import PixelExtractor
from dpseg.features.pixels import PixelMap
from dpseg.image import Picture, quantisation_step, to_features, to_lab, to_srgb
from dpseg.image.colour.spaces import ycbcr_axes
from dpseg.image.levels import Scale
from dpseg.settings import SPACES, Settings

_BELOW_BLACK = 0.16  # Light scales L* + 16, and not L*.
_NEARLY_GREY = 6.5  # The standard deviation of Cb or Cr, in levels, below which each level shows
_NOISE = 0.5  # That of the noise. If it is uniform over one level, the chains agree less often.


class _Colours(NamedTuple):
    features: np.ndarray
    step: float
    scale: Scale | None


@dataclass(frozen=True, eq=False)
class Colour(PixelExtractor):
    """Three coordinates in `space`, or with one dimension the lightness alone."""

    name = "colour"
    bands = None

    space: str = "lab"
    dimensions: int = 3
    scale: Scale | None = None

    @classmethod
    def describe(
        cls, picture: Picture, positions: np.ndarray, settings: Settings, threads: int
    ) -> _Colours:
        features = to_features(picture, picture.at(positions), settings.space)
        return _Colours(features, quantisation_step(picture, settings.space), picture.scale)

    @classmethod
    def fit(
        cls, parts: Sequence[_Colours], settings: Settings, pixel: PixelExtractor | None
    ) -> tuple[Self, np.ndarray, float]:
        """Among colour pictures, a grey one counts as colour."""
        dimensions = max(part.features.shape[1] for part in parts)
        grey_axis = np.array([1, 1, 1] if settings.space == "rgb" else [1, 0, 0], np.float32)
        features = [f if f.shape[1] == dimensions else f * grey_axis for f, _, _ in parts]
        scale = next((part.scale for part in parts if part.scale), None)
        step = max(part.step for part in parts)
        return cls(settings.space, dimensions, scale), np.concatenate(features), step

    def dequantised(self, features: np.ndarray, step: float, seed: int) -> np.ndarray:
        """A nearly grey picture's chroma lies on a few thin sheets, one for each rounded value."""
        if self.dimensions == 1 or not step:
            return features
        levels = step * ycbcr_axes(self.space)
        if (features @ np.linalg.inv(levels))[:, 1:].std(axis=0).min() >= _NEARLY_GREY:
            return features
        noise = np.random.default_rng([seed, 2]).normal(0, _NOISE, (len(features), 2))
        return (features + noise @ levels[1:]).astype(np.float32)

    def map(
        self, picture: Picture, settings: Settings | None = None, threads: int = 1
    ) -> "ColourMap":
        return ColourMap(picture, self)

    def to_srgb(self, features: np.ndarray) -> np.ndarray:
        return to_srgb(features, self.space)

    def to_lab(self, features: np.ndarray) -> np.ndarray:
        return to_lab(features, self.space)

    def record(self) -> dict[str, Any]:
        return {"space": self.space, "bands": None, "scale": self.scale and self.scale._asdict()}

    @classmethod
    def from_record(
        cls, record: dict[str, Any], dimensions: int, pixel: PixelExtractor | None
    ) -> Self:
        if record["space"] not in SPACES or dimensions not in (1, 3):
            raise ValueError("unknown colour space")
        scale = _scale(record["scale"]) if record.get("scale") else None
        return cls(record["space"], dimensions, scale)


class ColourMap(PixelMap):
    extractor: Colour

    def of(self, samples: np.ndarray) -> np.ndarray:
        return to_features(self.picture, samples, self.extractor.space, dimensions=self.dimensions)

    @property
    def black(self) -> np.ndarray:
        ends = np.zeros((2, self.picture.samples.shape[3]), self.picture.samples.dtype)
        ends[1] = np.iinfo(ends.dtype).max if ends.dtype.kind in "ui" else 1
        black, white = self.of(ends).astype(np.float64)
        return black - _BELOW_BLACK * (white - black)

    @property
    def scales_with_light(self) -> bool:
        return True


def lab_of(picture: Picture) -> ColourMap:
    """Any picture's colours as displayed, in CIELAB. Bands have those of their composite."""
    return Colour().map(picture)


def _scale(record: dict[str, Any]) -> Scale:
    knots, shares = (stored_array(record, key, len(record["knots"])) for key in ("knots", "shares"))
    if not len(knots) or (np.diff(knots) < 0).any():
        raise ValueError("the scale does not rise")
    ranges = tuple((float(low), float(high)) for low, high in record["ranges"])
    white = record["white"] and int(record["white"])
    if (white is not None and white < 1) or not all(np.isfinite(r).all() for r in ranges):
        raise ValueError("the scale's white or ranges are impossible")
    return Scale(tuple(knots.tolist()), tuple(shares.tolist()), white, ranges)
