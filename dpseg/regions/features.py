"""What the merge cost sees of each border and the two regions beside it.

Every feature is free of the picture's size and of the number of classes. Most are logarithms of a
distance, plus a little for the distance that noise alone would give.
"""

import numpy as np

from dpseg.regions.graph import Graph
from dpseg.regions.operations import distances, sum_by
from dpseg.regions.words import VOCABULARIES

STEADY_STAKE = 0.002  # From this `Graph.stake` up, the classes have no say.
LARGE_STAKE = 0.01  # Smaller parts of a figure, such as eyes, are judged as any others.


def cell_features(graph: Graph) -> np.ndarray:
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
            np.log(gap(graph, regions.mean("kinship")) + 0.05),
            graph.borders.mean("broad_edge"),
            *(regions.mean("figure")[side] for side in graph.sides),
            gap(graph, regions.mean("figure")),
        ]
    )


def patch_features(graph: Graph) -> np.ndarray:
    """(borders, features) those of cells, then histograms, shape, setting and classes."""
    return _columns(
        [
            cell_features(graph),
            *(_histogram_gap(graph, name) for name in VOCABULARIES),
            *(
                _spread(graph, name)[side]
                for name in ("texture", "kinship")
                for side in graph.sides
            ),
            np.log(gap(graph, graph.regions.mean("diffusion")) + 0.03),
            graph.borders.mean("diffusion"),
            *_shape(graph),
            *_outlines(graph),
            *_context(graph),
            *_seclusion(graph),
            *_classes(graph),
        ]
    )


def _seclusion(graph: Graph) -> list[np.ndarray]:
    """How each side lies towards the top and the sides of the frame, where ground usually is."""
    regions = graph.regions
    contact, depth = (regions["frame"] - regions["floor"])[:, 0], regions.mean("depth")
    framed = contact / (contact + np.sqrt(regions.size))
    return [
        *(values[side] for values in (framed, depth) for side in graph.sides),
        gap(graph, depth),
    ]


def wholeness(graph: Graph) -> np.ndarray:
    """From 0 to 1, how surely the two sides of each border are both large parts of one figure."""
    figure = graph.regions.mean("figure") * np.minimum(2 * graph.regions.mean("depth"), 1)
    return figure[:, 0][graph.pairs].min(axis=1) ** 2 * np.minimum(graph.stake / LARGE_STAKE, 1)


def _classes(graph: Graph, names: tuple[str, str] = ("classes", "company")) -> list[np.ndarray]:
    """The gaps in classes and in their company, which count for less the larger the merge is.

    Only these features depend on the seed, and a close call between two large areas must not.
    """
    say = np.maximum(1 - graph.stake / STEADY_STAKE, 0)
    return [say * (_histogram_gap(graph, name) + 0.7) for name in names]


def seedless(graph: Graph, features: np.ndarray) -> np.ndarray:
    """The `patch_features`, with fixed clusters of colour standing in for the classes."""
    stand_ins = _classes(graph, ("colours", "colours"))
    return _columns([features[:, : -len(stand_ins)], *stand_ins])


def _columns(blocks: list[np.ndarray]) -> np.ndarray:
    """`column_stack`, with each column in one stretch of memory, which is quicker to fill."""
    return np.concatenate(
        [block.T if block.ndim == 2 else block[None] for block in blocks], dtype=np.float32
    ).T


def _spread(graph: Graph, name: str) -> np.ndarray:
    """The log of each region's total variance in a map."""
    mean = graph.regions.mean(name)
    variance = graph.regions.mean(f"{name}_squared")[:, 0] - np.einsum("ij,ij->i", mean, mean)
    return np.log(np.maximum(variance, 0) + 0.02)


def _outlines(graph: Graph) -> list[np.ndarray]:
    """How clear each side's whole outline is, and the piece's insides and borders."""
    edge = graph.borders["edge"][:, 0]
    outline = np.bincount(graph.pairs.ravel(), edge.repeat(2), len(graph)) / graph.perimeter
    everywhere = graph.regions["edge"].sum() / graph.regions.size.sum()
    return [
        *(outline[side] for side in graph.sides),
        np.full(len(edge), everywhere),
        np.full(len(edge), edge.sum() / graph.borders.size.sum()),
    ]


def colour_moments(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Each region's mean and variance of L, a and b."""
    mean = graph.regions.mean("lab")
    return mean, np.maximum(graph.regions.mean("lab_squared") - mean * mean, 0)


def gap(graph: Graph, points: np.ndarray) -> np.ndarray:
    """The Euclidean distance between the two sides of each border, given a point per region."""
    return distances(points, graph.pairs)


def _histogram_gap(graph: Graph, name: str) -> np.ndarray:
    """The log of Hellinger's distance (times √2)."""
    return np.log(gap(graph, np.sqrt(graph.regions.mean(name))) + 0.05)


def _shape(graph: Graph) -> list[np.ndarray]:
    """Outlines of things run smooth and often level; borders within a texture meander."""
    y, x, yy, xx, xy = graph.borders.mean("moments").T
    yy, xx, xy = yy - y * y, xx - x * x, xy - x * y
    difference = np.hypot(yy - xx, 2 * xy)
    along, across = (np.maximum(yy + xx + sign * difference, 0) / 2 + 1e-5 for sign in (1, -1))
    return [
        np.log(np.sqrt(along * graph.pixels) / graph.borders.size),
        np.log(across / along),
        graph.borders.mean("level"),
    ]


def _context(graph: Graph) -> list[np.ndarray]:
    """How the two sides' colours compare with their other neighbours' and the piece's."""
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
