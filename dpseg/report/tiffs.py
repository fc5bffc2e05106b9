"""Id maps as TIFF: on the input's place on the map, or as a stack that ImageJ opens."""

from pathlib import Path

import numpy as np

from dpseg.image.place import Georeference, Place, quiet_gdal


def write_tiff(path: Path, array: np.ndarray, place: Place) -> None:
    if place.georeference and not place.axes:
        _write_geotiff(path, array, place.georeference)
        return
    import tifffile

    if not place.axes:
        tifffile.imwrite(path, array, compression="zlib")
        return
    axes = "".join(axis for axis, _ in place.axes) + "YX" + "S" * (array.ndim > len(place.axes) + 2)
    metadata: dict[str, object] = {"axes": axes, "min": 0, "max": int(array.max())}
    resolution = None
    if size := place.pixel_size:
        resolution = 1 / size.x, 1 / size.y
        metadata["unit"] = "".join(c if " " <= c <= "~" else f"\\u{ord(c):04X}" for c in size.unit)
        metadata |= {"spacing": size.z} if size.z else {}
    tifffile.imwrite(
        path,
        array,
        imagej=True,
        metadata=metadata,
        resolution=resolution,
        compression="zlib",
        compressionargs={"level": 1},
    )


def _write_geotiff(path: Path, ids: np.ndarray, place: Georeference) -> None:
    """Through memory, so that a full disk or an odd name is Python's error and not GDAL's."""
    with quiet_gdal() as rasterio, rasterio.MemoryFile() as memory:
        where = {"transform": rasterio.Affine(*place.transform)}
        if place.control_points:
            where = {
                "gcps": [rasterio.control.GroundControlPoint(**p) for p in place.control_points]
            }
        layout = {
            "height": ids.shape[0],
            "width": ids.shape[1],
            "count": 1,
            "dtype": ids.dtype.name,
        }
        packing = {"tiled": True, "compress": "deflate", "zlevel": 1}
        with memory.open(
            driver="GTiff", crs=place.crs, nodata=0, **where, **layout, **packing
        ) as file:
            file.write(ids[None])
        path.write_bytes(memory.getbuffer())
