"""Give every pixel its class: each distinct colour of a tile is worked out once."""

from dataclasses import dataclass, replace

import numpy as np

from dpseg.arrays import id_type, strips
from dpseg.classes.model import Model
from dpseg.classes.rare import alien_spots
from dpseg.image import Picture, Tile, tiles
from dpseg.runtime.cores import each

_COLOURS_A_TASK = 1 << 16
# Bands seldom repeat a value, so a large scene's confidence is averaged over fewer draws.
_PIXELS_FOR_ALL_DRAWS = 8_000_000
_LEAST_DRAWS = 4


@dataclass(frozen=True, eq=False)
class Labelling:
    labels: np.ndarray  # (H, W) class ids; 0 where a pixel is not usable
    confidence: np.ndarray  # (H, W) uint8; 255 is certain
    counts: np.ndarray  # (classes,) pixels
    sums: np.ndarray  # (classes, D) of the pixels' features
    aliens: np.ndarray  # (n, D) features of the spots that no class explains, if sought


def label(
    picture: Picture, model: Model, threads: int = 1, *, seek_aliens: bool = False
) -> Labelling:
    """Put each pixel in its most probable class."""
    if picture.bands:
        stride = min(picture.usable // _PIXELS_FOR_ALL_DRAWS, len(model.draws) // _LEAST_DRAWS)
        model = replace(model, draws=model.draws[:: max(1, stride)])
    shape, classes = (picture.height, picture.width), model.mixture.k
    labels, confidence = np.empty(shape, id_type(classes)), np.empty(shape, np.uint8)
    counts, sums = np.zeros(classes, np.int64), np.zeros((classes, model.dimensions))
    aliens = [np.empty((0, model.dimensions), np.float32)]
    for tile in tiles(picture):
        if not len(tile.colours):
            labels[tile.rows] = confidence[tile.rows] = 0
            continue
        features, best, density, sure = _judge(picture, model, tile, threads)
        look_up(np.append(best + 1, 0).astype(labels.dtype), tile.index, labels[tile.rows])
        look_up(np.append(sure * 255 + 0.5, 0).astype(np.uint8), tile.index, confidence[tile.rows])
        tile_counts, tile_sums = tally(best, features, classes, tile.counts)
        counts += tile_counts
        sums += tile_sums
        if seek_aliens:
            aliens.append(alien_spots(model.mixture, tile, features, density))
    return Labelling(labels, confidence, counts, sums, np.concatenate(aliens))


def _judge(picture: Picture, model: Model, tile: Tile, threads: int) -> list[np.ndarray]:
    """The features, class, log density and confidence of each of the tile's colours."""

    def judge(first: int) -> tuple[np.ndarray, ...]:
        colours = tile.colours[first : first + _COLOURS_A_TASK]
        features = model.features(picture, colours)
        best, density = model.mixture.classify(features)
        return features, best, density, model.confidence(features, best)

    parts = each(judge, range(0, len(tile.colours), _COLOURS_A_TASK), threads)
    return [np.concatenate(columns) for columns in zip(*parts, strict=True)]


def tally(
    classes: np.ndarray, features: np.ndarray, count: int, repeats: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each class's number of pixels, and the sum of their features."""
    sums = [np.bincount(classes, column * repeats, count) for column in features.T]
    return np.bincount(classes, repeats, count).astype(np.int64), np.column_stack(sums)


def look_up(table: np.ndarray, index: np.ndarray, out: np.ndarray) -> np.ndarray:
    """out[:] = table[index], in strips, since numpy first widens an index to eight bytes."""
    for rows in strips(index.shape, 1 << 16):
        table.take(index[rows], axis=0, out=out[rows], mode="wrap")
    return out


def paint(labels: np.ndarray, colours: np.ndarray, transparent: bool) -> np.ndarray:
    """Ids from 1 in their colours. With `transparent`, RGBA in which id 0 is clear."""
    table = np.zeros((len(colours) + 1, 4 if transparent else 3), np.uint8)
    table[1:, :3], table[1:, 3:] = colours, 255
    return look_up(table, labels, np.empty((*labels.shape, table.shape[1]), np.uint8))
