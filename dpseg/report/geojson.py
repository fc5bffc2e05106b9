"""Regions as GeoJSON polygons, in the form that QuPath imports as annotations."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from dpseg.regions.runs import Runs

Ring = list[list[int]]


def feature_collection(regions: np.ndarray) -> dict[str, Any]:
    """A feature for each id but 0 in an (H, W) map, by rising id.

    Coordinates are pixel corners, [x, y] from the top left, so a polygon covers exactly its pixels.
    An id whose pixels are not 4-connected becomes a MultiPolygon.
    """
    runs = Runs.of(regions)
    piece = runs.pieces()
    polygons: dict[int, dict[int, list[Ring]]] = defaultdict(lambda: defaultdict(list))
    for run, ring in _rings(runs, piece):
        polygons[int(runs.label[run])][piece[run]].append(ring)
    pixels = np.bincount(runs.label, runs.length)
    features = [_feature(i, int(pixels[i]), list(polygons[i].values())) for i in sorted(polygons)]
    return {"type": "FeatureCollection", "features": features}


def _feature(region: int, pixels: int, polygons: list[list[Ring]]) -> dict[str, Any]:
    single = len(polygons) == 1
    return {
        "type": "Feature",
        "geometry": {
            "type": "Polygon" if single else "MultiPolygon",
            "coordinates": polygons[0] if single else polygons,
        },
        "properties": {
            "objectType": "annotation",
            "name": f"Region {region}",
            "region": region,
            "pixels": pixels,
        },
    }


def _rings(runs: Runs, piece: np.ndarray) -> Iterator[tuple[int, Ring]]:
    """Each closed ring, with a run that it bounds. A piece's outline comes before its holes.

    A ring goes up the left ends of runs and down their right ends. Those are its vertical edges;
    the horizontal ones only link them.
    """
    run = np.flatnonzero(runs.label).repeat(2)
    right = np.arange(len(run)) % 2
    row, x = np.divmod(runs.start[run], runs.shape[1])
    x += right * runs.length[run]
    tail_y, head_y = row + 1 - right, row + right

    # Along a line between two rows, a piece's heads and tails alternate, so the n-th head links to
    # the n-th tail. Where the piece touches itself at a corner, two of them tie: putting the left
    # end first keeps the two rings apart, as a valid polygon must.
    heads, tails = (np.lexsort((right, x, y, piece[run])) for y in (head_y, tail_y))
    following = np.empty_like(heads)
    following[heads] = tails

    links = list(zip(following.tolist(), x.tolist(), head_y.tolist(), strict=True))
    seen = bytearray(len(links))
    for edge in range(len(links)):
        ring = []
        while not seen[edge]:
            seen[edge] = True
            edge, here, y = links[edge]
            if (there := links[edge][1]) != here:
                ring += [[here, y], [there, y]]
        if ring:
            yield run[edge], [*ring, ring[0]]
