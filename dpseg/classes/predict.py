"""Give every pixel its most probable class, and the posterior's confidence in it."""

from dataclasses import dataclass, replace

import numpy as np

from dpseg.arrays import id_type, look_up
from dpseg.classes.classes import Classes
from dpseg.classes.rare import outlier_spots
from dpseg.features import FeatureMap, FeatureTable
from dpseg.runtime.cores import each

_ENTRIES_A_TASK = 1 << 16  # Of a tile's table, for one thread at a time
# Where values seldom repeat, a large picture's confidence is averaged over fewer draws.
_PIXELS_FOR_ALL_DRAWS = 8_000_000
_LEAST_DRAWS = 4  # But never over fewer than these


@dataclass(frozen=True, eq=False)
class Labelling:
    labels: np.ndarray  # (slices, H, W) class ids; 0 where a pixel is not usable
    confidence: np.ndarray  # (slices, H, W) uint8; 255 is certain
    counts: np.ndarray  # (classes,) pixels
    sums: np.ndarray  # (classes, D) of the pixels' features
    outliers: np.ndarray  # (n, D) features of the spots that no class explains, if sought


def predict(
    features: FeatureMap, classes: Classes, threads: int = 1, *, seek_outliers: bool = False
) -> Labelling:
    """Put each pixel in its most probable class."""
    if not features.repeats:
        pixels = features.picture.usable
        stride = min(pixels // _PIXELS_FOR_ALL_DRAWS, len(classes.draws) // _LEAST_DRAWS)
        classes = replace(classes, draws=classes.draws[:: max(1, stride)])
    shape, k = features.shape, classes.mixture.k
    labels, confidence = np.empty(shape, id_type(k)), np.empty(shape, np.uint8)
    counts, sums = np.zeros(k, np.int64), np.zeros((k, features.dimensions))
    outliers = [np.empty((0, features.dimensions), np.float32)]
    for tile in features.tiles():
        if not len(tile.counts):
            labels[tile.where] = confidence[tile.where] = 0
            continue
        values, best, density, sure = _classify(tile, classes, threads)
        look_up(np.append(best + 1, 0).astype(labels.dtype), tile.index, labels[tile.where])
        look_up(np.append(sure * 255 + 0.5, 0).astype(np.uint8), tile.index, confidence[tile.where])
        tile_counts, tile_sums = totals(best, values, k, tile.counts)
        counts += tile_counts
        sums += tile_sums
        if seek_outliers:
            outliers.append(outlier_spots(classes.mixture, tile, values, density))
    return Labelling(labels, confidence, counts, sums, np.concatenate(outliers))


def _classify(tile: FeatureTable, classes: Classes, threads: int) -> list[np.ndarray]:
    """The features, class, log density and confidence of each entry of the tile's table."""

    def classify(first: int) -> tuple[np.ndarray, ...]:
        values = tile.features(slice(first, first + _ENTRIES_A_TASK))
        best, density = classes.mixture.classify(values)
        return values, best, density, classes.confidence(values, best)

    parts = each(classify, range(0, len(tile.counts), _ENTRIES_A_TASK), threads)
    return [np.concatenate(columns) for columns in zip(*parts, strict=True)]


def totals(
    labels: np.ndarray, values: np.ndarray, k: int, repeats: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The number of pixels with each of k labels from 0, and the sum of their values."""
    weights = np.broadcast_to(repeats, len(labels))
    sums = [np.bincount(labels, column * weights, k) for column in values.T]
    return np.bincount(labels, weights, k).astype(np.int64), np.column_stack(sums)
