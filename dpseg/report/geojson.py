"""Write id maps as GeoJSON polygons in pixels, in the form that QuPath imports."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dpseg.image.gdal import quiet_gdal
from dpseg.image.spatial import Downsample

Feature = dict[str, Any]
Polygon = list[np.ndarray]  # Closed rings (n, 2) of x and y: the outline, then any holes


class Annotation(NamedTuple):
    """What a file of polygons says of one id."""

    name: str
    colour: Sequence[int] | np.ndarray | None = None  # 8-bit RGB
    category: str | None = None  # QuPath's classification
    measurements: Mapping[str, float] = {}

    def numbers(self) -> dict[str, float]:
        """The measurements that JSON can hold."""
        values = {name: np.asarray(value).item() for name, value in self.measurements.items()}
        return {n: +v for n, v in values.items() if isinstance(v, int | float) and math.isfinite(v)}


def polygons(ids: np.ndarray) -> Iterator[tuple[int, Polygon]]:
    """Each 4-connected piece of each id but 0 in an (H, W) map, with that id.

    Coordinates are pixel corners, from the top left, so a polygon covers exactly its pixels.
    """
    with quiet_gdal():
        from rasterio.features import shapes

        for shape, value in shapes(ids if ids.itemsize <= 2 else ids.astype(np.int32), ids > 0):
            yield int(value), [np.array(ring, np.int64) for ring in shape["coordinates"]]


def signed_area(ring: np.ndarray) -> float:
    """By the shoelace formula: positive if the ring turns from the x axis towards the y axis."""
    x, y = ring.T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def oriented(polygon: Polygon, mirrored: bool = False) -> Polygon:
    """With the outline anticlockwise and holes clockwise (RFC 7946), once `mirrored` if so."""
    return [
        ring if (signed_area(ring) > 0) == ((number == 0) != mirrored) else ring[::-1]
        for number, ring in enumerate(polygon)
    ]


def features(
    ids: np.ndarray,
    key: str,
    annotations: Mapping[int, Annotation],
    detections: bool = False,
    downsample: Downsample | None = None,
    corner: np.ndarray | int = 0,
) -> list[Feature]:
    """A feature for each annotated id in an (H, W) map, with the id as its property `key`.

    An id in several pieces becomes a MultiPolygon. QuPath draws many `detections` faster than
    as many annotations. A pyramid's level is drawn at full size, by its `downsample`, and
    a tile at the x and y of its `corner`.
    """
    pieces = defaultdict(list)
    for number, polygon in polygons(ids):
        if number in annotations:
            rings = oriented(
                [(r * downsample).round(2) for r in polygon]
                if downsample
                else [r + corner for r in polygon]
            )
            pieces[number].append([ring.tolist() for ring in rings])
    pixels = np.bincount(ids[ids > 0])
    return [
        {
            "type": "Feature",
            "geometry": {"type": "MultiPolygon", "coordinates": shapes}
            if len(shapes) > 1
            else {"type": "Polygon", "coordinates": shapes[0]},
            "properties": {"objectType": "detection" if detections else "annotation"}
            | _properties(annotations[number])
            | {key: number, "pixels": int(pixels[number])},
        }
        for number, shapes in sorted(pieces.items())
    ]


def cells(
    ids: np.ndarray,
    rings: np.ndarray,
    annotations: Mapping[int, Annotation],
    downsample: Downsample | None = None,
    corner: np.ndarray | int = 0,
) -> Iterator[Feature]:
    """QuPath's cells: an object is the nucleus, and with its ring the whole."""
    both = (
        features(one, "object", annotations, True, downsample, corner) for one in (ids, ids + rings)
    )
    for nucleus, whole in zip(*both, strict=True):
        properties = nucleus["properties"] | {"objectType": "cell"}
        yield whole | {"nucleusGeometry": nucleus["geometry"], "properties": properties}


def points(table: Mapping[str, np.ndarray], downsample: Downsample | None) -> Iterator[Feature]:
    """A detection at the middle of each spot's pixel."""
    places = (np.column_stack([table["x"], table["y"]]) + 0.5) * (downsample or 1)
    for row, place in enumerate(places.tolist()):
        numbers = {name: table[name][row] for name in ("object", "intensity")}
        about = _properties(Annotation(f"Spot {table['id'][row]}", None, "Spot", numbers))
        geometry = {"type": "Point", "coordinates": place}
        yield {
            "type": "Feature",
            "geometry": geometry,
            "properties": {"objectType": "detection"} | about,
        }


def _properties(annotation: Annotation) -> dict[str, Any]:
    colour = {} if annotation.colour is None else {"color": list(map(int, annotation.colour))}
    properties: dict[str, Any] = {"name": annotation.name, **colour}
    if annotation.category:
        properties["classification"] = {"name": annotation.category, **colour}
    if numbers := annotation.numbers():
        properties["measurements"] = numbers
    return properties


def write_features(path: Path, features: Iterable[Feature | str], **members: Any) -> None:
    """Write a feature collection with these further members, a feature, or its JSON, to a line."""
    with path.open("w") as file:
        file.write(json.dumps({"type": "FeatureCollection", **members})[:-1] + ', "features": [')
        for number, feature in enumerate(features):
            text = feature if isinstance(feature, str) else json.dumps(feature)
            file.write(("," if number else "") + "\n" + text)
        file.write("\n]}\n")
