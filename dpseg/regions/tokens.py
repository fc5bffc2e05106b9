"""Merge features from a vision transformer's patch tokens, read through a linear probe.

The probe maps each token to a learned metric, in which the parts of one segment lie near each
other, and to a few estimates of what people would draw there. A network
corrects the coarse stage's log odds with these features.
"""

from dataclasses import replace

import numpy as np

from dpseg.arrays import centres, nearest
from dpseg.regions.features import COARSE_INPUTS, both, gap, log_variance
from dpseg.regions.graph import RegionGraph
from dpseg.regions.operations import distances, pool
from dpseg.weights.dense import Network

PROBE, CORRECTION = WEIGHTS = "token-probe", "token-merges"
PROBE_INPUTS = tuple(f"dinov2-small token {number}" for number in range(384))
ESTIMATES = ("token saliency", "token segment size", "token edge density")
CONTEXT = (*both("area"), "length", "edge", "embedding gap")  # From the coarse stage's own features
TOKEN_INPUTS = (
    "coarse log odds",
    *CONTEXT,
    *("token gap", "token angle", "token gap along the border"),
    *(*both("token variance"), "all tokens' variance"),
    *both(*ESTIMATES),
    *(f"{name} {where}" for where in ("gap", "along the border") for name in ESTIMATES),
)
STRIDE = 4  # Of a token map, in working pixels. A token spans about 12.
_CONTEXT = [COARSE_INPUTS.index(name) for name in CONTEXT]


def token_map(
    probe: Network, tokens: np.ndarray, source: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """The `ESTIMATES` and the metric's coordinates at every STRIDE-th row and column of `source`.

    `source` holds flat indices into a picture of this `shape`, which the tokens span.
    """
    y, x = np.divmod(nearest(source, [-(-side // STRIDE) for side in source.shape]), shape[1])
    rows, columns = map(centres, tokens.shape[:2], shape)
    return probe(tokens)[rows[y], columns[x]]


def with_tokens(graph: RegionGraph, labels: np.ndarray, probed: np.ndarray) -> RegionGraph:
    """The graph with the sums that `token_features` needs. `labels` maps pixels to its regions."""
    first = len(ESTIMATES)
    squares = np.square(probed[..., first:]).sum(axis=2)
    means = pool(labels, np.dstack([probed, squares]))
    estimates, points, squared = np.split(means, [first, -1], axis=1)
    area, length = graph.regions["size"], graph.borders["size"]
    return replace(
        graph,
        regions=graph.regions.extended(
            estimates=estimates * area, tokens=points * area, tokens_squared=squared * area
        ),
        borders=graph.borders.extended(
            estimates=estimates[graph.pairs].mean(axis=1) * length,
            tokens=np.log(distances(points, graph.pairs) + 0.05)[:, None] * length,
        ),
    )


def token_features(graph: RegionGraph, coarse: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """(borders, features), given the coarse stage's features and its log odds."""
    regions = graph.regions
    points, estimates = regions.mean("tokens"), regions.mean("estimates")
    directions = points / (np.linalg.norm(points, axis=1, keepdims=True) + 1e-6)
    centre = regions["tokens"].sum(axis=0) / regions.size.sum()
    everywhere = regions["tokens_squared"].sum() / regions.size.sum() - centre @ centre
    small, large = (estimates[side] for side in graph.sides)
    return np.column_stack(
        [
            odds,
            coarse[:, _CONTEXT],
            np.log(gap(graph, points) + 0.05),
            np.log(gap(graph, directions) + 0.05),
            graph.borders.mean("tokens"),
            *(log_variance(graph, "tokens")[side] for side in graph.sides),
            np.full(len(odds), np.log(max(everywhere, 0) + 0.02)),
            np.stack([small, large], axis=2).reshape(len(odds), -1),
            np.abs(small - large),
            graph.borders.mean("estimates"),
        ]
    )
