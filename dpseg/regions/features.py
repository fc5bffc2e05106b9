"""The merge classifiers' features: what they see of each border and the two regions beside it.

Every feature is free of the picture's size. Most are logarithms of a distance, plus a little for
the distance that noise alone would give.
"""

import numpy as np

from dpseg.regions import tuned
from dpseg.regions.codebooks import CODEBOOKS
from dpseg.regions.graph import RegionGraph
from dpseg.regions.operations import distances, sum_by

SMALL_MERGE = 0.002  # Below this `ward_factor`, the colour histograms count once more.


def both(*names: str) -> list[str]:
    """The names of features that each side of a border has."""
    return [f"{name} of the {side}" for name in names for side in ("smaller", "larger")]


FINE_INPUTS: tuple[str, ...] = (
    *both("area", "perimeter", "frame contact", "lightness variance", "chroma variance"),
    *both("inner edges", "border's share"),
    "length",
    *("edge", "edge above low", "edge above middle", "edge above high"),
    *(f"{blur} {of} contrast" for blur in ("fine", "middle", "broad") for of in ("L", "ab")),
    *(f"{name} gap" for name in ("lightness", "chroma", "chromaticity", "texture", "embedding")),
    *("broad edge", "broad edge above middle"),
    *both("saliency"),
    "saliency gap",
)
COARSE_INPUTS: tuple[str, ...] = (
    *FINE_INPUTS,
    *(f"histogram gap in {name}" for name in CODEBOOKS),
    *both("texture variance", "embedding variance"),
    *("diffusion distance", "diffusion distance along the border"),
    *("straightness", "thickness", "levelness"),
    *both("outer edges"),
    *("all inner edges", "all borders' edges"),
    *("surroundings gap", *both("surroundings' likeness to the other", "likest neighbour")),
    *both("colour rarity", "top and side contact", "geodesic saliency"),
    "geodesic saliency gap",
    "histogram gap in colours, of a small merge",
)


def fine_features(graph: RegionGraph) -> np.ndarray:
    """(borders, features) sizes, edges, contrasts, and differences in colour and texture."""
    regions, length = graph.regions, graph.borders.size
    side = graph.pixels**0.5
    lab, variance = colour_moments(graph)
    frame = regions["frame"][:, 0]
    each_region = [
        np.log(regions.size / graph.pixels),
        np.log(graph.perimeter / side),
        np.sqrt(frame / (frame + graph.perimeter)),
        np.log(variance[:, 0] + 1),
        np.log(variance[:, 1] + variance[:, 2] + 0.5),
        regions.mean("edge")[:, 0],
    ]
    return _columns(
        [
            *(values[region] for values in each_region for region in graph.sides),
            *(length / graph.perimeter[region] for region in graph.sides),
            np.log(length / side),
            graph.borders.mean("edge"),
            graph.borders.mean("contrast"),
            np.log(gap(graph, lab[:, :1]) + 1),
            np.log(gap(graph, lab[:, 1:]) + 1),
            np.log(gap(graph, lab[:, 1:] / (lab[:, :1].clip(0) + 16)) + 0.01),  # Blind to shade.
            np.log(gap(graph, regions.mean("texture")) + 0.05),
            np.log(gap(graph, regions.mean("embedding")) + 0.05),
            graph.borders.mean("broad_edge"),
            *(regions.mean("saliency")[side] for side in graph.sides),
            gap(graph, regions.mean("saliency")),
        ]
    )


def coarse_features(graph: RegionGraph) -> np.ndarray:
    """(borders, features) the fine ones, then histograms, shape and context."""
    return _columns(
        [
            fine_features(graph),
            *(_histogram_gap(graph, name) for name in CODEBOOKS),
            *(
                log_variance(graph, name)[side]
                for name in ("texture", "embedding")
                for side in graph.sides
            ),
            np.log(gap(graph, graph.regions.mean("diffusion")) + 0.03),
            graph.borders.mean("diffusion"),
            *_shape(graph),
            *_outlines(graph),
            *_context(graph),
            *_frame_distance(graph),
            np.maximum(1 - graph.ward_factor / SMALL_MERGE, 0)
            * (_histogram_gap(graph, "colours") + 0.7),
        ]
    )


