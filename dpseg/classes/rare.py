"""Classes for things too small to be in the sample, yet plainly unlike the rest of the picture.

A pixel is an outlier if eq. 52's new-cluster term explains it better than all the classes together.
Every photo has a few, along edges and in noise, so only solid spots of them count. Nor does the
tip of a highlight: its colour is the end of a gradient, and a distinct thing's stands alone.
"""

from dataclasses import replace

import numpy as np

from dpseg.classes.classes import Classes, Draw
from dpseg.features import FeatureMap, FeatureTable, PixelExtractor, lab_of
from dpseg.mixture.fitted import Mixture
from dpseg.sampling import thinned

# These were set by hand, so that a 16 × 16 marker in a large photo gets a class.
_SIDE = 8  # A spot holds a square of this many pixels a side, all of them outliers
_STRIDE = 2  # Squares are checked at every second pixel
_ALIKE = 12.0  # Colours this close in Lab belong to one rare class
_DISTINCT = 25.0  # A rare class is at least this far in Lab from every other class's mean


def outlier_spots(
    mixture: Mixture, tile: FeatureTable, features: np.ndarray, log_density: np.ndarray
) -> np.ndarray:
    """The features at the middle of each of the tile's solid squares of outliers."""
    none = features[:0].copy()  # A view would keep every tile's features alive.
    # The new-cluster term peaks at the data's centre, which spares most colours the comparison.
    doubtful = np.flatnonzero(log_density < mixture.log_new_term(mixture.centre[None])[0])
    found = doubtful[mixture.log_new_term(features[doubtful]) > log_density[doubtful]]
    if tile.counts[found].sum() < _SIDE**2:
        return none
    outlier = np.zeros(len(features) + 1, bool)
    outlier[found] = True
    solid = outlier[tile.index[:, ::_STRIDE, ::_STRIDE]]
    span = _SIDE // _STRIDE
    if min(solid.shape[1:]) < span:
        return none
    for axis in (1, 2):
        length = solid.shape[axis] - span + 1
        solid = np.logical_and.reduce([solid.take(range(i, i + length), axis) for i in range(span)])
    slices, rows, columns = np.nonzero(solid)
    middle = (_SIDE - _STRIDE) // 2
    index = tile.index[slices, rows * _STRIDE + middle, columns * _STRIDE + middle]
    return features[index[outlier[index]]]


def with_rare_classes(classes: Classes, outliers: np.ndarray, features: FeatureMap) -> Classes:
    """With one more class for each distinct colour among the outliers; the same if none."""
    mixture, pixel, usable = classes.mixture, features.extractor.pixel, features.picture.usable
    sets = _by_colour(outliers, mixture, pixel)
    weights, means, covariances = [], [], []
    for members, size in zip(sets, _isolated_sizes(sets, features), strict=True):
        if size:
            spread = np.atleast_2d(np.cov(members.T, bias=True))
            weights.append(size / usable)
            means.append(members.mean(axis=0))
            covariances.append((np.diag(mixture.scale**2) + size * spread) / (size + 1))  # eq. 60
    if not weights:
        return classes

    total = 1 + sum(weights)
    grown = replace(
        mixture,
        weights=np.append(mixture.weights, weights) / total,
        means=np.vstack([mixture.means, means]),
        covariances=np.concatenate([mixture.covariances, covariances]),
        new_weight=mixture.new_weight / total,
    )
    added = ((0, 0), (0, len(weights)))
    return replace(
        classes,
        mixture=grown,
        colours=np.vstack([classes.colours, pixel.to_srgb(np.array(means))]),
        rare=np.append(classes.rare, [True] * len(weights)),
        draws=tuple(Draw(draw, np.pad(overlap, added)) for draw, overlap in classes.draws),
    )


def _by_colour(outliers: np.ndarray, mixture: Mixture, pixel: PixelExtractor) -> list[np.ndarray]:
    """The outliers by colour, leaving out those that look like a class."""
    lab, known = pixel.to_lab(outliers), pixel.to_lab(mixture.means)
    left, sets = _distances(lab, known).min(axis=1) > _DISTINCT, []
    while left.any():
        # Start from the colour with the most like it, judged on a few hundred.
        some = thinned(lab[left], 256)
        seed = some[(_distances(some, some) < _ALIKE).sum(axis=1).argmax()]
        distance = _distances(lab, seed[None])[:, 0]
        sets.append(outliers[left & (distance < _ALIKE)].astype(np.float64))
        left &= distance > _DISTINCT
    return sets


def _isolated_sizes(sets: list[np.ndarray], features: FeatureMap) -> np.ndarray:
    """How many pixels have each set's colour; 0 if more have the colours around it."""
    alike, around = np.zeros((2, len(sets)), np.int64)
    if sets:
        centres = features.extractor.pixel.to_lab(np.array([one.mean(axis=0) for one in sets]))
        for tile in lab_of(features.picture).tiles():
            distances = _distances(tile.features(slice(None)), centres)
            alike += tile.counts @ (distances < _ALIKE)
            around += tile.counts @ (distances < _DISTINCT)
    return alike * (2 * alike > around)


def _distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    return np.column_stack([np.sqrt(np.square(these - other) @ np.ones(3)) for other in those])
