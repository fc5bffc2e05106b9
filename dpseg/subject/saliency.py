"""The subject without the pretrained network: a classifier of regions, after Jiang et al. (2013).

Its features are the edge network's saliency, and how far a region is from the frame in place, in
looks and by geodesic distance. Boundary connectivity is that of Zhu et al. (2014).
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist
from scipy.special import expit

from dpseg.regions.cut import Cut
from dpseg.regions.maps import PixelMaps
from dpseg.subject import tuned
from dpseg.subject.cues import frame_shares, peak_of, smoothed
from dpseg.weights.dense import load_network

WEIGHTS = "subject-saliency"


def scores(graph: Cut, maps: PixelMaps) -> tuple[np.ndarray, float]:
    """(n,) above a half in the subject; and the best part's chance of being one at all."""
    found = features(graph, maps)
    odds = load_network(WEIGHTS, tuple(found))(np.column_stack(list(found.values())))
    chances = smoothed(graph, expit(odds), tuned.COARSER)
    peak = peak_of(graph, chances)
    return chances / max(2 * tuned.LEVEL * peak, 1e-9), peak


def features(graph: Cut, maps: PixelMaps) -> dict[str, np.ndarray]:
    shares, sides = graph.area, frame_shares(graph.labels, len(graph))
    lab, saliency = graph.means(maps.lab), graph.means(maps.saliency[..., None], 4)[:, 0]
    frame, offsets = sides.mean(axis=1), (graph.centres + 0.5) / graph.labels.shape - 0.5
    geodesic = np.minimum(dijkstra(graph.matrix(graph.strengths**2 + 1e-6)), 10)
    focus = np.average(offsets, 0, shares * saliency**4 + 1e-12)
    chroma = np.hypot(lab[:, 1], lab[:, 2])
    found = {
        "saliency": saliency,
        "relative saliency": _standard(saliency, shares),
        "height": offsets[:, 0],
        "off centre": np.hypot(*offsets.T),
        "off focus": np.hypot(*(offsets - focus).T),
        "relative chroma": _standard(smoothed(graph, chroma), shares),
        "contrast": _standard(smoothed(graph, cdist(lab, lab) @ shares), shares),
    }
    depths = np.sort([geodesic[:, side > 0].min(axis=1) for side in sides.T], axis=0)
    for rank, depth in enumerate(depths[:3]):
        found[f"depth {rank}"] = np.sqrt(depth)
        found[f"relative depth {rank}"] = depth / (depth.max() + 1e-6)
    for count in tuned.COARSER[:5]:
        cut = graph.level(count)
        area = np.bincount(cut, shares)
        contact = np.bincount(cut, sides @ tuned.SIDES)
        found[f"saliency in {count}"] = _standard(smoothed(graph, saliency, (count,)), shares)
        found[f"frame in {count}"] = np.minimum(contact / np.sqrt(area), 1.5)[cut]
        found[f"size in {count}"] = np.sqrt(area)[cut]
    for name, kernel in _kernels(lab, graph.means(maps.embedding, 4), geodesic).items():
        mass = kernel @ shares
        centres = kernel @ (offsets * shares[:, None]) / mass[:, None]
        spreads = kernel @ (offsets**2 * shares[:, None]) / mass[:, None] - centres**2
        found[f"{name} saliency"] = _standard(kernel @ (saliency * shares) / mass, shares)
        found[f"{name} frame"] = np.sqrt(kernel @ frame / mass)
        found[f"{name} connectivity"] = np.minimum(kernel @ frame / np.sqrt(mass), 0.5)
        found[f"{name} width"] = np.sqrt(spreads[:, 1].clip(0))
        found[f"{name} off centre"] = np.hypot(*centres.T)
    return found


def _kernels(lab: np.ndarray, embedding: np.ndarray, geodesic: np.ndarray) -> dict[str, np.ndarray]:
    """(n, n) affinities between regions."""
    colour = cdist(*[lab * [0.5, 1, 1]] * 2, "sqeuclidean")
    embedding = cdist(embedding, embedding, "sqeuclidean")
    return {
        "colour": np.exp(-colour / 100),
        "embedding": np.exp(-embedding / 0.7),
        "looks": np.exp(-colour / 400 - embedding / 2),
        "near": np.exp(-geodesic / 0.2),
        "far": np.exp(-geodesic / 0.6),
    }


def _standard(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    centred = values - shares @ values
    return centred / np.sqrt(shares @ centred**2 + 1e-6)
