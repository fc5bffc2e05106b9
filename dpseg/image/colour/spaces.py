"""Colour spaces to cluster in, and the way back to a colour on screen."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dpseg.errors import SettingError
from dpseg.image.colour.display import LUMINANCE, linear_to_bytes
from dpseg.image.colour.encoding import linear_to_srgb, mix, srgb_to_linear
from dpseg.image.picture import Picture

_CHUNK = 1 << 14  # Colours at a time: their temporaries stay in the processor's cache.
_DELTA = 6 / 29  # Where CIELAB's cube root gives way to a straight line
_YCBCR = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]])  # JFIF's, to RGB


def _lab_root(ratio: np.ndarray) -> np.ndarray:
    """CIE's f(t), less its value at black."""
    return np.where(ratio > _DELTA**3, np.cbrt(ratio) - 4 / 29, ratio / (3 * _DELTA**2))


def _lab_cube(root: np.ndarray) -> np.ndarray:
    shifted = root + 4 / 29
    return np.where(shifted > _DELTA, shifted * shifted * shifted, root * (3 * _DELTA**2))


def _cube(root: np.ndarray) -> np.ndarray:
    return root * root * root


def _unit_rows(rows: list[list[float]]) -> np.ndarray:
    return np.array(rows) / np.sum(rows, axis=1, keepdims=True)


class Space(NamedTuple):
    """features = axes @ compress(responses @ linear sRGB): all three spaces have this form."""

    responses: np.ndarray
    compress: Callable[[np.ndarray], np.ndarray]
    expand: Callable[[np.ndarray], np.ndarray]
    axes: np.ndarray

    @property
    def _gain(self) -> float:
        """A grey's three responses are equal, so its first feature is this times any of them."""
        return float(self.axes[0].sum())

    @property
    def white(self) -> float:
        """White's first feature."""
        return self.from_linear(np.ones((1, 1))).item()

    def from_linear(self, planes: np.ndarray) -> np.ndarray:
        if len(planes) == 1:
            return self._gain * self.compress(planes)
        return mix(self.axes, self.compress(mix(self.responses, planes)))

    def to_linear(self, planes: np.ndarray) -> np.ndarray:
        if len(planes) == 1:
            return self.expand(planes / self._gain).repeat(3, axis=0)
        responses = self.expand(mix(np.linalg.inv(self.axes), planes))
        return mix(np.linalg.inv(self.responses), responses)


LAB = Space(
    _unit_rows([[0.412453, 0.357580, 0.180423], [*LUMINANCE], [0.019334, 0.119193, 0.950227]]),
    _lab_root,
    _lab_cube,
    np.array([[0.0, 116, 0], [500, -500, 0], [0, 200, -200]]),
)
_OKLAB = Space(
    _unit_rows(
        [
            [0.4122214708, 0.5363325363, 0.0514459929],
            [0.2119034982, 0.6806995451, 0.1073969566],
            [0.0883024619, 0.2817188376, 0.6299787005],
        ]
    ),
    np.cbrt,
    _cube,
    np.array(
        [
            [0.2104542553, 0.7936177850, -0.0040720468],
            [1.9779984951, -2.4285922050, 0.4505937099],
            [0.0259040371, 0.7827717662, -0.8086757660],
        ]
    ),
)
_RGB = Space(np.eye(3), linear_to_srgb, srgb_to_linear, np.eye(3))
_SPACES = {"lab": LAB, "oklab": _OKLAB, "rgb": _RGB}


def _space(name: str) -> Space:
    if name not in _SPACES:
        raise SettingError(f"unknown colour space {name!r}: choose from {', '.join(_SPACES)}")
    return _SPACES[name]


def to_features(
    picture: Picture, samples: np.ndarray, space: str, *, dimensions: int | None = None
) -> np.ndarray:
    """Features (n, D), float32, of samples (n, C) of the picture.

    D is C unless `dimensions` says otherwise. A single feature is the lightness. In a colour
    space, bands have their composite's colour.
    """
    if picture.bands:
        samples = picture.bands.composite.shown(samples)
    target = _space(space)
    dimensions = samples.shape[1] if dimensions is None else dimensions
    if dimensions not in (1, 3):
        raise SettingError(f"a picture gives 1 or 3 features, not {dimensions}")
    features = np.empty((len(samples), dimensions), np.float32)
    for start in range(0, len(samples), _CHUNK):
        linear = picture.encoding.linear(samples[start : start + _CHUNK])
        if len(linear) > dimensions:
            linear = mix(np.array([LUMINANCE]), linear)
        elif len(linear) < dimensions:
            linear = linear.repeat(3, axis=0)
        for axis, plane in enumerate(target.from_linear(linear)):
            features[start : start + _CHUNK, axis] = plane
    return features


def to_srgb(features: np.ndarray, space: str) -> np.ndarray:
    """8-bit sRGB colours (n, 3) of features (n, D). Colours outside sRGB lose saturation."""
    return linear_to_bytes(_to_linear(features, space))


def to_lab(features: np.ndarray, space: str) -> np.ndarray:
    """CIELAB colours (n, 3), float32, of features (n, D). Nothing is clipped."""
    lab = LAB.from_linear(_to_linear(features, space))
    return np.ascontiguousarray(lab.T, np.float32)


def quantisation_step(picture: Picture, space: str) -> float:
    """The typical distance in features between neighbouring levels of the picture's source."""
    return _space(space).white * picture.step


def ycbcr_axes(space: str) -> np.ndarray:
    """(3, 3): at mid-grey, how far the features move for a `quantisation_step` of Y, Cb and Cr."""
    target, small = _space(space), 1e-3
    high, low = (target.from_linear(srgb_to_linear(0.5 + d * _YCBCR)) for d in (small, -small))
    return (high - low).T / (2 * small * target.white)


def _to_linear(features: np.ndarray, space: str) -> np.ndarray:
    return _space(space).to_linear(np.ascontiguousarray(np.transpose(features), np.float64))
