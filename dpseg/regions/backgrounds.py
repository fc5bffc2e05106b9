"""Find uniform backgrounds, such as sky or paper: wide areas whose colour changes only slowly."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dpseg.regions import tuned
from dpseg.regions.operations import components

TILE = 8  # Backgrounds are made of squares of this many samples a side.


@dataclass(frozen=True, eq=False)
class Background:
    """Maps over the samples in `box`."""

    box: tuple[slice, slice]
    known: np.ndarray  # Where the background lies, or is within reach
    colour: np.ndarray  # (3, h, w) int16
    spread: np.ndarray


def find_backgrounds(samples: np.ndarray, valid: np.ndarray) -> Iterator[Background]:
    """The backgrounds among (3, h, w) int16 samples of a picture, largest first."""
    tiles, usable = _tiles(samples), _tiles(valid).min(axis=-1)
    colour = np.sort(tiles, axis=-1)[..., TILE**2 // 2]
    distances = np.sort(distance(tiles, colour[..., None]), axis=-1)
    spread = distances[..., 3 * TILE**2 // 4]
    plain = usable & (spread < tuned.PLAIN_SPREAD)
    background = _linked(colour, plain, usable)
    sizes = np.bincount(background[plain])
    for number in np.argsort(-sizes, kind="stable"):
        if sizes[number] < max(tuned.BACKGROUND_SHARE * plain.size, tuned.BACKGROUND_TILES):
            break
        source = _extended(plain & (background == number), usable)
        rows, columns = (np.flatnonzero((source >= 0).any(axis=axis)) for axis in (1, 0))
        top, left = rows[0], columns[0]
        source = source[top : rows[-1] + 1, left : columns[-1] + 1]
        box = np.s_[TILE * top : TILE * (rows[-1] + 1), TILE * left : TILE * (columns[-1] + 1)]
        height, width = valid[box].shape
        maps = source >= 0, colour.reshape(3, -1)[:, source], spread.ravel()[source]
        yield Background(
            box, *(m.repeat(TILE, -1).repeat(TILE, -2)[..., :height, :width] for m in maps)
        )


def distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between int16 colours whose channels lie along the first axis."""
    squares = np.square(first - second, dtype=np.float32)
    return np.sqrt(squares[0] + squares[1] + squares[2])


def _tiles(image: np.ndarray) -> np.ndarray:
    """(..., h / TILE, w / TILE, TILE²) from (..., h, w)."""
    *channels, height, width = image.shape
    margins = [(0, 0)] * len(channels) + [(0, -height % TILE), (0, -width % TILE)]
    rows, columns = -(-height // TILE), -(-width // TILE)
    split = np.pad(image, margins, mode="symmetric").reshape(*channels, rows, TILE, columns, TILE)
    return split.swapaxes(-3, -2).reshape(*channels, rows, columns, TILE**2)


def _linked(colour: np.ndarray, plain: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Number the sets of plain tiles of like colour, which may reach over a line but no mask."""
    tile, first, second = np.arange(plain.size).reshape(plain.shape), [], []
    colour, plain, usable = colour.reshape(3, -1), plain.ravel(), usable.ravel()
    for grid in (tile, tile.T):
        clear = plain[grid]
        for gap in range(1, tuned.BACKGROUND_REACH + 1):
            a, b = grid[:-gap], grid[gap:]
            clear = clear[: len(a)] & usable[b]
            alike = clear & plain[b] & (distance(colour[:, a], colour[:, b]) < tuned.DRIFT)
            first.append(a[alike])
            second.append(b[alike])
    return components(tile.size, np.concatenate(first), np.concatenate(second)).reshape(tile.shape)


def _extended(inside: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """For each tile within reach of a background, the flat index of a near one inside; else −1."""
    source = np.where(inside, np.arange(inside.size).reshape(inside.shape), -1)
    for _ in range(tuned.BACKGROUND_REACH):
        given = np.pad(np.where(usable, source, -1), 1, constant_values=-1)
        for beside in (given[:-2, 1:-1], given[2:, 1:-1], given[1:-1, :-2], given[1:-1, 2:]):
            source = np.where(source < 0, beside, source)
    return source
