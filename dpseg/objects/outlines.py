"""Move each outline by up to a pixel, where the picture leaves no doubt of where its edge is.

The network has learnt people's outlines, which lie a little outside a crisp edge. That would
swell small objects and dilute their intensities.
"""

import numpy as np

_SURE = 4.0  # The log likelihood ratio at which a pixel's own value overrules the network
_RIGHT_OF, _LEFT_OF = np.s_[1:], np.s_[:-1]


def sharpen(ids: np.ndarray, grey: np.ndarray, count: int) -> None:
    """Change ids (H, W) in place. An object's two sides are normal, as two pixels from its edge."""
    inside = ids > 0
    core = ~_grown(~inside)
    near = _grown(ids)
    far = _grown(near)
    inner, outer = core & _grown(~core), (far > 0) & (near == 0)
    (high, spread), (low, other) = (_normals(far[at], grey[at], count) for at in (inner, outer))
    slope = (high - low).clip(0) / ((spread + other) / 2 + 1e-5)
    band = (near > 0) & ~core
    owner = near[band]
    odds = slope[owner] * (grey[band] - ((high + low) / 2)[owner])
    ids[band] = np.where(abs(odds) > _SURE, odds > 0, inside[band]) * owner


def _grown(ids: np.ndarray) -> np.ndarray:
    """Each pixel that is 0 takes the greatest of its four neighbours."""
    most = ids.copy()
    for own, other in ((_RIGHT_OF, _LEFT_OF), (_LEFT_OF, _RIGHT_OF)):
        np.maximum(most[own], ids[other], out=most[own])
        np.maximum(most[:, own], ids[:, other], out=most[:, own])
    np.copyto(most, ids, where=ids != 0)
    return most


def _normals(owner: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each id's mean and variance. Too few pixels give an infinite one."""
    pixels = np.bincount(owner, minlength=count)
    mean = np.bincount(owner, values, count) / pixels.clip(1)
    squares = np.bincount(owner, np.square(values - mean[owner]), count)
    return mean, np.where(pixels > 3, squares / (pixels - 1).clip(1), np.inf)
