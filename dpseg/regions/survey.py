"""Turn pixels into a graph: briefly for thousands of cells, in depth for a few hundred patches."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dpseg.regions.borders import survey_borders
from dpseg.regions.cues import Cues
from dpseg.regions.graph import Graph, Sums
from dpseg.regions.operations import blur, sum_by
from dpseg.regions.words import histograms

Classes = Callable[[np.ndarray], np.ndarray]
"""From the flat indices of n pixels to (n, K) their class probabilities."""

MODES = 24  # Eigenvectors that place a patch in the picture as a whole.
CLASS_STRIDE = 4
DEEPEST, LONGEST_PATH = 1.5, 20


def survey_cells(cues: Cues, cells: np.ndarray, parts: np.ndarray | None = None) -> Graph:
    """With `parts`, a border's "wall" is the length of it that runs between two of them."""
    count = int(cells.max()) + 1
    slot = cells.ravel().astype(np.int64) + 1  # Pixels that are not valid go to a spare row.

    def total(image: np.ndarray, step: int = 1) -> np.ndarray:
        if step > 1:
            image = image.repeat(step, axis=1)[:, : cells.shape[1]].repeat(step, axis=0)
        return sum_by(slot, image[: len(cells)].reshape(cells.size, -1), count + 1)[1:]

    kinship = cues.kinship
    texture = blur(cues.texture, 1.5)
    outside = np.pad(cells < 0, 1, constant_values=True).astype(np.uint8)
    regions = {
        "size": np.bincount(slot)[1:, None],
        "frame": total(
            outside[:-2, 1:-1] + outside[2:, 1:-1] + outside[1:-1, :-2] + outside[1:-1, 2:]
        ),
        "floor": total(outside[2:, 1:-1]),  # The part of the frame that lies below
        "lab": total(cues.lab),
        "lab_squared": total(cues.lab**2),
        "edge": total(cues.edge),
        "texture": total(texture, 2),
        "texture_squared": total(_squared(texture), 2),
        "kinship": total(kinship, 4),
        "kinship_squared": total(_squared(kinship), 4),
        "figure": total(cues.figure, 4),
    }
    pairs, borders = survey_borders(cues, cells)
    if parts is not None:
        part = np.zeros(count + 1, np.int64)
        part[slot] = parts.ravel()
        borders["wall"] = borders["size"] * (part[pairs[:, :1] + 1] != part[pairs[:, 1:] + 1])
    return Graph(cues.pixels, Sums.of(regions), pairs, Sums.of(borders))


def _squared(image: np.ndarray) -> np.ndarray:
    return np.einsum("yxc,yxc->yx", image, image)


def survey_patches(
    words: dict[str, np.ndarray],
    classes: Classes,
    patches: np.ndarray,
    graph: Graph,
    odds: np.ndarray,
) -> Graph:
    """Add what is too dear or too noisy to measure on cells.

    `patches` maps pixels to the graph's regions, and `odds` are the log odds of each border.
    """
    shares, company = _class_shares(classes, patches, len(graph))
    counts = {name: histograms(image, patches, len(graph)) for name, image in words.items()}
    position = diffusion_map(graph, odds)
    distance = np.linalg.norm(position[graph.pairs[:, 0]] - position[graph.pairs[:, 1]], axis=1)
    return replace(
        graph,
        regions=graph.regions.extended(
            classes=shares * graph.regions["size"],
            company=shares @ company * graph.regions["size"],
            depth=depth(graph, odds) * graph.regions["size"],
            diffusion=position * graph.regions["size"],
            **counts,
        ),
        borders=graph.borders.extended(
            diffusion=np.log(distance + 0.03)[:, None] * graph.borders["size"]
        ),
    )


def depth(graph: Graph, odds: np.ndarray) -> np.ndarray:
    """(regions, 1) how well borders cut each region off from the frame, on the easiest path to it.

    Things stand on the bottom of the frame, so that side does not count.
    """
    here, there = graph.pairs.ravel(), graph.pairs[:, ::-1].ravel()
    toll = (0.5 + 0.5 * np.tanh((odds + 1) / 2)).repeat(2) ** 2
    least = np.where(graph.regions["frame"] > graph.regions["floor"], 0, DEEPEST)[:, 0]
    for _ in range(LONGEST_PATH):
        np.minimum.at(least, here, least[there] + toll)
    return np.sqrt(least)[:, None]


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


def _class_shares(
    classes: Classes, patches: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """(patches, K) the shares of the classes in each patch, and (K, K) their `_company`."""
    pixel = np.arange(patches.size).reshape(patches.shape)
    grid = pixel[::CLASS_STRIDE, ::CLASS_STRIDE]
    spare = np.zeros(count + 1, np.int64)  # One pixel of each patch, lest the grid miss it.
    spare[patches.ravel()] = pixel.ravel()
    sample = np.append(grid, spare[:-1])
    # The floor keeps products clear of subnormal numbers, on which processors crawl.
    found = np.maximum(classes(sample), 1e-8) * (patches.take(sample) >= 0)[:, None]
    totals = sum_by(patches.take(sample).clip(0), found, count)
    shares = totals / totals.sum(axis=1, keepdims=True)
    return shares, _company(found[: grid.size].reshape(*grid.shape, -1))


def _company(grid: np.ndarray) -> np.ndarray:
    """(K, K) for each class, the shares of the classes found at the next points of a grid.

    A zebra's black and white keep the same company, though they are far apart in colour.
    """
    classes = grid.shape[2]
    counts = 1e-3 * np.eye(classes)
    for here, there in ((grid[1:], grid[:-1]), (grid[:, 1:], grid[:, :-1])):
        together = here.reshape(-1, classes).T @ there.reshape(-1, classes)
        counts += together + together.T
    return counts / counts.sum(axis=1, keepdims=True)
