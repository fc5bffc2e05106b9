"""Sufficient statistics of regions, from which the merge cost's features are computed.

The fine stage has cheap ones for thousands of superpixels, and the coarse stage adds costlier ones.
"""

from dataclasses import replace

import numpy as np

from dpseg.regions.boundaries import boundary_statistics
from dpseg.regions.codebooks import histograms
from dpseg.regions.graph import RegionGraph, Sums
from dpseg.regions.maps import PixelMaps
from dpseg.regions.operations import blur, sum_by

MODES = 24  # Eigenvectors that place a region in the picture as a whole.
DEEPEST, LONGEST_PATH = 1.5, 20  # The cap on a geodesic distance, and on its path's steps


def fine_graph(
    maps: PixelMaps, superpixels: np.ndarray, parts: np.ndarray | None = None
) -> RegionGraph:
    """With `parts`, a border's "between_parts" is the length of it that divides two of them."""
    count = int(superpixels.max()) + 1
    slot = superpixels.ravel().astype(np.int64) + 1  # Pixels that are not valid go to a spare row.

    def total(image: np.ndarray, step: int = 1) -> np.ndarray:
        if step > 1:
            image = image.repeat(step, axis=1)[:, : superpixels.shape[1]].repeat(step, axis=0)
        return sum_by(slot, image[: len(superpixels)].reshape(superpixels.size, -1), count + 1)[1:]

    embedding = maps.embedding
    texture = blur(maps.texture, 1.5)
    outside = np.pad(superpixels < 0, 1, constant_values=True).astype(np.uint8)
    regions = {
        "size": np.bincount(slot)[1:, None],
        "frame": total(
            outside[:-2, 1:-1] + outside[2:, 1:-1] + outside[1:-1, :-2] + outside[1:-1, 2:]
        ),
        "floor": total(outside[2:, 1:-1]),  # The part of the frame that lies below
        "lab": total(maps.lab),
        "lab_squared": total(maps.lab**2),
        "edge": total(maps.edge),
        "texture": total(texture, 2),
        "texture_squared": total(_squared(texture), 2),
        "embedding": total(embedding, 4),
        "embedding_squared": total(_squared(embedding), 4),
        "saliency": total(maps.saliency, 4),
    }
    pairs, borders = boundary_statistics(maps, superpixels)
    if parts is not None:
        part = np.zeros(count + 1, np.int64)
        part[slot] = parts.ravel()
        borders["between_parts"] = borders["size"] * (
            part[pairs[:, :1] + 1] != part[pairs[:, 1:] + 1]
        )
    return RegionGraph(maps.pixels, Sums.of(regions), pairs, Sums.of(borders))


def _squared(image: np.ndarray) -> np.ndarray:
    return np.einsum("yxc,yxc->yx", image, image)


def coarse_graph(
    codewords: dict[str, np.ndarray], labels: np.ndarray, graph: RegionGraph, odds: np.ndarray
) -> RegionGraph:
    """Add what is too costly or too noisy to measure on superpixels.

    `labels` maps pixels to the graph's regions, and `odds` are the log odds of each border.
    """
    counts = {name: histograms(image, labels, len(graph)) for name, image in codewords.items()}
    position = diffusion_map(graph, odds)
    distance = np.linalg.norm(position[graph.pairs[:, 0]] - position[graph.pairs[:, 1]], axis=1)
    return replace(
        graph,
        regions=graph.regions.extended(
            geodesic=geodesic_saliency(graph, odds) * graph.regions["size"],
            diffusion=position * graph.regions["size"],
            **counts,
        ),
        borders=graph.borders.extended(
            diffusion=np.log(distance + 0.03)[:, None] * graph.borders["size"]
        ),
    )


def geodesic_saliency(graph: RegionGraph, odds: np.ndarray) -> np.ndarray:
    """(regions, 1) how well borders cut each region off from the frame, on the easiest path to it.

    After Wei, Wen, Zhu and Sun (2012). Things stand on the bottom, so that side does not count.
    """
    here, there = graph.pairs.ravel(), graph.pairs[:, ::-1].ravel()
    toll = (0.5 + 0.5 * np.tanh((odds + 1) / 2)).repeat(2) ** 2
    least = np.where(graph.regions["frame"] > graph.regions["floor"], 0, DEEPEST)[:, 0]
    for _ in range(LONGEST_PATH):
        np.minimum.at(least, here, least[there] + toll)
    return np.sqrt(least)[:, None]


def diffusion_map(graph: RegionGraph, odds: np.ndarray) -> np.ndarray:
    """Coordinates in which regions are near if heat flows readily from one to the other.

    Heat crosses weak borders only, so a faint gap in a long, clear outline hardly joins its sides.
    """
    conductance = np.zeros((len(graph), len(graph)))
    conductance[*graph.pairs.T] = graph.borders.size * np.exp(-1.5 * np.logaddexp(0, odds + 2))
    conductance += conductance.T
    laplacian = np.diag(conductance.sum(axis=1)) - conductance
    scale = (graph.regions.size.astype(float) / graph.pixels) ** -0.5
    rates, modes = np.linalg.eigh(laplacian * np.outer(scale, scale))
    rates, modes = rates[:MODES].clip(0), modes[:, :MODES]
    # Let heat flow for as long as the eighth slowest mode takes to decay, whatever the contrast.
    duration = 1 / (rates[:8].max() + 1e-6)
    return scale[:, None] * modes * np.exp(-np.minimum(rates * duration, 20))
