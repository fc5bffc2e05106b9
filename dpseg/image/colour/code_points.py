"""Colour spaces named by ITU-T H.273 code points, as HEIC, AVIF and PNG do; HDR among them."""

import numpy as np

from dpseg.image.colour.encoding import (
    BT709,
    BT2020,
    DISPLAY_P3,
    Curve,
    Encoding,
    make_encoding,
    power_curve,
    primaries_to_xyz,
    srgb_to_linear,
)

HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
_PAPER_WHITE_NITS = 203  # ITU-R BT.2408
_KNEE = 0.5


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
