"""Read polygons, lines and points with their attributes, and bring them into a picture's pixels.

GeoJSON is parsed here: GDAL would take QuPath's pixels for degrees, and may follow links in it.
Shapefiles and GeoPackages are read by GDAL, through pyogrio.
"""

import json
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dpseg.errors import InputError, missing_extra
from dpseg.image.gdal import quiet_gdal
from dpseg.image.spatial import SpatialMetadata
from dpseg.sources.signatures import head_of, is_geopackage, is_json, is_shapefile

_DEGREES = "OGC:CRS84"  # What RFC 7946 says that GeoJSON is in
_DEPTHS = {"Point": 0, "LineString": 1, "Polygon": 2}  # How deep the lists go round each position
_NOT_SHAPES = "it is not valid GeoJSON"


class Shape(NamedTuple):
    """One part of a feature.

    Attributes:
        kind: "Point", "LineString" or "Polygon".
        rings: Each (n, 2), of x and y. Only a polygon has several: its outline, then its holes.
        crs: None if the file names none.
        plane: QuPath's time point and depth, from 0.
    """

    kind: str
    rings: list[np.ndarray]
    attributes: dict[str, Any]
    crs: str | None
    plane: tuple[int, int] = (0, 0)


def holds_shapes(path: Path) -> bool:
    head = head_of(path)
    return is_json(head) or is_shapefile(head) or is_geopackage(head)


def read_shapes(path: Path) -> list[Shape]:
    """One for each part of each feature. Raises InputError, with the cause alone."""
    try:
        if is_json(head_of(path)):
            return list(_of_geojson(json.loads(path.read_bytes())))
    except (ValueError, TypeError, KeyError, AttributeError, IndexError, RecursionError):
        raise InputError(_NOT_SHAPES) from None
    return list(_of_gdal(path))


def in_pixels(shapes: list[Shape], spatial: SpatialMetadata) -> list[list[Shape]]:
    """Each way to read the coordinates as the picture's pixel corners, the likeliest first."""
    readings, place = [], spatial.georeference
    if place and place.transform:
        inverse = np.linalg.inv(np.vstack([np.reshape(place.transform, (2, 3)), [0, 0, 1]]))
        for assumed in (_DEGREES, None)[: 1 if all(shape.crs for shape in shapes) else 2]:
            on_map = _converted(shapes, assumed, place.crs)
            readings.append(_moved(on_map, lambda xy: xy @ inverse[:2, :2].T + inverse[:2, 2]))
    if not any(shape.crs for shape in shapes):
        full = _moved(shapes, lambda xy: xy / (spatial.downsample or 1))
        from_qupath = any("objectType" in shape.attributes for shape in shapes)
        readings.insert(0 if from_qupath else len(readings), full)
        if not place and not from_qupath:  # As QGIS places a picture that has no coordinates
            readings.append(_moved(full, lambda xy: xy * [1, -1]))
    if not readings:
        raise InputError("its shapes have map coordinates, but the image has none")
    return readings


def _moved(shapes: list[Shape], move: Callable[[np.ndarray], np.ndarray]) -> list[Shape]:
    return [shape._replace(rings=list(map(move, shape.rings))) for shape in shapes]


def _converted(shapes: list[Shape], assumed: str | None, crs: str | None) -> list[Shape]:
    """In another CRS, less any shapes that have no place in it."""
    found = []
    with quiet_gdal() as rasterio:
        from rasterio.warp import transform

        for own in dict.fromkeys(shape.crs for shape in shapes):
            some, name = [shape for shape in shapes if shape.crs == own], own or assumed
            if not (name and crs):
                found += some
                continue
            source, target = _system(rasterio, name), rasterio.CRS.from_wkt(crs)
            for shape in some:
                try:
                    rings = [np.transpose(transform(source, target, *r.T)) for r in shape.rings]
                except Exception:  # rasterio has no public class for GDAL's errors.
                    continue
                found += [shape._replace(rings=rings)] * all(np.isfinite(r).all() for r in rings)
    return found


def _system(rasterio: Any, name: str) -> Any:
    """From well-known text or a code. GDAL would take any other name for a file or an address."""
    try:
        if "[" in name:
            return rasterio.CRS.from_wkt(name)
        words = [word for word in name.replace("/", ":").upper().split(":") if word]
        authority = next(word for word in words[::-1] if word in ("EPSG", "OGC", "ESRI"))
        return rasterio.CRS.from_authority(authority, words[-1])
    except (StopIteration, ValueError):
        raise InputError(f"its coordinate system is not known: {name[:60]!r}") from None


def _of_geojson(content: Any) -> Iterator[Shape]:
    """QuPath also writes a bare list of features."""
    crs = None
    if isinstance(content, dict):
        crs = content.get("crs") and str(content["crs"]["properties"]["name"])
        content = content["features"] if content["type"] == "FeatureCollection" else [content]
    for feature in content:
        geometry = feature["geometry"] if feature["type"] == "Feature" else feature
        yield from _parts(geometry, dict(feature.get("properties") or {}), crs)


def _of_gdal(path: Path) -> Iterator[Shape]:
    """Every layer that has shapes. A layer's name is one more attribute."""
    try:
        import pyogrio
        import shapely
    except ImportError:
        raise InputError(missing_extra("formats", "a shapefile or a GeoPackage")) from None
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = [name for name, kind in pyogrio.list_layers(path.absolute()) if kind]
            tables = [pyogrio.raw.read(path.absolute(), layer, force_2d=True) for layer in layers]
            geometries = [shapely.to_geojson(shapely.from_wkb(table[2])) for table in tables]
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(f"it cannot be read: {' '.join(str(error).split())}") from None
    for layer, (meta, _, _, columns), texts in zip(layers, tables, geometries, strict=True):
        named = dict(zip(meta["fields"], (column.tolist() for column in columns), strict=True))
        for row, text in enumerate(texts):
            attributes = {name: values[row] for name, values in named.items()}
            attributes = {"layer": layer} | attributes if len(layers) > 1 else attributes
            yield from _parts(text and json.loads(text), attributes, meta["crs"])


def _parts(geometry: Any, attributes: dict[str, Any], crs: str | None) -> Iterator[Shape]:
    if not geometry:
        return
    if geometry["type"] == "GeometryCollection":
        for one in geometry["geometries"]:
            yield from _parts(one, attributes, crs)
        return
    kind, parts = geometry["type"].removeprefix("Multi"), geometry["coordinates"]
    plane = geometry.get("plane") or {}
    for part in filter(None, parts if geometry["type"] != kind else [parts]):
        for _ in range(2 - _DEPTHS[kind]):
            part = [part]
        rings = [np.array([position[:2] for position in ring], float) for ring in part if ring]
        if not all(ring.shape[1:] == (2,) and np.isfinite(ring).all() for ring in rings):
            raise InputError(_NOT_SHAPES)
        if rings:
            place = int(plane.get("t", 0)), int(plane.get("z", 0))
            yield Shape(kind, rings, attributes, crs, place)
