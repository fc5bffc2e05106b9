"""Write an id map as GeoJSON polygons in the input's own map coordinates."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.arrays import hex_of
from dpseg.image.gdal import quiet_gdal
from dpseg.image.spatial import SpatialMetadata
from dpseg.report.geojson import (
    Annotation,
    Feature,
    oriented,
    polygons,
    signed_area,
    write_features,
)

_NO_CRS = 'LOCAL_CS["unknown"]'  # Without a `crs` member, readers assume longitude and latitude.


def write_polygons(
    path: Path,
    ids: np.ndarray,
    key: str,
    spatial: SpatialMetadata,
    annotations: Mapping[int, Annotation] | None = None,
) -> None:
    """A feature for each connected piece of each id but 0. `spatial` must have a transform.

    Its properties are the id as `key`, the id's annotation, and the piece's own size.
    """
    assert spatial.georeference
    described = {i: _properties(annotation) for i, annotation in (annotations or {}).items()}
    crs = crs_member(spatial.georeference.crs)
    write_features(path, _features(ids, key, spatial, described), crs=crs)


def crs_member(wkt: str | None) -> dict[str, Any]:
    """How a GeoJSON file names this coordinate system."""
    with quiet_gdal() as rasterio:
        code = wkt and rasterio.CRS.from_wkt(wkt).to_epsg(confidence_threshold=100)
    system = f"urn:ogc:def:crs:EPSG::{code}" if code else wkt or _NO_CRS
    return {"type": "name", "properties": {"name": system}}


def _properties(annotation: Annotation) -> dict[str, Any]:
    colour = {} if annotation.colour is None else {"hex": hex_of(annotation.colour)}
    return {"name": annotation.name, **colour, **annotation.numbers()}


def _features(
    ids: np.ndarray, key: str, spatial: SpatialMetadata, described: dict[int, dict[str, Any]]
) -> Iterator[Feature]:
    affine = np.reshape(np.array(spatial.transform), (2, 3))
    linear, origin = affine[:, :2].T, affine[:, 2]
    mirrored = bool(np.linalg.det(linear) < 0)
    size = spatial.pixel_size.suited() if spatial.pixel_size else None
    for number, polygon in polygons(ids):
        polygon = oriented(polygon, mirrored)
        pixels = round(abs(sum(map(signed_area, polygon))))
        properties = {key: number, **described.get(number, {}), "pixels": pixels}
        if size:
            properties |= {"area": pixels * size.x * size.y, "unit": f"{size.unit}²"}
        rings = [(ring @ linear + origin).tolist() for ring in polygon]
        geometry = {"type": "Polygon", "coordinates": rings}
        yield {"type": "Feature", "geometry": geometry, "properties": properties}
