"""Rules that overrule the fitted cost, for what photographs do not teach it."""

import numpy as np

from dpseg.regions import tuned
from dpseg.regions.features import colour_moments, gap
from dpseg.regions.graph import RegionGraph
from dpseg.regions.maps import PixelMaps
from dpseg.regions.operations import blur, fill_from_nearest, sum_by
from dpseg.regions.runs import connected


def overruled(graph: RegionGraph, cost: np.ndarray, ceiling: float) -> np.ndarray:
    """The costs under the rules. Slivers and blank borders stay below the `ceiling`."""
    unseen = (cost > ceiling) & (_blank(graph) | ~_visible(graph, tuned.SLIVER))
    cost = np.where(unseen, ceiling - _positive(ceiling - cost), cost)
    if "between_parts" in graph.borders.columns:  # The groups set the sign; the cost, the order.
        kept = graph.borders["between_parts"][:, 0] > 0
        cost = np.where(kept, tuned.CRISP_COST + _positive(cost), -_positive(-cost))
    plain = plainness(graph)
    return np.where(plain > 0, np.maximum(cost, plain), cost)


def plainness(graph: RegionGraph) -> np.ndarray:
    """Positive for a border that is plain to see, whatever the fitted cost says.

    People who outline a scene skip such things as a marker or a lamp, and photographs hold no flat
    colour, so the fit cannot be relied on to keep them. The smaller side must be big enough to see,
    and either be even and set off by a sharp step, or be compact and touch only at a point.
    """
    small, _ = graph.sides
    area, perimeter = graph.regions.size[small], graph.perimeter[small]
    mean, variance = colour_moments(graph)
    step = np.minimum(gap(graph, mean), 1.4 * _step(graph))  # Measured on a blur, so it reads low.
    set_off = step / np.sqrt(variance[small].sum(axis=1) + 4) / tuned.PLAIN_CONTRAST
    pinched = (
        tuned.PLAIN_CONTACT * perimeter / graph.borders.size * (perimeter < 5.3 * np.sqrt(area))
    )
    return np.log(np.maximum(set_off, pinched) * _visible(graph, 1) + 1e-6)


def _blank(graph: RegionGraph) -> np.ndarray:
    """Whether the two sides have one texture, and one colour or a smooth ramp between them."""
    colour, texture = (gap(graph, graph.regions.mean(name)) for name in ("lab", "texture"))
    roughest = graph.regions.mean("texture").mean(axis=1)[graph.pairs].max(axis=1)
    alike = (texture < tuned.BLANK_TEXTURE) | (roughest < tuned.SMOOTH)
    return alike & ((colour < tuned.BLANK_COLOUR) | (_step(graph) < tuned.BLANK_STEP))


def _step(graph: RegionGraph) -> np.ndarray:
    """The distance in Lab across each border, at the middle blur."""
    lightness, chroma = np.exp(graph.borders["contrast"][:, 2:4].T / graph.borders.size)
    return np.sqrt(lightness**2 + chroma**2)


def _visible(graph: RegionGraph, scale: float) -> np.ndarray:
    """Whether the smaller side has PLAIN_AREA and PLAIN_WIDTH, with lengths scaled so."""
    small, _ = graph.sides
    area, perimeter = graph.regions.size[small], graph.perimeter[small]
    # In an icon that share is less than a pixel, and every pixel is even.
    least = max(tuned.PLAIN_AREA * graph.pixels, min(7, graph.pixels / 16))
    wide = 2 * area / perimeter >= scale * tuned.PLAIN_WIDTH * graph.pixels**0.5
    return wide & (area >= scale**2 * least)


def _positive(cost: np.ndarray) -> np.ndarray:
    """Above 0, and in the same order."""
    return np.maximum(cost, 0) + np.log1p(np.exp(-np.minimum(np.abs(cost), 30)))


def crisp_parts(maps: PixelMaps, groups: np.ndarray, fewest: int = 2) -> np.ndarray | None:
    """(h, w) numbers of the groups' connected parts, −1 where not valid; None unless crisp.

    The groups are crisp if the smoothed colours of each stray from its mean by less than CRISP
    times the distance to the nearest other mean, and if what strays is slight or mostly noise.
    """
    groups = np.where(maps.valid, groups, 0).astype(np.int64)
    padded = np.pad(groups, 1, mode="edge")
    beside = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    inner = np.logical_and.reduce([(other == groups) | (other == 0) for other in beside])
    area = np.bincount(groups.ravel())
    solid = np.bincount(groups.ravel(), inner.ravel()) > tuned.SOLID * area
    solid[0] = False
    if solid.sum() < fewest or area[solid].sum() < 0.8 * maps.valid.sum():
        return None

    means = sum_by(groups.ravel(), maps.lab.reshape(-1, 3), len(area)) / area.clip(1)[:, None]
    residual = (maps.lab - means.astype(np.float32).take(groups, axis=0)) * solid[groups, None]
    squares = sum_by(groups.ravel(), blur(residual, tuned.SMOOTHING).reshape(-1, 3) ** 2, len(area))
    stray = np.sqrt(squares.sum(axis=1)[solid] / area[solid])
    apart = np.linalg.norm(means[solid, None] - means[solid], axis=2)
    np.fill_diagonal(apart, np.inf)
    if (stray >= tuned.CRISP * apart.min(axis=1)).any():
        return None
    shading, noise = np.sqrt(np.array([squares.sum(), (residual**2).sum()]) / area[solid].sum())
    if shading > max(tuned.UNSEEN_SHADING, tuned.NOISE_LEFT * noise):
        return None

    parts = connected(np.where(solid[groups], groups, -1))
    sure = (parts >= 0) & (np.bincount(parts.ravel() + 1)[parts + 1] >= tuned.SPECK * maps.scale**2)
    if not sure.any():
        return None
    return connected(np.where(maps.valid, fill_from_nearest(groups, sure), -1))
