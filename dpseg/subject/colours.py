"""What a pixel's colour says of it: a Dirichlet process mixture for each side, as in GrabCut.

Rother, Kolmogorov and Blake, 2004.
"""

import numpy as np

from dpseg.mixture.posterior import fit
from dpseg.settings import MixtureSettings
from dpseg.subject import tuned

# From red, green and blue to lightness and two colour differences, on which shade has less effect
OPPONENT = np.array([[0.3, 0.59, 0.11], [-0.34, -0.66, 1], [1, -0.84, -0.16]], np.float32)
_POINTS = 1500
_BRIEF = MixtureSettings.of(iters=40, chains=1)


def log_ratio(colours: np.ndarray, subject: np.ndarray, background: np.ndarray) -> np.ndarray:
    """(h, w) the log likelihood ratio of colours (3, h, w), given a mask of each side.

    The subject's mixture is the vaguer. So where the subject's mask has a hole filled, and both
    know that colour, the background wins it.
    """
    rng, values, sides = np.random.default_rng(0), colours.reshape(3, -1).T, []
    for mask, vagueness in zip((subject, background), tuned.VAGUENESS, strict=True):
        points = values[rng.choice(np.flatnonzero(mask), _POINTS)]
        mixture = fit(rng.normal(points, vagueness), _BRIEF).draws[-1]
        sides.append(np.logaddexp(mixture.classify(values)[1], np.float32(tuned.ANY_COLOUR)))
    return (sides[0] - sides[1]).reshape(subject.shape)
