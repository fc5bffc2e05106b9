"""The cost of dissolving a border: how sure it is that a person would draw it.

Borders that cost less than 0 are dissolved at the default detail. `benchmarks/fit_regions.py`
fits the numbers in weights.npz.
"""

import functools
from dataclasses import dataclass
from importlib import resources

import numpy as np

from dpseg.regions.edges import Weights
from dpseg.regions.features import cell_features, colour_moments, gap, patch_features
from dpseg.regions.graph import Graph
from dpseg.regions.scale import WORKING_PIXELS

SIZE_WEIGHT = 0.1  # Small merges go first: they risk little, and sharpen the evidence for the rest.
WALL_COST = 1.0  # The least for a border between crisp groups.
PLAIN_CONTRAST = 4.0  # A step of this many of a region's own standard deviations is plain to see.
PLAIN_CONTACT = 0.05  # Less of a perimeter than this is a point, as between a chessboard's squares.
PLAIN_AREA = 120 / WORKING_PIXELS
PLAIN_WIDTH = 3 / WORKING_PIXELS**0.5
SLIVER = 0.5  # Under this share of that width, or its square of that area, nothing is kept.


@dataclass(frozen=True, eq=False)
class Network:
    """Logistic regression on one layer of rectified units."""

    centre: np.ndarray
    spread: np.ndarray
    hidden: np.ndarray
    hidden_bias: np.ndarray
    output: np.ndarray
    output_bias: np.ndarray

    def standardise(self, features: np.ndarray) -> np.ndarray:
        # Drawings and odd shapes lie far from any photograph, where the fit says nothing.
        return np.clip((features - self.centre) / self.spread, -4, 4)

    def log_odds(self, features: np.ndarray) -> np.ndarray:
        units = np.maximum(self.standardise(features) @ self.hidden + self.hidden_bias, 0)
        return units @ self.output + self.output_bias


@dataclass(frozen=True, eq=False)
class MergeCost:
    edges: Weights
    cells: Network
    patches: Network
    threshold: float

    def cell_odds(self, graph: Graph) -> np.ndarray:
        return self.cells.log_odds(cell_features(graph))

    def of_cells(self, graph: Graph) -> np.ndarray:
        return self.price(graph, self.cell_odds(graph))

    def of_patches(self, graph: Graph) -> np.ndarray:
        return self.price(graph, self.patches.log_odds(patch_features(graph)))

    def price(self, graph: Graph, log_odds: np.ndarray) -> np.ndarray:
        cost = log_odds + SIZE_WEIGHT * np.log(graph.stake) - self.threshold
        if "wall" in graph.borders.columns:  # Crisp groups decide; the fit only sets the order.
            wall = graph.borders["wall"][:, 0] > 0
            cost = np.where(wall, WALL_COST + _positive(cost), -_positive(-cost))
        else:
            cost = np.where((cost > 0) & ~_visible(graph, SLIVER), -_positive(-cost), cost)
        plain = plainness(graph)
        return np.where(plain > 0, np.maximum(cost, plain), cost)


@functools.cache
def fitted_cost() -> MergeCost:
    with resources.files("dpseg.regions").joinpath("weights.npz").open("rb") as file:
        numbers = {name: values.astype(np.float32) for name, values in np.load(file).items()}

    def part(prefix: str) -> dict[str, np.ndarray]:
        return {n.removeprefix(prefix): v for n, v in numbers.items() if n.startswith(prefix)}

    cells, patches = Network(**part("cells.")), Network(**part("patches."))
    return MergeCost(part("edges."), cells, patches, float(numbers["threshold"]))


def plainness(graph: Graph) -> np.ndarray:
    """Positive for a border that is plain to see, whatever the fitted cost says.

    People who outline a scene skip such things as a marker or a lamp, and photographs hold no flat
    colour, so the fit cannot be relied on to keep them. The smaller side must be big enough to see,
    and either be even and set off by a sharp step, or be compact and touch only at a point.
    """
    small, _ = graph.sides
    area, perimeter = graph.regions.size[small], graph.perimeter[small]
    mean, variance = colour_moments(graph)
    lightness, chroma = np.exp(graph.borders.mean("contrast")[:, 2:4].T)  # At the middle blur.
    step = np.minimum(gap(graph, mean), 1.4 * np.hypot(lightness, chroma))  # Blur took the rest.
    set_off = step / np.sqrt(variance[small].sum(axis=1) + 4) / PLAIN_CONTRAST
    pinched = PLAIN_CONTACT * perimeter / graph.borders.size * (perimeter < 4.8 * np.sqrt(area))
    return np.log(np.maximum(set_off, pinched) * _visible(graph, 1) + 1e-6)


def _visible(graph: Graph, scale: float) -> np.ndarray:
    """Whether the smaller side has PLAIN_AREA and PLAIN_WIDTH, with lengths scaled so."""
    small, _ = graph.sides
    area, perimeter = graph.regions.size[small], graph.perimeter[small]
    # In an icon that share is less than a pixel, and every pixel is even.
    least = max(PLAIN_AREA * graph.pixels, min(7, graph.pixels / 16))
    wide = 2 * area / perimeter >= scale * PLAIN_WIDTH * graph.pixels**0.5
    return wide & (area >= scale**2 * least)


def _positive(cost: np.ndarray) -> np.ndarray:
    """Above 0, and in the same order."""
    return np.maximum(cost, 0) + np.log1p(np.exp(-np.minimum(np.abs(cost), 30)))
