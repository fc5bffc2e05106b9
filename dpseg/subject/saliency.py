"""The subject without the pretrained network: a classifier of regions, after Jiang et al. (2013).

Its features are the edge network's saliency, and how far a region is from the frame in place, in
looks and by geodesic distance. Boundary connectivity is that of Zhu et al. (2014).
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from dpseg.subject.graph import COARSER, RegionGraph
from dpseg.weights.dense import load_network

WEIGHTS = "subject-saliency"
LEVEL = 0.6  # Of the peak chance, above which a region is part of the subject
LEAST_PEAK = 0.85  # Below this, nothing in the picture looks like a figure.


def scores(graph: RegionGraph) -> tuple[np.ndarray, float]:
    """(n,) above a half in the subject; and the best part's chance of being one at all."""
    found = features(graph)
    odds = load_network(WEIGHTS, tuple(found))(np.column_stack(list(found.values())))
    chances = graph.pooled(expit(odds))
    peak = graph.peak(chances)
    return chances / max(2 * LEVEL * peak, 1e-9), peak


def features(graph: RegionGraph) -> dict[str, np.ndarray]:
    shares, frame, saliency = graph.shares, graph.sides.mean(axis=1), graph.saliency
    offsets = graph.centres - 0.5
    focus = np.average(graph.centres, 0, shares * saliency**4 + 1e-12)
    chroma = np.hypot(graph.lab[:, 1], graph.lab[:, 2])
    found = {
        "saliency": saliency,
        "relative saliency": _standard(saliency, shares),
        "height": offsets[:, 0],
        "off centre": np.hypot(*offsets.T),
        "off focus": np.hypot(*(graph.centres - focus).T),
        "relative chroma": _standard(graph.pooled(chroma), shares),
        "contrast": _standard(graph.pooled(cdist(graph.lab, graph.lab) @ shares), shares),
    }
    depths = np.sort([graph.geodesic[:, side > 0].min(axis=1) for side in graph.sides.T], axis=0)
    for rank, depth in enumerate(depths[:3]):
        found[f"depth {rank}"] = np.sqrt(depth)
        found[f"relative depth {rank}"] = depth / (depth.max() + 1e-6)
    for count in COARSER[:5]:
        cut = graph.cuts[count]
        area = np.bincount(cut, shares)
        contact = np.bincount(cut, graph.sides @ [1, 0.3, 1, 1])
        found[f"saliency in {count}"] = _standard(graph.pooled(saliency, (count,)), shares)
        found[f"frame in {count}"] = np.minimum(contact / np.sqrt(area), 1.5)[cut]
        found[f"size in {count}"] = np.sqrt(area)[cut]
    for name, kernel in kernels(graph).items():
        mass = kernel @ shares
        centres = kernel @ (offsets * shares[:, None]) / mass[:, None]
        spreads = kernel @ (offsets**2 * shares[:, None]) / mass[:, None] - centres**2
        found[f"{name} saliency"] = _standard(kernel @ (saliency * shares) / mass, shares)
        found[f"{name} frame"] = np.sqrt(kernel @ frame / mass)
        found[f"{name} connectivity"] = np.minimum(kernel @ frame / np.sqrt(mass), 0.5)
        found[f"{name} width"] = np.sqrt(spreads[:, 1].clip(0))
        found[f"{name} off centre"] = np.hypot(*centres.T)
    return found


def kernels(graph: RegionGraph) -> dict[str, np.ndarray]:
    """(n, n) affinities between regions."""
    colour = cdist(*[graph.lab * [0.5, 1, 1]] * 2, "sqeuclidean")
    embedding = cdist(graph.embedding, graph.embedding, "sqeuclidean")
    return {
        "colour": np.exp(-colour / 100),
        "embedding": np.exp(-embedding / 0.7),
        "looks": np.exp(-colour / 400 - embedding / 2),
        "near": np.exp(-graph.geodesic / 0.2),
        "far": np.exp(-graph.geodesic / 0.6),
    }


def _standard(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    centred = values - shares @ values
    return centred / np.sqrt(shares @ centred**2 + 1e-6)
