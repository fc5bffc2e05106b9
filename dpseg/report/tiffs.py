"""Write maps as TIFF: a GeoTIFF at the input's place, or a calibrated file that ImageJ opens."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from dpseg.image.gdal import quiet_gdal
from dpseg.image.spatial import Georeference, SpatialMetadata
from dpseg.pipeline.result import Segmentation
from dpseg.report.folder import writing
from dpseg.units import PixelSize

_RATIONAL = 1e6  # A TIFF's resolution is a ratio of 32-bit integers, and is exact within this.


def write_tiff(
    path: Path,
    array: np.ndarray,
    spatial: SpatialMetadata,
    colours: np.ndarray | None = None,
    names: Sequence[str] | None = None,
) -> dict[str, str]:
    """Write a map of ids or values, or a stack of those or of RGB pictures.

    Args:
        colours: (n, 3) uint8 for the ids from 1, which become the file's colour table.
        names: For the same ids.

    Returns:
        The name of the sidecar, under its key among a record's outputs, if one was needed.
    """
    table = None
    if colours is not None and len(colours) < 256:
        array = array.astype(np.uint8, copy=False)
        table = np.zeros((256, 3), np.uint8)
        table[1 : len(colours) + 1] = colours
    if spatial.georeference and not spatial.axes:
        return _write_geotiff(path, array, spatial.georeference, table, names or ())
    _write_imagej(path, array, spatial, table, names or ())
    return {}


def _write_imagej(
    path: Path,
    array: np.ndarray,
    spatial: SpatialMetadata,
    table: np.ndarray | None,
    names: Sequence[str],
) -> None:
    import tifffile

    packing: dict[str, Any] = {"compression": "zlib", "compressionargs": {"level": 1}}
    axes = "".join(axis for axis, _ in spatial.axes) + "YX"
    axes += "S" * (array.ndim > len(axes))
    about: dict[str, Any] = {"min": 0, "max": 255 if table is not None else int(array.max())}
    if size := _writable(spatial.pixel_size):
        packing["resolution"] = 1 / size.x, 1 / size.y
        about |= {"unit": _escaped(size.unit)} | ({"spacing": size.z} if size.z else {})
    if spatial.interval:
        value, unit = spatial.interval
        about |= {"finterval": value, "tunit": _escaped("sec" if unit == "s" else unit)}
    if array.dtype == np.uint32:  # tifffile's ImageJ mode refuses uint32, which ImageJ opens.
        about = {"ImageJ": "1.11a", "images": spatial.slices} | about
        about |= {{"T": "frames", "Z": "slices"}[axis]: length for axis, length in spatial.axes}
        header = "".join(f"{key}={value}\n" for key, value in about.items())
        packing |= {"photometric": "minisblack", "resolutionunit": "none", "metadata": None}
        tifffile.imwrite(path, array, description=header, **packing)
        return
    if names:
        about["Info"] = "".join(f"{i} = {' '.join(n.split())}\n" for i, n in enumerate(names, 1))
    colormap = None if table is None else table.T.astype(np.uint16) * 257
    tifffile.imwrite(
        path, array, imagej=True, metadata=about | {"axes": axes}, colormap=colormap, **packing
    )


def _writable(size: PixelSize | None) -> PixelSize | None:
    """The size in its own unit if a TIFF can hold that, or else in one that suits it."""
    choices = (size, size.suited()) if size else ()
    return next((s for s in choices if all(1 / _RATIONAL < v < _RATIONAL for v in s[:2])), None)


def _escaped(unit: str) -> str:
    return "".join(c if " " <= c <= "~" else f"\\u{ord(c):04X}" for c in unit)


def _write_geotiff(
    path: Path, ids: np.ndarray, place: Georeference, table: np.ndarray | None, names: Sequence[str]
) -> dict[str, str]:
    """Through memory, so that a full disk or an odd name is Python's error and not GDAL's."""
    with quiet_gdal(GDAL_PAM_ENABLED=False) as rasterio, rasterio.MemoryFile() as memory:
        crs = rasterio.CRS.from_wkt(place.crs) if place.crs else rasterio.CRS()
        where = {"crs": crs, "rpcs": place.rpcs}
        if place.control_points:
            where["gcps"] = [rasterio.control.GroundControlPoint(**p) for p in place.control_points]
        elif place.transform:
            where["transform"] = rasterio.Affine(*place.transform)
        layout = {"height": ids.shape[0], "width": ids.shape[1], "dtype": ids.dtype.name}
        packing = {"tiled": True, "compress": "deflate", "zlevel": 1}
        with memory.open(driver="GTiff", count=1, nodata=0, **where, **layout, **packing) as file:
            if table is not None:
                file.write_colormap(1, dict(enumerate(map(tuple, table.tolist()))))
            file.update_tags(1, **{f"CLASS_{i}": name for i, name in enumerate(names, start=1)})
            file.write(ids[None])
        with memory.open() as file:
            lost = bool(crs) and not (file.crs or file.gcps[1])
        path.write_bytes(memory.getbuffer())
    if not (lost or names):
        return {}
    sidecar = path.with_name(f"{path.name}.aux.xml")
    sidecar.write_bytes(_sidecar(place if lost else None, names))
    return {f"{path.stem}_aux": sidecar.name}


def _sidecar(place: Georeference | None, names: Sequence[str]) -> bytes:
    """GDAL's .aux.xml, for what GeoTIFF's tags cannot hold: some CRSs, and a legend's names."""
    root, add = ElementTree.Element("PAMDataset"), ElementTree.SubElement
    if place and place.control_points:
        points = add(root, "GCPList", Projection=place.crs or "")
        keys = {"Pixel": "col", "Line": "row", "X": "x", "Y": "y", "Z": "z"}
        for point in place.control_points:
            add(points, "GCP", {name: str(point[key] or 0) for name, key in keys.items()})
    elif place:
        add(root, "SRS").text = place.crs
    if names:
        legend = add(add(root, "PAMRasterBand", band="1"), "CategoryNames")
        for name in ("", *names):
            add(legend, "Category").text = name
    return ElementTree.tostring(root, encoding="utf-8")


def write_groups_tiff(path: Path, result: Segmentation) -> dict[str, str]:
    """With the groups' colours and names. Returns any sidecar's entry for the outputs."""
    colours, given = result._group_palette, zip(result.group_ids, result.group_names, strict=True)
    named = {number: name or f"Group {number}" for number, name in given}
    names = [named.get(number, "") for number in range(1, len(colours) + 1)]
    with writing(path):
        return write_tiff(path, np.asarray(result.groups), result._spatial, colours, names)