def _frame_distance(graph: RegionGraph) -> list[np.ndarray]:
    """How each side lies towards the top and the sides of the frame, where background lies."""
    regions = graph.regions
    contact, geodesic = (regions["frame"] - regions["floor"])[:, 0], regions.mean("geodesic")
    framed = contact / (contact + np.sqrt(regions.size))
    return [
        *(values[side] for values in (framed, geodesic) for side in graph.sides),
        gap(graph, geodesic),
    ]


def joint_saliency(graph: RegionGraph) -> np.ndarray:
    """From 0 to 1, how surely the two sides of each border are both large parts of one figure."""
    figure = graph.regions.mean("saliency") * np.minimum(2 * graph.regions.mean("geodesic"), 1)
    return figure[:, 0][graph.pairs].min(axis=1) ** 2 * np.minimum(
        graph.ward_factor / tuned.LARGE_MERGE, 1
    )


def _columns(blocks: list[np.ndarray]) -> np.ndarray:
    """`column_stack`, with each column in one stretch of memory, which is quicker to fill."""
    return np.concatenate(
        [block.T if block.ndim == 2 else block[None] for block in blocks], dtype=np.float32
    ).T


def log_variance(graph: RegionGraph, name: str) -> np.ndarray:
    """The log of each region's total variance in a map."""
    mean = graph.regions.mean(name)
    variance = graph.regions.mean(f"{name}_squared")[:, 0] - np.einsum("ij,ij->i", mean, mean)
    return np.log(np.maximum(variance, 0) + 0.02)


def _outlines(graph: RegionGraph) -> list[np.ndarray]:
    """How clear each side's whole outline is, and the component's insides and borders."""
    edge = graph.borders["edge"][:, 0]
    outline = np.bincount(graph.pairs.ravel(), edge.repeat(2), len(graph)) / graph.perimeter
    everywhere = graph.regions["edge"].sum() / graph.regions.size.sum()
    return [
        *(outline[side] for side in graph.sides),
        np.full(len(edge), everywhere),
        np.full(len(edge), edge.sum() / graph.borders.size.sum()),
    ]


def colour_moments(graph: RegionGraph) -> tuple[np.ndarray, np.ndarray]:
    """Each region's mean and variance of L, a and b."""
    mean = graph.regions.mean("lab")
    return mean, np.maximum(graph.regions.mean("lab_squared") - mean * mean, 0)


def gap(graph: RegionGraph, points: np.ndarray) -> np.ndarray:
    """The Euclidean distance between the two sides of each border, given a point per region."""
    return distances(points, graph.pairs)


def _histogram_gap(graph: RegionGraph, name: str) -> np.ndarray:
    """The log of Hellinger's distance (times √2)."""
    return np.log(gap(graph, np.sqrt(graph.regions.mean(name))) + 0.05)


def _shape(graph: RegionGraph) -> list[np.ndarray]:
    """How straight, thick and level each border is. Those within a texture meander."""
    y, x, yy, xx, xy = graph.borders.mean("moments").T
    yy, xx, xy = yy - y * y, xx - x * x, xy - x * y
    difference = np.hypot(yy - xx, 2 * xy)
    along, across = (np.maximum(yy + xx + sign * difference, 0) / 2 + 1e-5 for sign in (1, -1))
    return [
        np.log(np.sqrt(along * graph.pixels) / graph.borders.size),
        np.log(across / along),
        graph.borders.mean("level"),
    ]


def _context(graph: RegionGraph) -> list[np.ndarray]:
    """How the two sides' colours compare with their other neighbours' and the component's."""
    small, large = graph.sides
    shares = graph.regions.mean("colours")
    roots = np.sqrt(shares)
    region, neighbour = graph.pairs.ravel(), graph.pairs[:, ::-1].ravel()
    share = graph.borders.size.repeat(2) / graph.perimeter[region]
    surroundings = np.sqrt(sum_by(region, share[:, None] * shares[neighbour], len(graph)))
    likest = np.full(len(graph), np.inf, np.float32)
    np.minimum.at(likest, region, _histogram_gap(graph, "colours").repeat(2))
    overall = np.sqrt(graph.regions["colours"].sum(axis=0) / graph.regions.size.sum())
    rarity = np.log(np.linalg.norm(roots - overall, axis=1) + 0.05)
    return [
        np.log(gap(graph, surroundings) + 0.05),
        np.einsum("ij,ij->i", surroundings[small], roots[large]),
        np.einsum("ij,ij->i", surroundings[large], roots[small]),
        *(values[side] for values in (likest, rarity) for side in graph.sides),
    ]
