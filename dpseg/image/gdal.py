"""Use GDAL, through rasterio, on local files only, and read where it places them on the map."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.errors import InputError
from dpseg.image.ground import on_the_ground
from dpseg.image.spatial import Georeference, SpatialMetadata
from dpseg.sources.names import beside
from dpseg.sources.signatures import head_of, is_tiff
from dpseg.units import PixelSize

DRIVERS = ("GTiff", "JP2OpenJPEG", "PNG", "JPEG", "GIF", "BMP", "WEBP", "PNM")
_LOCAL_ONLY = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",  # So that no URL is allowed
    "GDAL_VRT_ENABLE_PYTHON": "NO",
}
_READING = {
    "GDAL_CACHEMAX": 1 << 26,  # Each block is read once, so 5% of all memory would be wasted.
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",  # Such as that the file ends too soon
}
# Control points fit a transform if none misses it by more than this share of their spread, or
# by a quarter of a pixel, which is GDAL's own test.
_MISFIT, _MISFIT_PIXELS = 0.01, 0.25


@contextmanager
def quiet_gdal(**options: Any) -> Iterator[Any]:
    """rasterio, which is slow to import, without its warnings, and with these GDAL options."""
    import rasterio

    with warnings.catch_warnings(action="ignore"), rasterio.Env(**_LOCAL_ONLY, **options):
        yield rasterio


@contextmanager
def opened(
    source: Path | bytes, drivers: tuple[str, ...] = DRIVERS, level: int = 0, **options: Any
) -> Iterator[Any]:
    """A rasterio dataset, from one of these drivers. Raises OSError if none can open it.

    From 1, `level` is one of its overviews.
    """
    how = {"driver": list(drivers)} | ({"overview_level": level - 1} if level else {})
    with quiet_gdal(**_READING, **options) as rasterio:
        if isinstance(source, Path) and _is_text(name := str(source.absolute())):
            # GDAL opens masks and overviews with any driver, even one that fetches from the web.
            for extra in beside(source, f"{source.name}.msk", f"{source.name}.ovr"):
                if (head := head_of(extra)) and not is_tiff(head):
                    raise InputError(f"{extra.name} beside it is damaged, or is not a TIFF")
            with rasterio.io.DatasetReader(name, **how) as dataset:
                if "OVERVIEW_FILE" in dataset.tags(ns="OVERVIEWS"):
                    raise InputError("its metadata keep overviews elsewhere, which is not allowed")
                yield dataset
        else:
            data = source if isinstance(source, bytes) else source.read_bytes()
            with rasterio.MemoryFile(data) as memory, memory.open(**how) as dataset:
                yield dataset


def _is_text(name: str) -> bool:
    """Whether a file's name has no stray bytes, which rasterio cannot pass on."""
    return name.encode(errors="ignore").decode() == name


def located(spatial: SpatialMetadata, dataset: Any, notes: list[str]) -> SpatialMetadata:
    """With the dataset's coordinates, if it has any, and the pixel size that they really give."""
    crs, (points, their_crs), rpcs = dataset.crs, dataset.gcps, dataset.tags(ns="RPC")
    transform, exact = None, True
    if not dataset.transform.is_identity:  # Which is what GDAL gives for none
        transform, points = tuple(dataset.transform)[:6], []
    elif points:
        crs, (transform, exact) = (
            their_crs,
            _fit(points, bool(their_crs and their_crs.is_geographic)),
        )
    if not (crs or transform or points or rpcs):
        return spatial

    a, b, _, d, e, _ = transform or (0,) * 6
    width, area = math.hypot(a, d), abs(a * e - b * d)
    size = spatial.pixel_size
    if not (transform and area > 0 and np.isfinite(transform).all()):
        transform = None
        notes.append("no transform places it on the map, so areas need --pixel-size")
    elif exact:
        size = PixelSize(width, area / width, None, crs.units_factor[0] if crs else "map unit")
        size = on_the_ground(size, crs, transform, dataset.shape, notes) if crs else size
    else:
        notes.append(
            "its control points fit no affine transform, so they give no areas, "
            "and polygons on the map are approximate"
        )
    wkt, points = crs.to_wkt() if crs else None, tuple(point.asdict() for point in points)
    return replace(
        spatial, pixel_size=size, georeference=Georeference(wkt, transform, points, rpcs or None)
    )


def transform_in(place: Georeference, crs: str | None, size: tuple[int, ...]) -> tuple[float, ...]:
    """A transform of a picture of this width and height, through three corners in another CRS."""
    assert place.transform
    if not (crs and place.crs) or crs == place.crs:
        return place.transform
    corners = np.array([[0, size[0], 0], [0, 0, size[1]], [1, 1, 1]])
    with quiet_gdal() as rasterio:
        from rasterio.warp import transform

        if rasterio.CRS.from_wkt(crs) == rasterio.CRS.from_wkt(place.crs):
            return place.transform
        try:
            places = transform(place.crs, crs, *np.reshape(place.transform, (2, 3)) @ corners)
        except Exception as error:  # rasterio has no public class for GDAL's errors.
            raise InputError("its coordinates cannot be converted to the image's") from error
    return tuple((places @ np.linalg.inv(corners)).ravel())


def _fit(points: list[Any], in_degrees: bool) -> tuple[tuple[float, ...] | None, bool]:
    """The least-squares affine transform of control points, and whether it fits them."""
    pixels = np.array([(point.col, point.row) for point in points])
    places = np.array([(point.x, point.y) for point in points])
    if not np.isfinite([pixels, places]).all():
        return None, False
    if in_degrees and 0 < np.ptp(places[:, 0] % 360) < 180 < np.ptp(places[:, 0]):
        places[:, 0] %= 360  # They cross the date line, and do not just go round the world.
    centre, middle = pixels.mean(axis=0), places.mean(axis=0)
    pixels, places = pixels - centre, places - middle
    linear, _, rank, _ = np.linalg.lstsq(pixels, places, rcond=1e-3)
    if rank < 2 or np.linalg.cond(linear) > 1e6:  # The control points are collinear.
        return None, False
    misses = np.hypot(*(places @ np.linalg.inv(linear) - pixels).T)
    allowed = max(_MISFIT_PIXELS, _MISFIT * np.hypot(*np.ptp(pixels, axis=0)))
    affine = np.column_stack([linear.T, middle - centre @ linear])
    return tuple(float(f"{v:.14g}") for v in affine.ravel()), bool(misses.max() <= allowed)
