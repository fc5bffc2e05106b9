"""Decide whether a picture's groups are made of pixels or of regions, by its image statistics.

In a photograph one thing has many colours, and texture and colour change at every scale. A drawing
is a few colours and noise, and a micrograph is alike all over. A small network tells them apart.
It sees neither the classes nor the merge tree, so the choice does not depend on the seed.
"""

from weakref import WeakKeyDictionary

import numpy as np

from dpseg.arrays import block_sums
from dpseg.features import lab_of
from dpseg.image import Picture
from dpseg.kmeans import kmeans
from dpseg.regions.operations import blur
from dpseg.weights.dense import load_network

WEIGHTS = "pixels-or-regions"
NAMES = (
    "variance at the finest scale",
    "variance at a fine scale",
    "variance at a middle scale",
    "variance at a coarse scale",
    "variance that 3 colours leave",
    "variance that 8 colours leave",
    "steps, lower quartile",
    "steps, median",
    "steps, 98th percentile",
    "roughness of the steps",
    "spread of texture energy",
    "spread of the flattest texture energy",
    "spread of texture direction",
)
_POINTS = 256**2  # The picture is seen at so many points, or up to four times fewer.
_FEWEST = 96**2  # A smaller picture has no room for regions.
_BLANK = 0.5  # A picture with a smaller variance in Lab is blank.
_SCALES = (1.5, 4, 10)  # In hundredths of the side
_known = WeakKeyDictionary[Picture, float]()  # Both the choice and the confidence ask.


def region_odds(picture: Picture) -> float:
    """The log odds that regions suit the picture better than pixels. Bands are never a photo."""
    if picture not in _known:
        seen = None if picture.slices > 1 or picture.bands else image_statistics(picture)
        _known[picture] = -np.inf if seen is None else load_network(WEIGHTS, NAMES)(seen[None])[0]
    return float(_known[picture])


def image_statistics(picture: Picture) -> np.ndarray | None:
    """(len(NAMES),) logarithms that are free of contrast; None if there is too little to see."""
    stride = int(np.ceil(np.sqrt(picture.height * picture.width / _POINTS)))
    valid = picture.usable_in(np.s_[:, ::stride, ::stride])[0]
    even = np.s_[: valid.shape[0] // 2 * 2, : valid.shape[1] // 2 * 2]
    whole = block_sums(valid[even].astype(np.uint8), 2) == 4
    if 4 * np.count_nonzero(whole) < _FEWEST:
        return None
    points = lab_of(picture).grid(stride)[:, 0].transpose(1, 2, 0)[even]
    lab, percent = block_sums(points, 2) / 4, np.sqrt(np.count_nonzero(whole)) / 100
    weights = whole[..., None].astype(np.float32)

    def smoothed(image: np.ndarray, sigma: float) -> np.ndarray:
        """At the usable points, to which the others add nothing."""
        both = blur(np.dstack([image * weights, weights]), sigma)[whole]
        return both[:, :-1] / both[:, -1:]

    levels = [lab[whole], *(smoothed(lab, scale * percent) for scale in _SCALES)]
    total = levels[0].var(axis=0).sum()
    if total < _BLANK:
        return None
    variances = [_mean_square(levels[i] - levels[i + 1]) for i in range(3)]
    variances.append(levels[3].var(axis=0).sum())
    calm = smoothed(lab, 0.6)[::3]
    variances += [_left_by_kmeans(calm, count) for count in (3, 8)]
    steps = np.square(levels[0] - smoothed(lab, 1)).sum(axis=1)
    variances += list(np.quantile(steps, [0.25, 0.5, 0.98]))

    differences = np.abs(_differences(points[..., 0]))
    roughness = _mean_square(differences[whole]) / (steps.mean() + 1e-4 * total)
    floor = 0.01 * np.sqrt(total)
    energy = np.log(smoothed(differences, 4 * percent) + floor)
    flattest = np.log(floor) - np.log(smoothed(floor / (differences + floor), 4 * percent))
    strength = energy.mean(axis=1, keepdims=True)
    spreads = [strength.var(), flattest.mean(axis=1).var(), (energy - strength).var(axis=0).sum()]
    return np.log(np.array([*np.divide(variances, total), roughness, *spreads]) + 1e-4)


def _differences(image: np.ndarray) -> np.ndarray:
    """(h / 2, w / 2, 4) across, down and along the two diagonals of each block."""
    a, b, c, d = (image[y::2, x::2] for y in (0, 1) for x in (0, 1))
    return np.dstack([(a - b + c - d) / 2, (a + b - c - d) / 2, a - d, b - c])


def _mean_square(vectors: np.ndarray) -> float:
    return float(np.square(vectors).sum() / len(vectors))


def _left_by_kmeans(colours: np.ndarray, count: int) -> float:
    """The mean squared error of so many colours. They start evenly spread over the lightness."""
    rising = np.argsort(colours[:, 0])[::4]
    starts = rising[(2 * np.arange(count) + 1) * len(rising) // (2 * count)]
    labels = kmeans(colours, np.append(starts, rising), count, 8)
    sums = np.column_stack([np.bincount(labels, column, count) for column in colours.T])
    return _mean_square(
        colours - (sums / np.bincount(labels, None, count).clip(1)[:, None])[labels]
    )
