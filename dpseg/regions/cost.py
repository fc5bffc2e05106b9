"""The cost of dissolving each border."""

import numpy as np

from dpseg.regions.graph import Graph


def merge_cost(graph: Graph) -> np.ndarray:
    a, b = graph.pairs.T
    size = graph.area[a] * graph.area[b] / (graph.area[a] + graph.area[b])
    roots = np.sqrt(graph.mean("classes"))
    hellinger = np.linalg.norm(roots[a] - roots[b], axis=1) / np.sqrt(2)
    contrast = graph.borders[:, [1, 2, 8]] @ [0.25, 0.25, 0.5] / graph.length
    return (
        contrast
        + np.log(hellinger + 0.05)
        + 0.4 * np.log(size * 154401 / graph.pixels)
        - 0.3 * np.log(graph.length / np.sqrt(size))
        - 3.3
    )
