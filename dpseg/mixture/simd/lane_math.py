"""Exponentials, logarithms and random numbers on lanes. numba's own are scalar calls."""

from dpseg.mixture.simd.lanes import Lanes, as_float, bits_of, from_bits, lane_numbers, maximum
from dpseg.runtime.jit import inline

NEVER = -3e38
"""The logarithm of an impossible event: finite, so that differences stay numbers."""

_ROUNDER = 1.5 * 2.0**23  # Adding this to a float32 leaves its nearest integer in the low bits.
_SQRT_HALF_BITS, _ONE_BITS = 0x3F3504F3, 0x3F800000


@inline
def exp2(x: Lanes) -> Lanes:
    """2^x for x ≤ 100, to a relative error of 3e-7. The floor of 2^−100 avoids slow denormals."""
    x = maximum(x, -100.0)
    shifted = x + _ROUNDER
    f = x - (shifted - _ROUNDER)
    tail = 0.055503406 + f * (0.009671513 + f * 0.0013390863)
    power = 1.0 + f * (0.6931472 + f * (0.24022242 + f * tail))
    return from_bits(bits_of(power) + (bits_of(shifted) << 23))


@inline
def log2(x: Lanes) -> Lanes:
    """log₂ x for x > 0, by the series of artanh on a mantissa between √½ and √2."""
    exponent = ((bits_of(x) + (_ONE_BITS - _SQRT_HALF_BITS)) >> 23) - 127
    mantissa = from_bits(bits_of(x) - (exponent << 23))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    return as_float(exponent) + s * (2.88539008 + z * (0.9617967 + z * (0.5770780 + z * 0.42)))


@inline
def rough_exp2(x: Lanes) -> Lanes:
    """2^x for |x| ≤ 100, to 0.2%: enough to shape a proposal."""
    shifted = x + _ROUNDER
    f = x - (shifted - _ROUNDER)
    return from_bits(bits_of(1.0 + f * (0.7029418 + f * 0.2398640)) + (bits_of(shifted) << 23))


@inline
def rough_log2(x: Lanes) -> Lanes:
    """log₂ x to 0.001, with no division."""
    exponent = ((bits_of(x) + (_ONE_BITS - _SQRT_HALF_BITS)) >> 23) - 127
    f = from_bits(bits_of(x) - (exponent << 23)) - 1.0
    return as_float(exponent) + f * (1.4417606 + f * (-0.7249039 + f * (0.5175091 - f * 0.3296275)))


@inline
def uniforms(key: int, counter: int) -> Lanes:
    """Numbers `counter` to `counter + 15` of the stream `key`, in [0, 1) with 24 random bits.

    Each is a hash of its position, so the result does not depend on which thread asks.
    """
    x = (lane_numbers() + counter) * 0x9E3779B1 + key
    x = (x ^ (x >> 16)) * 0x21F0AAAD
    x = (x ^ (x >> 15) ^ (key >> 32)) * 0x735A2D97
    x = (x ^ (x >> 15)) * 0x846CA68B
    return as_float(x >> 8) * 2.0**-24
