"""A slice's pixels as the marks see them: colours or bands, and a codebook of those."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dpseg.groups.marks import kernels
from dpseg.image import Picture, to_features
from dpseg.regions.maps import CHROMA_DOUBLED

DEPTH = 10  # Of the k-d tree, whose leaves are the codewords
CODEWORDS = 1 << DEPTH
MOST_BANDS = 24  # Beyond this, neighbouring bands are averaged.


def colours_of(picture: Picture, samples: np.ndarray) -> np.ndarray:
    """(..., D) float32: CIELAB or the bands themselves, on a scale that no picture changes."""
    flat = samples.reshape(-1, samples.shape[-1])
    if not picture.bands:
        colours = to_features(picture, flat, "lab", dimensions=3) * CHROMA_DOUBLED
    elif (bands := flat.shape[1]) > MOST_BANDS:
        edges = np.linspace(0, bands, MOST_BANDS + 1).astype(int)
        colours = np.add.reduceat(flat, edges[:-1], axis=1, dtype=np.float32) / np.diff(edges)
    else:
        colours = flat
    return colours.astype(np.float32, copy=False).reshape(*samples.shape[:-1], colours.shape[1])


def on_grid(picture: Picture, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(2, rows, columns, D) the colours of one slice, as they are and smoothed over 3 × 3 pixels.

    Only usable pixels take part in the smoothing. The others have the colour 0.
    """
    needed, taps = [], []
    for wanted, size in zip((rows, columns), picture.shape[1:], strict=True):
        around = (wanted + np.array([[-1], [0], [1]])).clip(0, size - 1)
        distinct, index = np.unique(around, return_inverse=True)
        needed.append(distinct)
        taps.append(index.reshape(3, -1))

    def smoothed(image: np.ndarray) -> np.ndarray:
        for axis, (before, at, after) in enumerate(taps):
            image = image.take(before, axis) + 2 * image.take(at, axis) + image.take(after, axis)
        return image / 16

    colours = colours_of(picture, picture.samples[0][needed[0]].take(needed[1], axis=1))
    if picture.valid is None:
        smooth = smoothed(colours)
    else:
        usable = picture.valid[0][np.ix_(*needed)][..., None].astype(np.float32)
        colours = colours * usable
        smooth = smoothed(colours) / smoothed(usable).clip(1e-6)
    return np.stack([colours[taps[0][1]].take(taps[1][1], axis=1), smooth])


@dataclass(frozen=True, eq=False)
class Codebook:
    """A k-d tree of a picture's colours, so that a model is worked out once for each leaf.

    Each node is cut at its mean along its widest principal axis, which soon isolates rare colours.
    """

    centre: np.ndarray  # (D,)
    rotation: np.ndarray  # (D, D)
    axes: np.ndarray  # (CODEWORDS,) of the nodes, from 1
    cuts: np.ndarray
    colours: np.ndarray  # (CODEWORDS, D) each leaf's mean

    @classmethod
    def of(cls, colours: np.ndarray, scale: np.ndarray) -> Self:
        """Fit to colours (n, D), whose channels are compared in units of `scale`."""
        centre = colours.mean(axis=0, dtype=float).astype(np.float32)
        standard = (colours - centre) / scale
        rotation = (np.linalg.eigh(standard.T @ standard)[1] / scale[:, None]).astype(np.float32)
        rotation = np.ascontiguousarray(rotation[:, ::-1][:, :DEPTH])
        planes = np.ascontiguousarray(((colours - centre) @ rotation).T, float)
        axes, cuts = np.zeros(CODEWORDS, np.int64), np.zeros(CODEWORDS, np.float32)
        node, each = np.zeros(len(colours), np.intp), np.arange(len(colours))
        for count in 1 << np.arange(DEPTH):
            sizes = np.bincount(node, minlength=count).clip(1)
            means = np.array([np.bincount(node, plane, count) for plane in planes]) / sizes
            squares = np.array([np.bincount(node, plane**2, count) for plane in planes]) / sizes
            widest = (squares - means**2).argmax(axis=0)
            middle = means[widest, np.arange(count)] + 1e-3  # Rounding must not split one colour.
            axes[count : 2 * count], cuts[count : 2 * count] = widest, middle
            node = 2 * node + (planes[widest[node], each] > middle[node])
        sizes = np.bincount(node, minlength=CODEWORDS)
        sums = np.column_stack([np.bincount(node, channel, CODEWORDS) for channel in colours.T])
        # An empty leaf hangs from a node of one colour, which is that of the leaf before it.
        filled = np.maximum.accumulate(np.where(sizes > 0, np.arange(CODEWORDS), 0))
        means = sums[filled] / sizes[filled, None].clip(1)
        return cls(centre, rotation, axes, cuts, means.astype(np.float32))

    def codewords(self, colours: np.ndarray) -> np.ndarray:
        """(...) uint16, of colours (..., D)."""
        points = (colours.reshape(-1, len(self.centre)) - self.centre) @ self.rotation
        leaves = np.empty(len(points), np.uint16)
        kernels.descend(points, self.axes, self.cuts, leaves)
        return leaves.reshape(colours.shape[:-1])
