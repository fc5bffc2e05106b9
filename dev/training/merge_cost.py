"""Training examples for a merge classifier: the borders that merging itself meets.

Each fit learns from merges made under the one before (Nunez-Iglesias and others, 2013).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy
from tqdm import tqdm

from dev.scores import bsds
from dpseg.regions import tuned
from dpseg.regions.graph import RegionGraph
from dpseg.regions.merging import Merger

DRAWN = 20  # About so many borders of each round become examples.
Features = Callable[[RegionGraph], np.ndarray]
Odds = Callable[[np.ndarray], np.ndarray]  # From features to log odds


@dataclass(frozen=True)
class Example:
    """A view's graph, and for each person the table of its regions against theirs."""

    picture: int  # Views of one picture share a number, and so a fold.
    graph: RegionGraph
    tables: list[np.ndarray]
    labels: np.ndarray  # Each pixel's region

    @classmethod
    def of(cls, picture: int, merger: Merger, people: Sequence[np.ndarray]) -> "Example":
        labels = merger.labels()
        tables = [bsds.contingency(labels, person).astype(np.float32) for person in people]
        tables = [table[:, table.any(axis=0)] for table in tables]
        return cls(picture, merger.graph, tables, labels.astype(np.uint16))

    def merger(self) -> Merger:
        """A merger whose regions carry their tables along."""
        regions = self.graph.regions.extended(people=np.hstack(self.tables))
        return Merger(np.arange(len(self.graph)), replace(self.graph, regions=regions))


def separation(graph: RegionGraph, borders: np.ndarray) -> np.ndarray:
    """The share of the information in "which side?" that the people's segments give, from 0 to 1.

    A merge lowers the variation of information exactly when this is below one half.
    """

    def mixing(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (xlogy(a + b, a + b) - xlogy(a, a) - xlogy(b, b)).sum(axis=1)

    a, b = (graph.regions["people"][side[borders]].astype(float) for side in graph.sides)
    return 1 - mixing(a, b) / mixing(a.sum(axis=1, keepdims=True), b.sum(axis=1, keepdims=True))


def borders_met(
    examples: Sequence[Example], features: Features, odds: Odds | None, until: int
) -> list[np.ndarray]:
    """Features, separation, weight and picture of a sample of the borders met while merging.

    Without `odds`, the people's own answer guides the merging.
    """
    rng = np.random.default_rng(0)
    rows: list[tuple[np.ndarray, ...]] = []

    def price(graph: RegionGraph) -> np.ndarray:
        described = features(graph)
        importance = graph.ward_factor**0.6
        chance = np.minimum(DRAWN * importance / importance.sum(), 1)
        drawn = np.flatnonzero(rng.random(len(chance)) < chance)
        # The last rounds make few merges each, and so meet the same borders again and again.
        weight = importance[drawn] / chance[drawn] * (2.5 if len(graph) > 60 else 1)
        picture = np.full(len(drawn), example.picture)
        rows.append((described[drawn], separation(graph, drawn), weight, picture))
        if odds is None:
            guide = 4 * separation(graph, np.arange(len(chance))) + rng.normal(size=len(chance))
        else:
            guide = odds(described)
        return guide + tuned.FINE_SIZE_WEIGHT * np.log(graph.ward_factor)

    for example in tqdm(examples, desc="merging", leave=False):
        example.merger().run(price, until)
    return [np.concatenate(column) for column in zip(*rows, strict=True)]
