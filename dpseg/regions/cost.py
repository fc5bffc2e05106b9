"""The merge cost: a classifier's log odds that people would draw a border, plus a term for size.

The classifiers learn from the borders that merging itself meets, as in Nunez-Iglesias and others
(2013). Borders that cost less than 0 are dissolved at the default detail.
"""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from dpseg.regions import tuned
from dpseg.regions.edges import FILTERS
from dpseg.regions.features import (
    COARSE_INPUTS,
    FINE_INPUTS,
    coarse_features,
    fine_features,
    joint_saliency,
)
from dpseg.regions.graph import RegionGraph
from dpseg.regions.rules import overruled
from dpseg.regions.tokens import token_features
from dpseg.weights import FOLDER, Weights, read_weights
from dpseg.weights.dense import Network, load_network

EDGES, FINE, COARSE = WEIGHTS = "edges", "fine-merges", "coarse-merges"


@dataclass(frozen=True, eq=False)
class MergeCost:
    edges: Weights
    fine: Network
    coarse: Network
    correction: Network | None = None  # Of the coarse log odds, for a graph `with_tokens`

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(
            read_weights(EDGES, FILTERS, folder),
            load_network(FINE, FINE_INPUTS, folder),
            load_network(COARSE, COARSE_INPUTS, folder),
        )

    def fine_odds(self, graph: RegionGraph) -> np.ndarray:
        return self.fine(fine_features(graph))

    def fine_cost(self, graph: RegionGraph) -> np.ndarray:
        return _cost(graph, self.fine_odds(graph), tuned.FINE_SIZE_WEIGHT, ceiling=0)

    def coarse_cost(self, graph: RegionGraph) -> np.ndarray:
        features = coarse_features(graph)
        odds = self.coarse(features)
        if self.correction is not None:
            odds += self.correction(token_features(graph, features, odds))
        odds -= tuned.SALIENCY_WEIGHT * joint_saliency(graph)
        return _cost(graph, odds, tuned.COARSE_SIZE_WEIGHT, tuned.UNSEEN_COST)


def _cost(graph: RegionGraph, odds: np.ndarray, size_weight: float, ceiling: float) -> np.ndarray:
    return overruled(
        graph, odds + size_weight * np.log(graph.ward_factor) - tuned.THRESHOLD, ceiling
    )


@functools.cache
def fitted_cost() -> MergeCost:
    return MergeCost.load(FOLDER)
