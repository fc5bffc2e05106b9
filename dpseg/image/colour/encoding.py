"""What light a sample stands for: a curve per channel, then a matrix to linear sRGB.

Nothing is clipped, so a colour outside sRGB has a component below 0 or above 1. Colours are held
as planes, (3, n), which numpy runs through several times faster than rows of three.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

Curve = Callable[[np.ndarray], np.ndarray]

# Chromaticities x, y of white, red, green and blue.
_D65 = (0.3127, 0.3290)
# The x and y of white, red, green and blue
BT709 = (*_D65, 0.640, 0.330, 0.300, 0.600, 0.150, 0.060)
BT2020 = (*_D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046)
DISPLAY_P3 = (*_D65, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
D50_WHITE = np.array([0.9642, 1.0, 0.8249])  # In XYZ: that of ICC's connection space
# From XYZ to cone responses, for chromatic adaptation
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
_PAPER_WHITE_NITS = 203  # ITU-R BT.2408
_KNEE = 0.5  # Light above this share of white is compressed, to bring HDR into range.


def srgb_to_linear(encoded: np.ndarray) -> np.ndarray:
    """The sRGB curve, mirrored for negative values."""
    size = np.abs(encoded)
    linear = np.where(size <= 0.04045, size / 12.92, ((size + 0.055) / 1.055) ** 2.4)
    return np.copysign(linear, encoded)


def linear_to_srgb(linear: np.ndarray) -> np.ndarray:
    size = np.abs(linear)
    encoded = np.where(size <= 0.0031308, size * 12.92, 1.055 * size ** (1 / 2.4) - 0.055)
    return np.copysign(encoded, linear)


def power_curve(gamma: float) -> Curve:
    return partial(_power, gamma)


def _power(gamma: float, encoded: np.ndarray) -> np.ndarray:
    return np.copysign(np.abs(encoded) ** gamma, encoded)


def mix(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """`matrix @ planes` without BLAS, whose threads and rounding vary with the length of a call."""
    weights = matrix.astype(planes.dtype)[:, :, None]
    return weights[:, 0] * planes[0] + weights[:, 1] * planes[1] + weights[:, 2] * planes[2]


@dataclass(frozen=True, eq=False)
class Encoding:
    """Curves from 0..1 to linear light, and a matrix to linear sRGB (None for sRGB's primaries)."""

    curves: tuple[Curve, ...] = (srgb_to_linear,) * 3
    matrix: np.ndarray | None = None
    _tables: dict[np.dtype, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def table(self, dtype: np.dtype) -> np.ndarray:
        """The curves at every level of an integer type, as (3, levels) float32."""
        if dtype not in self._tables:
            levels = np.linspace(0, 1, np.iinfo(dtype).max + 1)
            self._tables[dtype] = np.array([curve(levels) for curve in self.curves], np.float32)
        return self._tables[dtype]

    def linear(self, samples: np.ndarray) -> np.ndarray:
        """Linear sRGB planes, (C, n) float32, of samples (n, C)."""
        planes = np.empty(samples.shape[::-1], np.float32)
        for channel, values in enumerate(samples.T):
            if samples.dtype.kind == "f":
                planes[channel] = self.curves[channel](values)
            else:
                planes[channel] = self.table(samples.dtype)[channel].take(values)
        return planes if self.matrix is None or len(planes) == 1 else mix(self.matrix, planes)


SRGB = Encoding()


def make_encoding(curves: Sequence[Curve], to_xyz: np.ndarray | None = None) -> Encoding:
    """The encoding with these curves and this matrix to XYZ under D50.

    The many profiles that are sRGB but for rounding give `SRGB` itself, and so its fast paths.
    """
    matrix = None
    if to_xyz is not None:
        matrix = XYZ_D50_TO_SRGB @ to_xyz
        matrix /= matrix.sum(axis=1, keepdims=True)  # Equal samples stay exactly neutral.
        if np.allclose(matrix, np.eye(3), atol=2e-3):
            matrix = None
    levels = np.linspace(0, 1, 256)
    shown = linear_to_srgb(np.array([curve(levels) for curve in curves]))
    if not np.isfinite(shown).all() or (matrix is not None and not np.isfinite(matrix).all()):
        raise ValueError("the colour encoding is not finite")
    if np.allclose(shown, levels, atol=0.5 / 255):
        return SRGB if matrix is None else Encoding(matrix=matrix)
    return Encoding(tuple(curves), matrix)


def primaries_to_xyz(chromaticities: Sequence[float]) -> np.ndarray:
    """The matrix from linear RGB to XYZ, adapted to D50 as in an ICC profile."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    xyz = np.array([x, y, 1 - x - y])
    white, primaries = xyz[:, 0] / y[0], xyz[:, 1:]
    gains = (_BRADFORD @ D50_WHITE) / (_BRADFORD @ white)
    adaptation = np.linalg.solve(_BRADFORD, gains[:, None] * _BRADFORD)
    return adaptation @ (primaries * np.linalg.solve(primaries, white))


XYZ_D50_TO_SRGB = np.linalg.inv(primaries_to_xyz(BT709))


def cicp_encoding(primaries: int, transfer: int) -> Encoding:
    """Codes that are unspecified, or those of ordinary video, mean sRGB, as they do to viewers."""
    gamut = {9: BT2020, 11: DISPLAY_P3, 12: DISPLAY_P3}.get(primaries, BT709)
    curves: dict[int, Curve] = {
        4: power_curve(2.2),
        5: power_curve(2.8),
        8: power_curve(1.0),
        16: _perceptual_quantiser,
        18: _hybrid_log_gamma,
    }
    return make_encoding([curves.get(transfer, srgb_to_linear)] * 3, primaries_to_xyz(gamut))


def _perceptual_quantiser(encoded: np.ndarray) -> np.ndarray:
    root = np.clip(encoded, 0, 1) ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
    return _tone_map(10_000 * ratio ** (8192 / 1305))


def _hybrid_log_gamma(encoded: np.ndarray) -> np.ndarray:
    bright = (np.exp((encoded - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return _tone_map(1000 * np.where(encoded <= 0.5, encoded**2 / 3, bright) ** 1.2)


def _tone_map(nits: np.ndarray) -> np.ndarray:
    """Keep light below the knee and roll the rest off towards 1, so that highlights differ."""
    light = nits / _PAPER_WHITE_NITS
    excess = np.maximum(light - _KNEE, 0)
    return np.minimum(light, _KNEE) + excess / (1 + excess / (1 - _KNEE))
