"""A window of a file is what the whole has there, and OME-Zarr is read like any other picture."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
import zarr

from dpseg.errors import InputError
from dpseg.image import read_picture
from dpseg.image.excerpt import Excerpt, Window
from tests.pictures import save

RGB = np.random.default_rng(0).integers(1, 255, (150, 211, 3), np.uint8)
DEEP = RGB.transpose(2, 0, 1) * np.uint16(257)
WINDOWS = Window(0, 0, 70, 90), Window(61, 47, 70, 90), Window(80, 121, 70, 90)


def ome_zarr(path, pixels, version="0.5", under="", **more):
    """`pixels` is (t, c, z, y, x). It has a second level."""
    kinds = {"t": ("time", "second"), "c": ("channel", None)} | dict.fromkeys(
        "zyx", ("space", "micrometer")
    )
    axes = [
        {"name": n, "type": kind} | ({"unit": unit} if unit else {})
        for n, (kind, unit) in kinds.items()
    ]
    root = zarr.open_group(path, mode="w", zarr_format={"0.4": 2, "0.5": 3}[version])
    group, datasets = root.create_group(under) if under else root, []
    for level in (0, 1):
        data = pixels[..., :: 2**level, :: 2**level]
        group.create_array(str(level), data=np.ascontiguousarray(data), chunks=(1, 1, 1, 64, 64))
        scale = {"type": "scale", "scale": [3, 1, 2, 0.5 * 2**level, 0.5 * 2**level]}
        datasets.append({"path": str(level), "coordinateTransformations": [scale]})
    about = {"multiscales": [{"axes": axes, "datasets": datasets, "version": version}]} | more
    group.attrs.update({"ome": about} if version == "0.5" else about)


def geotiff(path, pixels=DEEP, **more):
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 400_000, 0, -10, 5_300_000)}
    with rasterio.open(
        path, "w", "GTiff", *pixels.shape[::-1], dtype=pixels.dtype, **place, **more
    ) as file:
        file.write(pixels)


def vrt(path):
    from rasterio.shutil import copy

    geotiff("source.tif")
    copy("source.tif", path, driver="VRT")


def masked_geotiff(path):
    geotiff(path, tiled=True, blockxsize=64, blockysize=64, compress="deflate")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as file:
        file.write_mask(RGB[..., 0] > 50)


WRITERS = {
    "tiles.tif": lambda p: tifffile.imwrite(
        p, RGB, tile=(64, 48), compression="zlib", predictor=True
    ),
    "jpeg.tif": lambda p: tifffile.imwrite(p, RGB, tile=(64, 64), compression="jpeg"),
    "strips.tif": lambda p: tifffile.imwrite(p, RGB, rowsperstrip=16, compression="lzw"),
    "raw.tif": lambda p: tifffile.imwrite(
        p, DEEP, photometric="rgb", planarconfig="separate", byteorder=">"
    ),
    "planes.tif": lambda p: tifffile.imwrite(
        p, DEEP, photometric="rgb", planarconfig="separate", tile=(32, 32)
    ),
    "pages.ome.tif": lambda p: tifffile.imwrite(
        p,
        np.array([DEEP, DEEP // 2]),
        tile=(32, 32),
        photometric="minisblack",
        metadata={"axes": "ZCYX"},
    ),
    "turned.tif": lambda p: tifffile.imwrite(p, RGB, extratags=[(274, "H", 1, 3)]),
    "map.tif": masked_geotiff,
    "map.vrt": vrt,
    "plain.png": lambda p: save(p, RGB),
    "new.ome.zarr": lambda p: ome_zarr(p, DEEP[None, :, None]),
    "old.zarr": lambda p: ome_zarr(p, DEEP[None, :, None], "0.4", "0"),
}


@pytest.mark.parametrize("stride", [1, 3])
@pytest.mark.parametrize("name", WRITERS)
def test_windows_are_parts_of_the_whole(here, name, stride):
    WRITERS[name](name)
    save("mask.png", np.uint8(255) * (RGB[..., 1] > 30))
    whole = read_picture(name, mask="mask.png", bands="all")
    limit = 10**9 if name in ("plain.png", "turned.tif") else 211 * 150
    part = read_picture(
        name, mask="mask.png", bands="all", excerpt=Excerpt(WINDOWS, stride), max_pixels=limit
    )
    assert (
        part.spatial.excerpt.whole == (150, 211)
        and part.spatial.pixel_size == whole.spatial.pixel_size
    )
    for number, window in enumerate(WINDOWS):
        assert np.array_equal(
            part.samples[number], whole.samples[0][window.box][::stride, ::stride]
        )
        assert np.array_equal(part.valid[number], whole.valid[0][window.box][::stride, ::stride])
    if limit < 10**9:  # Then it is not read whole.
        read_picture(name, excerpt=Excerpt(WINDOWS), max_pixels=10)


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_ome_zarr_has_its_axes_channels_scale_and_levels(here, version):
    pixels = np.random.default_rng(0).integers(0, 4000, (2, 2, 3, 80, 100), np.uint16)
    channels = [
        {"label": name, "color": "00FF00", "window": {"start": 0, "end": 4000}}
        for name in ("DAPI", "GFP")
    ]
    ome_zarr("a.ome.zarr", pixels, version, omero={"channels": channels})
    stack = read_picture("a.ome.zarr", stack=True)
    assert np.array_equal(stack.samples, pixels.transpose(0, 2, 3, 4, 1).reshape(6, 80, 100, 2))
    assert stack.bands.names == ("DAPI", "GFP") and stack.spatial.axes == (("T", 2), ("Z", 3))
    assert stack.spatial.pixel_size == (0.5, 0.5, 2, "µm") and stack.spatial.interval == (3, "s")
    small = read_picture("a.ome.zarr", max_pixels=3000)
    assert np.array_equal(small.samples[0, ..., 1], pixels[0, 1, 0, ::2, ::2])
    assert small.spatial.pixel_size.x == 1 and "--tiled" in " ".join(small.notes)


def test_a_store_in_a_folder_is_one_input_whose_changes_are_noticed(dpseg):
    ome_zarr("in/a.ome.zarr", DEEP[None, :1, None])
    line = "segment in --iters 10 --no-regions --json"
    assert [record["status"] for _ in range(2) for record in dpseg(line).records] == [
        "ok",
        "skipped",
    ]
    zarr.open_array("in/a.ome.zarr/0")[..., :9, :9] = 0
    assert dpseg(line).records[0]["status"] == "ok"


@pytest.mark.parametrize("fault", ["outside", "pickled", "plate", "damaged", "bare"])
def test_a_bad_store_gets_one_line(here, fault):
    ome_zarr("a.zarr", DEEP[None, :1, None], "0.4")
    attributes, array = (
        json.loads(Path("a.zarr", name).read_text()) for name in (".zattrs", "0/.zarray")
    )
    if fault == "outside":
        attributes["multiscales"][0]["datasets"][0]["path"] = "../b.zarr/0"
    if fault == "pickled":
        array["filters"] = [{"id": "pickle"}]
    if fault == "damaged":
        Path("a.zarr/0/0.0.0.1.1").write_bytes(b"not a chunk")
    attributes = {"plate": {"plate": {"wells": [{"path": "A/1"}]}}, "bare": {}}.get(
        fault, attributes
    )
    Path("a.zarr/.zattrs").write_text(json.dumps(attributes))
    Path("a.zarr/0/.zarray").write_text(json.dumps(array))
    with pytest.raises(
        InputError, match=f"^a.zarr: .*{'no OME-Zarr image' if fault == 'bare' else fault}"
    ):
        read_picture("a.zarr")
