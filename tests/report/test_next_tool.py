"""Exported outlines land on the thing, in the pixels of the tool that opens them."""

import json

import mrcfile
import numpy as np
import pytest
import roifile
import tifffile
from PIL import Image

RUN = "segment --objects brightest --export --iters 60 --json -o out"


def disc(height, width, x, y, radius):
    rows, columns = np.mgrid[:height, :width]
    return np.where(np.hypot(columns - x, rows - y) <= radius, 200, 40).astype(np.uint8)


def roi_centre(record):
    (roi,) = roifile.roiread(record["outputs"]["objects_rois"])
    corners = roi.coordinates()
    return (corners.min(axis=0) + corners.max(axis=0) - 1) / 2


@pytest.mark.parametrize(("code", "name"), [*((n, "a.png") for n in range(1, 9)), (6, "a.tif")])
def test_rois_ignore_exif_orientation_as_imagej_does(dpseg, code, name):
    exif = Image.Exif()
    exif[0x0112] = code
    Image.fromarray(disc(60, 80, 60, 15, 8)).save(name, exif=exif)
    (record,) = dpseg(RUN, name).records
    assert roi_centre(record).tolist() == [60, 15]
    assert any("ImageJ" in note for note in record["notes"]) == (code > 1)


def test_rois_of_an_mrc_file_have_bio_formats_rows(dpseg):
    mrcfile.write("a.mrc", disc(60, 80, 20, 12, 7).astype(np.float32))
    assert roi_centre(dpseg(RUN, "a.mrc").records[0]).tolist() == [20, 47]


def test_a_level_of_a_pyramid_is_exported_at_full_size(dpseg):
    full = disc(256, 512, 400, 100, 40)
    with tifffile.TiffWriter("slide.tif") as file:
        file.write(full, subifds=1, tile=(64, 64))
        file.write(full[2::4, 2::4], subfiletype=1, tile=(64, 64))
    (record,) = dpseg(RUN, "slide.tif", "--max-megapixels", 0.02).records
    assert record["downsample"] == {"x": 4, "y": 4} and record["width"] == 128
    assert roi_centre(record) == pytest.approx((400, 100), abs=2)
    with open(record["outputs"]["objects_geojson"]) as file:  # noqa: PTH123
        ((ring,),) = (one["geometry"]["coordinates"] for one in json.load(file)["features"])
    assert np.min(ring, axis=0) == pytest.approx((360, 60), abs=3)
    assert np.max(ring, axis=0) == pytest.approx((440, 140), abs=3)


@pytest.mark.parametrize("name", ["a.jpg", "a.png"])
def test_a_small_disc_on_a_plain_ground_makes_two_regions(dpseg, name):
    noise = np.random.default_rng(0).normal(0, 3, (60, 80))
    Image.fromarray((disc(60, 80, 60, 15, 8) + noise).astype(np.uint8)).save(name, quality=90)
    assert len(dpseg(RUN, name).records[0]["regions"]) == 2
