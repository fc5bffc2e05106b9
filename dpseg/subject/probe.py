"""The subject by the pretrained network: a linear probe, then a second fitted to the picture.

The first knows what figures look like in general, from their tokens and from the class token's
attention (Caron et al., 2021). The second learns this picture's figure from the regions of which
the first is sure, and so completes it.
"""

import numpy as np

from dpseg.features.deep.tokens import Tokens, unit
from dpseg.features.deep.transformer import HEADS, WIDTH
from dpseg.features.deep.weights import SHA256
from dpseg.regions.cut import Cut
from dpseg.subject import tuned
from dpseg.subject.cues import frame_shares, peak_of, smoothed
from dpseg.weights.dense import Network, load_network

WEIGHTS = "subject-probe"
INPUTS = (f"{WIDTH} of the token, from {SHA256}", f"{HEADS} of attention", "constant")


def scores(graph: Cut, tokens: Tokens) -> tuple[np.ndarray, float]:
    """(n,) above a half in the subject; and how much the best part looks like a figure at all."""
    return scores_of(graph, features(graph, tokens), load_network(WEIGHTS, INPUTS))


def scores_of(graph: Cut, found: np.ndarray, probe: Network) -> tuple[np.ndarray, float]:
    shares = graph.area
    cosines = found[:, :WIDTH] @ found[:, :WIDTH].T
    alike = np.exp((cosines - 1) / tuned.FRAME_RANGE)
    frame = frame_shares(graph.labels, len(graph)).mean(axis=1)
    framed = np.minimum(alike @ frame / (alike @ shares), 1)
    first = smoothed(graph, probe(found) - tuned.FRAME_WEIGHT * framed, (64, 128))
    peak = peak_of(graph, first)
    margin = first / max(peak, 1e-3) - tuned.SEED_LEVEL
    trust = shares * np.minimum(3 * np.abs(margin), 1) + 1e-9
    kernel = cosines + 1
    second = kernel @ np.linalg.solve(kernel + np.diag(tuned.RIDGE / trust), margin > 0)
    return (second + smoothed(graph, second)) / 2, peak


def features(graph: Cut, tokens: Tokens) -> np.ndarray:
    """(n, 391): each region's token, its log attention above the picture's mean, and a constant.

    They are scaled so that one ridge penalty suits all.
    """
    shares = tokens.shares(graph.labels, len(graph))
    vectors = unit(shares @ tokens.vectors.reshape(-1, WIDTH))
    attention = shares @ np.log(tokens.attention.reshape(-1, HEADS) + 0.05)
    attention = attention - graph.area @ attention
    return np.column_stack([vectors, attention / 10, np.full(len(graph), 10.0)])
