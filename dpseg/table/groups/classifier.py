"""The merge classifier: the log odds that two neighbouring groups of rows are one."""

import numpy as np

from dpseg.table.groups import tuned
from dpseg.table.groups.links import Links
from dpseg.weights.dense import load_network

WEIGHTS = "row-merges"
_CLOSENESS = (
    *("mingled", "same_shape", "same_size", "both_end_on", "one_end_on"),
    *("unbroken", "unbroken_for_the_denser", "level", "level_for_the_denser", "level_broadly"),
    *("overlap", "touch"),
)
_OF_EACH_GROUP = (
    *("rows", "subclusters", "elongation", "tails", "gap", "nearer_group", "dip_by_rows"),
    *("dip_by_mixture", "border_density", "distance", "spread_along", "radius", "contact"),
)
INPUTS = (
    *_CLOSENESS,
    *("edges", "mutual_edges"),
    *(f"{name}_of_{end}" for name in _OF_EACH_GROUP for end in ("smaller", "larger")),
    *(f"table_{name}" for name in ("columns", "rows", "elongation", "tails")),
)


def merge_features(links: Links) -> np.ndarray:
    """(L, F) the `INPUTS` of each link. None has a unit."""
    closeness, contact, rows = links.closeness, links.contact, links.totals["rows"]
    ends = _smaller_first(links)
    border = (contact["knn_density"] + closeness["saddle"]) / (contact["edges"] + 1)
    knn_density = (links.totals["knn_density"] / rows)[ends]
    all_edges = np.bincount(links.ends.ravel(), contact["edges"].repeat(2))
    nearest = np.full(len(rows), -np.inf)
    np.maximum.at(nearest, links.ends.ravel(), closeness["nearness"].repeat(2))
    distance, along, radius = _extents(links.moments, ends)

    of_the_pair = [closeness[name] for name in _CLOSENESS]
    of_the_pair += [np.log1p(contact["edges"]), np.log1p(contact["mutual"])]
    of_each_group = [
        np.log(rows)[ends],
        np.log(links.totals["subclusters"])[ends],
        (links.totals["elongation"] / rows)[ends],
        (links.totals["tails"] / rows)[ends],
        closeness["nearness"] - knn_density,  # The gap, in the group's own spacings
        closeness["nearness"] - nearest[ends],  # Whether another group is nearer
        closeness["saddle"] - links.peaks["knn_density"][ends],  # The dip, by the rows
        np.arcsinh(closeness["pass"] - links.peaks["density"][ends]),  # The dip, by the mixture
        border - knn_density,
        distance - along,
        along - radius,
        radius + knn_density,
        (contact["edges"] + 0.5) / (all_edges[ends] + 1),
    ]
    of_the_table = [np.log(links.moments.shape[1] - 1), np.log(rows.sum())]
    of_the_table += [links.totals[name].sum() / rows.sum() for name in ("elongation", "tails")]
    return np.vstack([*of_the_pair, *of_each_group, np.outer(of_the_table, np.ones(len(border)))]).T


def _extents(moments: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In logs: how far apart two groups' means are, their spreads that way, and their radii."""
    means = moments[:, 0, 1:] / moments[:, :1, 0]
    covariances = moments[:, 1:, 1:] / moments[:, :1, :1] - means[:, :, None] * means[:, None, :]
    step = means[ends[1]] - means[ends[0]]
    squared = (step**2).sum(axis=1) + 1e-24
    along = ((covariances[ends] @ step[..., None])[..., 0] * step).sum(axis=2) / squared
    radii = np.trace(covariances, axis1=1, axis2=2)[ends]
    distance, along, radii = (np.log(np.maximum(x, 1e-24)) / 2 for x in (squared, along, radii))
    return distance, along, radii


def log_odds(links: Links) -> np.ndarray:
    """(L,) the network's, but below even for groups that are plainly apart.

    The network has learned that a row or two are noise, and would take them in from any distance.
    """
    ends, fitted = _smaller_first(links), load_network(WEIGHTS, INPUTS)(merge_features(links))
    gap, radius = -links.closeness["nearness"], _extents(links.moments, ends)[2][1]
    return np.where(gap > radius + np.log(tuned.PLAINLY_APART), np.minimum(fitted, -1), fitted)


def _smaller_first(links: Links) -> np.ndarray:
    """(2, L) the links' ends."""
    rows = links.totals["rows"][links.ends]
    return np.where(rows[:, :1] <= rows[:, 1:], links.ends, links.ends[:, ::-1]).T
