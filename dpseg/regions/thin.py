"""Detect thin structures at full size (letters, wires, stems) by background subtraction.

The picture is sampled on a grid about as fine as the working size, in whose steps lengths are
given. Only the squares of that grid that hold a colour far from the background's are read in full.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpseg.arrays import strips
from dpseg.regions import tuned
from dpseg.regions.backgrounds import Background, distance, find_backgrounds
from dpseg.regions.operations import components, dilated
from dpseg.regions.scale import pixel_scale


@dataclass(frozen=True, eq=False)
class ThinStructures:
    """The pixels of all thin structures, and for each the number of its structure, from 0."""

    y: np.ndarray
    x: np.ndarray
    label: np.ndarray

    def __len__(self) -> int:
        return int(self.label.max(initial=-1)) + 1


def find_thin_structures(rgb: np.ndarray, valid: np.ndarray | None) -> ThinStructures:
    """The 4-connected thin structures of an (H, W, 3) uint8 picture."""
    grid = _Grid(rgb, valid)
    pixels, structure = np.empty((2, 0), np.int64)
    for background in find_backgrounds(grid.samples, grid.usable):
        found, number = _Search(background, grid).structures()
        fresh = np.bincount(number, np.isin(found, pixels, kind="sort"))[number] == 0
        pixels = np.append(pixels, found[fresh])
        structure = np.append(structure, number[fresh] + structure.max(initial=-1) + 1)
    y, x = np.divmod(pixels, rgb.shape[1])
    return ThinStructures(y, x, np.unique(structure, return_inverse=True)[1])


class _Grid:
    """A picture cut into squares of `step` pixels, with the first pixel of each as its sample."""

    def __init__(self, rgb: np.ndarray, valid: np.ndarray | None) -> None:
        self.rgb = np.ascontiguousarray(rgb)
        self.valid = np.broadcast_to(True, rgb.shape[:2]) if valid is None else valid
        self.masked = valid is not None
        self.step = step = max(round(pixel_scale(self.valid.size)), 1)
        self.samples = rgb[::step, ::step].transpose(2, 0, 1).astype(np.int16, order="C")
        self.usable = self.valid[::step, ::step]

    @cached_property
    def extremes(self) -> list[np.ndarray]:
        """Each square's lowest and highest level in each channel, as (3, h, w)."""
        found = []
        for extreme in (np.minimum, np.maximum):
            columns = _folded(self.rgb, self.step, extreme).transpose(1, 2, 0).copy()
            squares = _folded(columns, self.step, extreme)
            found.append(squares.transpose(1, 2, 0).astype(np.int16, order="C"))
        return found

    def pixels_in(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(n, step²) the flat indices of the pixels of these squares, and which are usable."""
        height, width = self.valid.shape
        y = rows[:, None, None] * self.step + np.arange(self.step)[:, None]
        x = columns[:, None, None] * self.step + np.arange(self.step)
        inside, y, x = (y < height) & (x < width), y.clip(0, height - 1), x.clip(0, width - 1)
        if self.masked:
            inside &= self.valid[y, x]
        return (y * width + x).reshape(-1, self.step**2), inside.reshape(-1, self.step**2)

    def colours_at(self, pixels: np.ndarray) -> np.ndarray:
        """(3, ...) int16."""
        colours = self.rgb.reshape(-1, 3).take(pixels, axis=0)
        return np.moveaxis(colours, -1, 0).astype(np.int16, order="C")


class _Search:
    """The search on one background. Maps cover its box; pixels are sorted flat indices."""

    def __init__(self, background: Background, grid: _Grid) -> None:
        self.background, self.grid, self.width = background, grid, grid.rgb.shape[1]
        self.limit = np.maximum(tuned.INK_SPREADS * background.spread, tuned.LEAST_INK)
        self.sampled = distance(grid.samples[:, *background.box], background.colour)
        self.sampled *= grid.usable[background.box]
        bare = background.known & (self.sampled <= self.limit)
        self.bodies = dilated(~dilated(bare, tuned.THICK), tuned.THICK + 1) | ~background.known

    def structures(self) -> tuple[np.ndarray, np.ndarray]:
        """The pixels of the structures, and the number of each one's structure."""
        pixels = _bridged(self._strokes(self._ink()), self.grid.valid)
        structure = _components(pixels, self.width, corners=False)
        y, x = np.divmod(pixels, self.width)
        length = np.hypot(_extent(structure, y), _extent(structure, x)) / self.grid.step
        clarity = _mean(structure, self._contrast(pixels)) / self._clutter(pixels, structure)
        kept = (
            (length >= tuned.LEAST_LENGTH)
            & (length >= tuned.SLENDER * self._contact(pixels, structure))
            & (clarity >= np.interp(length, *tuned.CLARITY))
            & (_mean(structure, self._by_frame(y, x)) < 0.8)
        )[structure]
        return pixels[kept], structure[kept]

    def _ink(self) -> np.ndarray:
        """The pixels outside bodies that are far from the background's colour."""
        box, colour = self.background.box, self.background.colour
        low, high = (extreme[:, *box] for extreme in self.grid.extremes)
        farthest = distance(np.where(colour - low > high - colour, low, high), colour)
        rows, columns = np.nonzero(self._near_distinct(farthest))
        found = [np.empty(0, np.int64)]
        for part in strips((len(rows), self.grid.step**2)):
            y, x = rows[part], columns[part]
            pixels, usable = self.grid.pixels_in(y + box[0].start, x + box[1].start)
            contrast = distance(self.grid.colours_at(pixels), colour[:, y, x, None])
            found.append(pixels[usable & (contrast > self.limit[y, x, None])])
        return np.sort(np.concatenate(found))

    def _near_distinct(self, farthest: np.ndarray) -> np.ndarray:
        """The squares that may hold ink, but for clusters too faint to hold a stroke."""
        inked = (farthest > self.limit) & ~self.bodies
        squares = np.flatnonzero(inked)
        cluster = _components(squares, inked.shape[1], corners=True)
        strongest = np.zeros(len(squares))
        np.maximum.at(strongest, cluster, farthest.ravel()[squares].astype(float))
        distinct = strongest[cluster] > tuned.DISTINCT * self.limit.ravel()[squares]
        inked.flat[squares] = np.bincount(cluster, distinct)[cluster] > 0
        return inked

    def _strokes(self, ink: np.ndarray) -> np.ndarray:
        """Blur and ringing widen a stroke. Its true edge is where half of its contrast is left."""
        blot, contrast = _components(ink, self.width, corners=True), self._contrast(ink)
        cubes = contrast * contrast * contrast
        full = (np.bincount(blot, cubes * contrast) / np.bincount(blot, cubes))[blot]
        return ink[(contrast > full / 2) & (full > tuned.DISTINCT * self.limit[self._squares(ink)])]

    def _contact(self, pixels: np.ndarray, structure: np.ndarray) -> np.ndarray:
        """How wide each structure is where it meets bodies."""
        beyond = np.ones(self.grid.usable.shape, bool)
        beyond[self.background.box] = self.bodies
        touching = dilated(beyond, 1)[self.background.box][self._squares(pixels)]
        return np.bincount(structure, touching) / self.grid.step**2

    def _clutter(self, pixels: np.ndarray, structure: np.ndarray) -> np.ndarray:
        """How uneven the background is near each structure.

        Uneven surroundings suggest a ripple in a texture, and not a thin object.
        """
        rows, columns = self._squares(pixels)
        inked = np.zeros_like(self.bodies)
        inked[rows, columns] = True
        clear = np.pad(~(dilated(inked, 2) | self.bodies), tuned.CLUTTER_REACH)
        squares = np.pad(self.sampled**2, tuned.CLUTTER_REACH) * clear
        offsets = [
            (dy * tuned.CLUTTER_REACH, dx * tuned.CLUTTER_REACH)
            for dy in range(3)
            for dx in range(3)
        ]
        total, count = (
            np.bincount(structure, sum(image[rows + dy, columns + dx] for dy, dx in offsets))
            for image in (squares, clear)
        )
        return np.sqrt((total + tuned.LEAST_INK**2) / (count + 1) + 4)

    def _by_frame(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Whether pixels lie along the frame, where scans often have a dark line."""
        height, width = self.grid.valid.shape
        return (
            np.minimum.reduce([y, x, height - 1 - y, width - 1 - x]) < tuned.THICK * self.grid.step
        )

    def _contrast(self, pixels: np.ndarray) -> np.ndarray:
        colours = self.grid.colours_at(pixels)
        return distance(colours, self.background.colour[:, *self._squares(pixels)])

    def _squares(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (y, x), (rows, columns) = np.divmod(pixels, self.width), self.background.box
        return y // self.grid.step - rows.start, x // self.grid.step - columns.start


def _folded(image: np.ndarray, step: int, extreme: np.ufunc) -> np.ndarray:
    """The extreme of every `step` rows. This is many times quicker than `reduceat`."""
    folded = image[::step].copy()
    for offset in range(1, step):
        rows = image[offset::step]
        extreme(folded[: len(rows)], rows, out=folded[: len(rows)])
    return folded


def _mean(structure: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(structure, values) / np.bincount(structure)


def _find(pixels: np.ndarray, width: int, dy: int, dx: int) -> np.ndarray:
    """Where among the sorted flat indices each one's neighbour at (dy, dx) is, or −1."""
    wanted, column = pixels + dy * width + dx, pixels % width + dx
    at = np.searchsorted(pixels, wanted).clip(0, len(pixels) - 1)
    return np.where((pixels[at] == wanted) & (column >= 0) & (column < width), at, -1)


def _components(pixels: np.ndarray, width: int, corners: bool) -> np.ndarray:
    """Number the connected components of sorted flat indices, by linking their horizontal runs."""
    begins = np.flatnonzero((np.diff(pixels, prepend=-2) != 1) | (pixels % width == 0))
    length = np.diff(begins, append=len(pixels))
    start, last = pixels[begins], pixels[begins] + length - 1
    below = (start // width + 1) * width
    first = np.searchsorted(last, np.maximum(start + width - corners, below))
    end = np.searchsorted(start, np.minimum(last + width + corners + 1, below + width))
    count = end - first
    upper = np.arange(len(start)).repeat(count)
    lower = np.arange(len(upper)) + (end - np.cumsum(count)).repeat(count)
    return components(len(start), upper, lower).repeat(length)


def _bridged(pixels: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """With a pixel added wherever two meet only at a corner, as along a slanting hairline."""
    width = valid.shape[1]
    bare = [
        (_find(pixels, width, 1, dx) >= 0) & (_find(pixels, width, 0, dx) < 0) for dx in (1, -1)
    ]
    below = pixels[(bare[0] | bare[1]) & (_find(pixels, width, 1, 0) < 0)] + width
    return np.sort(np.append(pixels, below[valid[np.divmod(below, width)]]))


def _extent(structure: np.ndarray, along: np.ndarray) -> np.ndarray:
    count = structure.max(initial=-1) + 1
    low, high = np.full(count, along.max(initial=0)), np.zeros(count, np.int64)
    np.minimum.at(low, structure, along)
    np.maximum.at(high, structure, along)
    return high - low + 1
