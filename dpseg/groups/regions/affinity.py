"""The log odds that two regions of a picture are of one kind, from a small network.

These are the pairwise potentials of the partition's Markov random field. They bring in what has a
meaning only within one picture: the merge tree, the edge network's outputs, and the layout.
"""

import numpy as np

from dpseg.arrays import squared_distances
from dpseg.groups.regions import tuned
from dpseg.regions import Hierarchy, pool
from dpseg.regions.operations import neighbours
from dpseg.weights.dense import load_network

WEIGHTS = "region-pairs"
_SPACES = ("descriptors", "embedding", "chromaticity", "lightness", "texture", "probed tokens")
_OWN = ("saliency", "log share", "contact with the frame")
_HEIGHT = "height at which the tree joins them"
NAMES = (
    *(f"{how} in {space}" for space in _SPACES for how in ("distance", "relative distance")),
    *(f"{end} {name}" for name in _OWN for end in ("lesser", "greater")),
    "distance over that to the nearest",
    _HEIGHT,
    "common border",
    "described by tokens",
    "described by texture",
)
_HEIGHTS = (-1.0, 4.0)  # The tree's heights are held within these.
_NEUTRAL = 1.15  # Stands for the height between parts that a mask divides


def kinship(features: np.ndarray, constants: tuned.Constants) -> np.ndarray:
    """(n, n) log odds, from `pair_features`."""
    odds = load_network(WEIGHTS, NAMES)(features).astype(float) + constants.offset
    odds += constants.figure * features[..., NAMES.index("lesser saliency")]
    return odds + constants.height * features[..., NAMES.index(_HEIGHT)]


def pair_features(
    hierarchy: Hierarchy, regions: np.ndarray, points: np.ndarray, constants: tuned.Constants
) -> np.ndarray:
    """(n, n, len(NAMES)), for a cut (h, w) with ids from 1, whose regions lie at these `points`."""
    maps, coarse = hierarchy.maps, regions - 1
    areas = np.bincount(regions.ravel())[1:]
    shares = areas / areas.sum()
    outputs = [maps.embedding, maps.saliency[..., None]]
    outputs.append(0 * outputs[1] if maps.tokens is None else maps.tokens)
    ends = np.cumsum([output.shape[2] for output in outputs[:2]])
    embedding, saliency, tokens = np.hsplit(pool(coarse, np.dstack(outputs)), ends)
    lab, texture = np.hsplit(pool(coarse, np.dstack([maps.lab[::2, ::2], maps.texture])), [3])
    chromaticity = 70 * lab[:, 1:] / (lab[:, :1] + 16)  # a* and b* as in an even light

    columns = []
    for space in (points, embedding, chromaticity, lab[:, :1], texture, tokens):
        squares = squared_distances(space.astype(float))
        columns += [np.sqrt(squares), np.sqrt(squares / (shares @ squares @ shares + 1e-3))]
    frame = np.concatenate([regions[0], regions[-1], regions[:, 0], regions[:, -1]])
    contact = np.sqrt(np.bincount(frame, minlength=len(areas) + 1)[1:] / len(frame))
    for own in (saliency[:, 0], np.log(shares), contact):
        columns += [np.minimum.outer(own, own), np.maximum.outer(own, own)]
    nearest = np.sort(columns[0], axis=1)[:, min(1, len(areas) - 1)]
    columns.append(np.log((columns[0] + 0.02) / (shares @ nearest + 0.02)))
    columns += [_heights(hierarchy, regions), np.sqrt(_borders(regions))]
    columns += [np.full_like(columns[0], flag) for flag in (constants.tokens, constants.pooled)]
    return np.dstack(columns)


def _heights(hierarchy: Hierarchy, regions: np.ndarray) -> np.ndarray:
    """(n, n) where the tree joins each pair."""
    tree, count = hierarchy.tree, int(regions.max())
    region_of, made = np.zeros(tree.size + 1, np.intp), tree.size - count
    region_of[tree.superpixels] = regions - 1
    cluster, heights = np.arange(count), np.full((count, count), _NEUTRAL)
    remaining = region_of[tree.merges[made:]], tree.heights[made:].clip(*_HEIGHTS)
    for pair, level in zip(*remaining, strict=True):
        one, other = cluster == cluster[pair, None]
        heights[np.ix_(one, other)] = heights[np.ix_(other, one)] = level
        cluster[other] = cluster[pair[0]]
    return heights


def _borders(regions: np.ndarray) -> np.ndarray:
    """(n, n) each pair's common border, as a share of the shorter of their two outlines."""
    size, (first, second) = int(regions.max()) + 1, neighbours(regions)
    apart = first != second
    lengths = np.bincount(first[apart] * size + second[apart], minlength=size**2).reshape(size, -1)
    lengths = (lengths + lengths.T)[1:, 1:]
    outlines = lengths.sum(axis=1).clip(1)
    return lengths / np.minimum.outer(outlines, outlines)
