"""Turn pixels into a graph: briefly for thousands of cells, in depth for a few hundred patches."""

from dataclasses import replace

import numpy as np

from dpseg.regions.borders import survey_borders
from dpseg.regions.cues import Cues
from dpseg.regions.graph import Graph, Sums
from dpseg.regions.operations import sum_by
from dpseg.regions.scale import pixel_scale
from dpseg.regions.words import histograms, word_maps

MODES = 24  # Eigenvectors that place a patch in the picture as a whole.


def survey_cells(cues: Cues, cells: np.ndarray) -> Graph:
    count = int(cells.max()) + 1
    slot = cells.ravel().astype(np.int64) + 1  # Pixels that are not valid go to a spare row.

    def total(image: np.ndarray) -> np.ndarray:
        return sum_by(slot, image.reshape(cells.size, -1), count + 1)[1:]

    outside = np.pad(cells < 0, 1, constant_values=True).astype(np.uint8)
    regions = {
        "size": np.bincount(slot)[1:, None],
        "frame": total(
            outside[:-2, 1:-1] + outside[2:, 1:-1] + outside[1:-1, :-2] + outside[1:-1, 2:]
        ),
        "lab": total(cues.lab),
        "lab_squared": total(cues.lab**2),
        "texture": total(cues.texture),
        "classes": total(cues.roots**2),
    }
    pairs, borders = survey_borders(cues, cells)
    return Graph(cells.size, Sums.of(regions), pairs, Sums.of(borders))


def survey_patches(cues: Cues, patches: np.ndarray, graph: Graph, odds: np.ndarray) -> Graph:
    """Add what is too dear or too noisy to measure on cells.

    `patches` maps pixels to the graph's regions, and `odds` are the log odds of each border.
    """
    counts = {
        name: histograms(words, patches, len(graph)) for name, words in word_maps(cues).items()
    }
    position = diffusion_map(graph, odds)
    distance = np.linalg.norm(position[graph.pairs[:, 0]] - position[graph.pairs[:, 1]], axis=1)
    return replace(
        graph,
        regions=graph.regions.extended(
            company=graph.regions["classes"] @ _company(cues),
            diffusion=position * graph.regions["size"],
            **counts,
        ),
        borders=graph.borders.extended(
            diffusion=np.log(distance + 0.03)[:, None] * graph.borders["size"]
        ),
    )


def diffusion_map(graph: Graph, odds: np.ndarray) -> np.ndarray:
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


def _company(cues: Cues) -> np.ndarray:
    """(K, K) for each class, the shares of the classes found a few pixels from it.

    A zebra's black and white keep the same company, though they are far apart in colour.
    """
    stride = round(4 * pixel_scale(*cues.valid.shape))
    grid = cues.roots[::stride, ::stride] ** 2 * cues.valid[::stride, ::stride, None]
    classes = grid.shape[2]
    counts = 1e-3 * np.eye(classes)
    for here, there in ((grid[1:], grid[:-1]), (grid[:, 1:], grid[:, :-1])):
        together = here.reshape(-1, classes).T @ there.reshape(-1, classes)
        counts += together + together.T
    return counts / counts.sum(axis=1, keepdims=True)
