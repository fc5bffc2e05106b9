"""Learning the prior scale λ, where S₀ is λ times eq. 71's (Richardson and Green, 1997).

Each cluster's inverse-Wishart density holds λ^(ν₀D/2) exp(−λ tr Σ⁻¹ / 2), so a Gamma prior on λ
is conjugate given the atoms, under either base measure.
"""

import math

import numpy as np

from dpseg.mixture.priors.base import Base

SHAPE, RATE = 1.0, 1.0  # The prior's mean is eq. 71 itself.
LEAST = 1e-5  # The prior is cut off here, or repeated points would draw λ to zero.
"""The prior is cut off here. Repeated points would otherwise draw λ to zero without end."""


def conditional(base: Base, atoms: np.ndarray) -> tuple[float, float]:
    """The shape and the rate of λ's Gamma distribution given the occupied clusters' atoms."""
    whiteners = atoms[:, 1:, 1:]
    count, dimensions = whiteners.shape[:2]
    dof = 3 if base.diagonal else dimensions + 2
    return SHAPE + count * dof * dimensions / 2, RATE + float((whiteners * whiteners).sum()) / 2


def draw(rng: np.random.Generator, shape: float, rate: float) -> float:
    """A draw of Gamma(shape, rate) that is at least `LEAST`, by rejection."""
    cut = LEAST * rate
    while cut < shape + math.sqrt(shape):
        if (value := rng.standard_gamma(shape)) >= cut:
            return value / rate
    while True:  # Only a far tail is left, under the exponential that touches it at the cut.
        excess = rng.standard_exponential() / (cut - shape + 1)
        if rng.standard_exponential() > (shape - 1) * (excess - math.log1p(excess)):
            return LEAST * (1 + excess)
